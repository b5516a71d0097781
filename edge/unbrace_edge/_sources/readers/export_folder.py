"""The exports in a folder, as sensors on a body with samples on one time line."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from unbrace_bridge import Samples, StreamLayout
from unbrace_edge._errors import InputError
from unbrace_edge._sensing import Sensor
from unbrace_edge._sources.options import ReadOptions
from unbrace_edge._sources.readers.conventions import Warn
from unbrace_edge._sources.readers.exports.export import Export
from unbrace_edge._sources.readers.exports.headings import sensor_in_name
from unbrace_edge._sources.readers.exports.imu import imu_export, is_whole
from unbrace_edge._sources.readers.exports.opensense import open_orientations, sensor_names_in
from unbrace_edge._sources.readers.exports.opensignals import open_opensignals
from unbrace_edge._sources.readers.exports.phone_apps import is_sensor_logger_json, json_tables
from unbrace_edge._sources.readers.exports.placement import segment_named, segment_of, segment_of_path, sites_of
from unbrace_edge._sources.readers.exports.plain import is_imu_header, series_by_sensor
from unbrace_edge._sources.readers.exports.series import Series
from unbrace_edge._sources.readers.exports.timing import start_times_s, timed_rows
from unbrace_edge._sources.readers.exports.witmotion import open_witmotion
from unbrace_edge._sources.readers.exports.xsens import open_xsens
from unbrace_edge._sources.readers.foreign import foreign_format
from unbrace_edge._sources.readers.formats import detect_format, dialect_of, export_files, formats_in, imu_table
from unbrace_edge._sources.readers.table import Table, key_of
from unbrace_edge._text import MAX_SENSORS, files_in_zip

_NO_DATA = ("license", "licence", "readme")
_HOW_TO_PLACE = (
    "put it in the name of the file or its folder (pelvis.csv, right_thigh.zip), "
    "or under [exports.segments] in a hub.toml"
)
_MOST_FILES_OF_A_SENSOR = 16
# Files that are used only where no other has their quantity.
_SECOND_BEST = re.compile("uncalibrated|highg|euler")


class _Group(NamedTuple):
    """What the files of one sensor have in common. `name` is from the files' names, and `device` from headings."""

    folder: Path
    name: str
    device: str
    shares_file: bool


@dataclass(frozen=True, slots=True)
class ExportedSensor:
    """Iterating over it reads the file from the start."""

    sensor: Sensor
    export: Export
    columns: list[int]
    start_s: float

    def __iter__(self) -> Iterator[Samples]:
        for times_s, values in timed_rows(self.export):
            yield Samples(values[:, self.columns].astype(np.float32), None, np.asarray(self.start_s + times_s, float))


def exported_sensors(path: Path, options: ReadOptions, warn: Warn) -> list[ExportedSensor]:
    """Open a folder, a zip or a single file. Devices with no place on the body are left out, with a warning."""
    files = export_files(path, options)
    if path.is_dir():
        _warn_of_other_files(path, files, options, warn)
    exports, plain = open_files(files, options, warn)
    names = sensor_names_in(path if path.is_dir() else path.parent)
    segments = {ending: place for ending, name in names.items() if (place := segment_named(name))}
    segments = {**options.segments, **{key: place for key, place in segments.items() if key not in options.segments}}
    imus = [export for export in exports if not export.emg_labels]
    places = {id(export): segment_of(export, segments) or _by_folder(export, imus, path, segments) for export in imus}
    if len(imus) == 1 and imus == plain and not places[id(imus[0])]:
        places[id(imus[0])] = "chest"
        warn(f"took the one sensor to be on the chest; for another segment, {_HOW_TO_PLACE}")

    taken: dict[str, Export] = {}
    placed, unplaced = [], []
    for export in (export for export in exports if options.use_emg or not export.emg_labels):
        sites = sites_of(export, segments) if export.emg_labels else {}
        segment = places.get(id(export))
        for place in [segment] if segment else sites:
            if taken.setdefault(place, export) is not export:
                both = f"{_title(taken[place])} and {_title(export)}"
                raise InputError(f"{path}: {both} are both on {place}; keep one recording in a folder")
        if segment:
            layout = StreamLayout(export.channels, export.rate_hz)
            placed.append((Sensor(segment, layout, segment), export, list(range(len(export.channels)))))
        elif sites:
            layout = StreamLayout(tuple(f"emg_{site}" for site in sites), export.rate_hz)
            placed.append((Sensor("+".join(sites), layout), export, list(sites.values())))
        else:
            unplaced.append(_title(export))
    if not taken.keys() & {"pelvis", "chest"}:
        found = f"only {', '.join(taken)}" if taken else f"no body part for {', '.join(unplaced[:3]) or 'any IMU'}"
        raise InputError(
            f"{path} names {found}; supply a folder with an IMU on the pelvis or chest, opening with a calibration "
            f"pose (standing still), and for each sensor's segment or sEMG site, {_HOW_TO_PLACE}"
        )
    if unplaced:
        warn(f"left out {', '.join(unplaced)}: for a sensor's segment or sEMG site, {_HOW_TO_PLACE}")
    for note in dict.fromkeys(note for _, export, _ in placed for note in export.notes):
        warn(f"{', '.join(_title(export) for _, export, _ in placed if note in export.notes)}: {note}")
    starts_s = start_times_s([export for _, export, _ in placed], warn)
    return [ExportedSensor(*parts, start_s) for parts, start_s in zip(placed, starts_s, strict=True)]


