"""The folder that `train` writes and `convert` reads.

`trained.json` names a subfolder that holds everything else. It is replaced last, in one step, so at any moment the
folder holds either the whole earlier model or the whole new one. Other files in the folder are left alone.
"""

import hashlib
import os
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np

from unbrace_edge._body import RATE_HZ, SensorSet, Signal, parse_sensor_set
from unbrace_edge._detection import SHIPPED_MODELS
from unbrace_edge._errors import InputError, ModelError
from unbrace_edge._files import replace_atomically
from unbrace_edge._versions import check_version
from unbrace_train._datasets import Dataset, Take, excerpt, fingerprint, load_saved_dataset, save_dataset
from unbrace_train._methods.interface import Settings, Trained

FORMAT_VERSION = 1
MANIFEST = "trained.json"
_CALIBRATION = "calibration.npz"
_CALIBRATION_SAMPLES = 480 * RATE_HZ
_EXCERPT_SAMPLES = 15 * RATE_HZ


class Manifest(msgspec.Struct, frozen=True, kw_only=True):
    """What was trained, on what, and how. `sensors` is None for the method's own default."""

    format_version: int = FORMAT_VERSION
    name: str
    architecture: str
    dataset: str
    training_data: str
    people: tuple[str, ...]
    activities: tuple[str, ...]
    behavior: str
    signal: Signal
    sensors: str | None
    epochs: int | None
    seed: int
    options: dict[str, Any]
    started_from: str | None
    figures: dict[str, float]
    subfolder: Annotated[str, msgspec.Meta(pattern=r"\Amodel-[0-9a-f]{8}\Z")]


@dataclass(frozen=True, slots=True)
class TrainedFolder:
    """A checked folder."""

    path: Path
    manifest: Manifest

    @property
    def files(self) -> Path:
        """Where `Trained.save` wrote."""
        return self.path / self.manifest.subfolder

    @property
    def sensors(self) -> SensorSet | None:
        """The set that training was asked for."""
        return None if self.manifest.sensors is None else parse_sensor_set(self.manifest.sensors)

    def calibration(self) -> Dataset:
        """A few minutes of the training takes: half for int8 calibration, and half for checking the result."""
        return load_saved_dataset(self.files / _CALIBRATION)

    def with_figures(self, figures: Mapping[str, float]) -> "TrainedFolder":
        """Store measured figures, which conversion copies into the model file."""
        manifest = msgspec.structs.replace(self.manifest, figures={**self.manifest.figures, **figures})
        _write_manifest(self.path, manifest)
        return TrainedFolder(self.path, manifest)


def open_trained(path: Path) -> TrainedFolder:
    """Check a folder and read its manifest."""
    if not (path / MANIFEST).is_file():
        raise ModelError(f"{path} is not a trained folder: it has no {MANIFEST}; make one with `unbrace train`")
    text = (path / MANIFEST).read_bytes()
    try:
        check_version(text, path, FORMAT_VERSION, ModelError)
        folder = TrainedFolder(path, msgspec.json.decode(text, type=Manifest))
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise ModelError(f"{path / MANIFEST} is malformed ({error}); copy the folder again, or train again") from error
    if not (folder.files / _CALIBRATION).is_file():
        raise ModelError(f"{folder.files} is missing or incomplete; copy the whole folder, or train again")
    return folder


def earlier_model(path: Path) -> TrainedFolder | None:
    """The model that saving to `path` would replace. Call it before training, to refuse a bad path early."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file, and a trained model is a folder; choose another --out")
    return open_trained(path) if (path / MANIFEST).exists() else None


def people_behind(start_from: str | None) -> tuple[str, ...]:
    """Everyone whom a trained folder has learned from, through all its fine-tunings. A shipped model names nobody."""
    return () if start_from is None or start_from in SHIPPED_MODELS else open_trained(Path(start_from)).manifest.people


def save_trained(
    path: Path, architecture: str, trained: Trained, dataset: Dataset, settings: Settings, name: str | None = None
) -> TrainedFolder:
    """Store a model that was fitted on `dataset`. It is called `name`, by default as its architecture is."""
    earlier = earlier_model(path)
    manifest = Manifest(
        name=name or architecture,
        architecture=architecture,
        dataset=dataset.name,
        training_data=dataset.provenance,
        people=tuple(sorted({*dataset.people, *people_behind(settings.start_from)})),
        activities=dataset.activities,
        behavior=dataset.behavior,
        signal=dataset.signal,
        sensors=settings.sensors.name if settings.sensors else None,
        epochs=settings.epochs,
        seed=settings.seed,
        options=dict(settings.options),
        started_from=Path(settings.start_from).name if settings.start_from else None,
        figures={},
        subfolder=f"model-{os.urandom(4).hex()}",
    )
    folder = TrainedFolder(path, manifest)
    folder.files.mkdir(parents=True)
    try:
        trained.save(folder.files)
        save_dataset(folder.files / _CALIBRATION, replace(dataset, takes=_calibration_takes(dataset)))
    except BaseException:
        shutil.rmtree(folder.files)
        raise
    _write_manifest(path, manifest)
    if earlier:
        shutil.rmtree(earlier.files)
    return folder


def training_key(architecture: str, dataset: Dataset, settings: Settings) -> str:
    """A short hash of all that decides what a training gives."""
    settings = replace(settings, checkpoints=None, show_progress=False)
    return short_hash(version("unbrace"), architecture, settings, fingerprint(dataset))


def short_hash(*things: object) -> str:
    """For naming a file after what it was made from."""
    return hashlib.sha256(msgspec.json.encode(things, order="sorted")).hexdigest()[:12]


def people_hashes(people: Iterable[str]) -> tuple[str, ...]:
    """What a model file holds in place of its people's names."""
    return tuple(sorted(map(short_hash, people)))


def _write_manifest(path: Path, manifest: Manifest) -> None:
    replace_atomically(path / MANIFEST, msgspec.json.format(msgspec.json.encode(manifest)) + b"\n")


def _calibration_takes(dataset: Dataset) -> tuple[Take, ...]:
    """Short stretches, drawn in turn from each activity with and without the behavior, so that rare ones are there."""
    pieces = [
        take if len(take) <= _EXCERPT_SAMPLES else excerpt(take, start, start + _EXCERPT_SAMPLES)
        for take in dataset.takes
        for start in range(0, max(len(take) - _EXCERPT_SAMPLES, 0) + 1, _EXCERPT_SAMPLES)
    ]
    drawn: dict[tuple[int, bool], int] = {}
    turns = []
    for index in np.random.default_rng(0).permutation(len(pieces)):
        kind = int(pieces[index].activity.max()), bool((pieces[index].behavior == 1).any())
        drawn[kind] = drawn.get(kind, 0) + 1
        turns.append((drawn[kind], pieces[index]))
    ordered = [piece for _, piece in sorted(turns, key=lambda turn: turn[0])]
    enough = np.searchsorted(np.cumsum([len(piece) for piece in ordered]), _CALIBRATION_SAMPLES) + 1
    return tuple(ordered[:enough])
