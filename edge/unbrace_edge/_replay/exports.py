"""Vendor exports, through the hub's own alignment and calibration."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from unbrace_edge._body.pose import Pose
from unbrace_edge._body.sensor_sets import SensorSet
from unbrace_edge._calibration.calibration import load_calibration
from unbrace_edge._config import load_config
from unbrace_edge._core.events import Notice
from unbrace_edge._hub.exported import poses_from_streams
from unbrace_edge._hub.setup import HubSetup
from unbrace_edge._readers.conventions import Warn
from unbrace_edge._readers.exports.folder import open_exports
from unbrace_edge._replay.options import ReadOptions

_FOLDER_CONFIG = "hub.toml"
_ROUTINE_NOTICES = ("calibration_done", "heading_found")


def exported_poses(path: Path, options: ReadOptions) -> tuple[SensorSet, Callable[[Warn], Iterator[Pose]]]:
    """What the exports measure, and a way to stream them. A hub.toml among them supplies what `options` do not."""
    own_config = (path if path.is_dir() else path.parent) / _FOLDER_CONFIG
    own = ReadOptions.of(load_config(own_config) if own_config.is_file() else None)
    warnings: list[str] = []
    segments, rate_hz = {**own.segments, **options.segments}, options.rate_hz or own.rate_hz
    exported = open_exports(path, segments, rate_hz, warnings.append, use_emg=options.use_emg)
    setup = HubSetup(tuple(stream.sensor for stream in exported))
    setup = replace(setup, mains_hz=options.mains_hz or own.mains_hz or setup.mains_hz)
    calibration = load_calibration(options.calibration) if options.calibration else None

    def read(warn: Warn) -> Iterator[Pose]:
        def tell(notice: Notice) -> None:
            if notice.kind not in _ROUTINE_NOTICES:
                warn(f"at {notice.t_s:.1f} s, {notice.message}" if notice.t_s else notice.message)

        for warning in warnings:
            warn(warning)
        streams = {stream.sensor.name: stream for stream in exported}
        yield from poses_from_streams(
            setup.sensors, streams, calibration=calibration, mains_hz=setup.mains_hz, notify=tell
        )

    return setup.sensor_set, read