def open_files(files: Sequence[Path], options: ReadOptions, warn: Warn) -> tuple[list[Export], list[Export]]:
    """All the devices, and those among them that were found by their headings."""
    exports: list[Export] = []
    tables: list[Table] = []
    for file in files[: MAX_SENSORS * _MOST_FILES_OF_A_SENSOR]:
        if is_sensor_logger_json(file):
            tables += [table for table in json_tables(file) if is_imu_header(table.names, table.path)]
        elif (table := imu_table(file, options)) is None:
            exports += open_orientations(file, options) if detect_format(file) == "sto" else open_opensignals(file)
        elif (dialect := dialect_of(table.names, file)) == "plain":
            tables.append(table)
        else:
            exports += open_witmotion(table, options) if dialect == "witmotion" else [open_xsens(table, options)]
    plain = _joined_by_sensor(tables, options, warn)
    if not (exports := sorted([*exports, *plain], key=attrgetter("path"))):
        raise InputError(f"{files[0]} has no orientation, acceleration or gyro; record with those sensors switched on")
    if len(exports) > MAX_SENSORS:
        raise InputError(
            f"{files[0].parent} is past the limit of {MAX_SENSORS} sensors; keep one recording in a folder"
        )
    return exports, plain


def _joined_by_sensor(tables: Sequence[Table], options: ReadOptions, warn: Warn) -> list[Export]:
    """Files in one folder are one sensor's if their names differ only in the quantity."""
    groups: dict[_Group, list[Series]] = defaultdict(list)
    # An app writes a file for every sensor that was switched on, even one that sent nothing.
    filled = [table for table in tables if sensor_in_name(table.path) or next(table.rows(longer_rows=True), None)]
    for table in sorted(filled or tables, key=lambda table: bool(_SECOND_BEST.search(key_of(table.path.stem)))):
        found = series_by_sensor(table, options)
        for device, parts in found.items():
            groups[_Group(table.path.parent, sensor_in_name(table.path), device, len(found) > 1)] += parts

    places = {
        group: segment_named(group.device) or segment_of_path(parts[0].path, options.segments) or ""
        for group, parts in groups.items()
    }
    whole = {(group.folder, place) for group in groups if is_whole(groups[group]) for place in (places[group], "")}
    for group in [group for group, parts in groups.items() if not is_whole(parts)]:
        parts = groups.pop(group)
        if (group.folder, places[group]) in whole and not group.shares_file:
            warn(f"left out {parts[0].path.name}: it has no orientation, nor both acceleration and gyro")
        else:
            # The names may differ in more: in the time of saving, or as the quantities are in another language.
            groups[group._replace(name=places[group])] += parts
    return [
        replace(imu_export(parts, options, group.device), shares_file=group.shares_file)
        for group, parts in groups.items()
    ]


def _by_folder(export: Export, imus: Sequence[Export], top: Path, segments: Mapping[str, str]) -> str | None:
    """The segment that the nearest folder or zip is named after, unless that holds several sensors.

    Of those, one whose files are named only after their quantities is the folder's own: a phone, beside its watch.
    """
    is_unnamed = not (sensor_in_name(export.path) or export.shares_file)
    for folder in export.path.parents:
        is_given = folder.is_relative_to(top) or (is_unnamed and folder == export.path.parent)
        inside = [other for other in imus if other.path.is_relative_to(folder)]
        is_its_own = len(inside) == 1 or (is_unnamed and all(other.path.parent == folder for other in inside))
        if is_given and is_its_own and (segment := segment_of_path(folder.absolute(), segments)):
            return segment
    return None


def _warn_of_other_files(folder: Path, files: Sequence[Path], options: ReadOptions, warn: Warn) -> None:
    formats = formats_in(folder, options)
    # An app's own folder also has files of its battery, its position and so on.
    is_an_apps = any(file.parent == folder and not sensor_in_name(file) for file in files)
    for file in sorted(file for file in folder.glob("[!.~]*") if file.is_file()):
        if formats.get(file) in ("sto", "archive"):
            warn(f"left out {file.name}: it is a recording by itself, so give it alone")
        elif file in formats or (is_an_apps and not segment_named(file.stem)):
            continue
        elif file.suffix.lower() == ".zip" and segment_named(file.stem) and not files_in_zip(file):
            warn(f"left out {file.name}: it holds no CSV or JSON file")
        elif foreign := foreign_format(file):
            warn(f"left out {file.name}: it {foreign}")
        elif file.suffix.lower() in (".csv", ".txt", ".zip") and key_of(file.stem) not in _NO_DATA:
            warn(f"left out {file.name}: it is empty, damaged, or not an export that Unbrace reads")


def _title(export: Export) -> str:
    if export.shares_file:
        return export.device
    return f"{export.file_name} ({export.device})" if export.device else export.file_name
