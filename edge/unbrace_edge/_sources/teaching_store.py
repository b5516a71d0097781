"""What a wearer has taught their hub: the examples, which teaching used each, and the way back from every teaching.

It lies in the state folder. `teaching/index.json` names the example files beside it, and `personal.json.before-N` is
the personal file as it was before teaching N, or empty where there was none.
"""

import contextlib
import hashlib
import io
import os
import threading
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec.structs import replace

from unbrace_edge._body import Pose, SensorSet
from unbrace_edge._detection import Example
from unbrace_edge._errors import InputError
from unbrace_edge._files import replace_atomically, set_aside

_VERSION = 1
_INDEX = "index.json"
# Hubs that wrote recording format 2 kept examples only as notices in their recordings. "recorded-0" names those that
# were not yet learned from, "recorded-1" those of the last such teaching, and so on backwards.
_RECORDED = "recorded-"

ExampleKind = Literal["free", "guarded", "mark"]
# An undo deletes the files that it names, so a name must not lead out of the folder.
_Name = Annotated[str, msgspec.Meta(pattern=r"\A(recorded-[0-9]{1,6}|[a-z]+-[0-9a-f]+\.npz)\Z")]


class StoredTeaching(msgspec.Struct, frozen=True):
    """The examples that were new in one teaching, and the checksum of the personal file that it made, if known."""

    examples: tuple[_Name, ...]
    sha256: str | None = None


class TeachingIndex(msgspec.Struct, frozen=True):
    """The content of `index.json`.

    Attributes:
        waiting: Examples that no teaching has used yet.
        recorded_marks: How many wrong cues "recorded-0" holds, while it is waiting.
        undone_recorded: The numbers of the "recorded-" groups that were undone.
        upcoming: The index that holds as soon as the personal file has this checksum. Writing that file is then the
            one step that decides a teaching or an undo, so a power cut or a full disk cannot leave half of either.
    """

    format_version: int = _VERSION
    teachings: tuple[StoredTeaching, ...] = ()
    waiting: tuple[_Name, ...] = ()
    recorded_marks: int = 0
    undone_recorded: tuple[int, ...] = ()
    upcoming: "tuple[str, TeachingIndex] | None" = None

    @property
    def files(self) -> list[str]:
        """The example files that the next teaching will use, oldest first."""
        return _files([*(name for teaching in self.teachings for name in teaching.examples), *self.waiting])

    @property
    def waiting_marks(self) -> int:
        """How many cues were marked as wrong since the last teaching."""
        return self.recorded_marks + sum(name.startswith("mark") for name in self.waiting)

    @property
    def waiting_shown(self) -> int:
        """How many movements were shown since the last teaching."""
        return sum(name.startswith(("free", "guarded")) for name in self.waiting)


class TeachingStore:
    """Opening it writes nothing. `index` and `can_undo` change only once the change is on the disk."""

    def __init__(self, state_folder: Path, personal: Path, recorded_marks: int = 0) -> None:
        self.folder = state_folder / "teaching"
        self.problem = ""
        self._personal, self._lock = personal, threading.Lock()
        self.index: TeachingIndex
        index = self._read() or self._first_index(recorded_marks)
        present = b""
        with contextlib.suppress(OSError):
            present = _content(personal)
        is_decided = index.upcoming and index.upcoming[0] == _sha256(present)
        self._adopt(index.upcoming[1] if index.upcoming and is_decided else replace(index, upcoming=None), present)

    def add(self, examples: Sequence[tuple[ExampleKind, Example]]) -> None:
        """Keep all of these for the next teaching, or none. With none given, it only makes sure of the index."""
        with self._lock:
            names = [f"{kind}-{os.urandom(6).hex()}.npz" for kind, _ in examples]
            index = replace(self.index, waiting=(*self.index.waiting, *names))
            try:
                for name, (_, example) in zip(names, examples, strict=True):
                    self._write(self.folder / name, _packed(example))
                self._write_index(index)
            except OSError:
                self._delete([self.folder / name for name in names])
                raise
            self.index = index

    def commit(self, personal: bytes) -> bool:
        """Make this the personal file, taught with all that was waiting. Says whether that file has changed."""
        with self._lock:
            index, before = self.index, _content(self._personal)
            if personal != before or index.waiting_marks or index.waiting_shown:
                teachings = (*index.teachings, StoredTeaching(index.waiting, _sha256(personal)))
                self._write(self._copy(f"before-{len(teachings)}"), before)
                self._switch(replace(index, teachings=teachings, waiting=(), recorded_marks=0), before, personal)
            return personal != before

    def undo(self) -> bool:
        """Take back the last teaching and its examples, unless someone has replaced its personal file since."""
        with self._lock:
            index, present = self.index, _content(self._personal)
            self._adopt(index, present)
            if not self.can_undo:
                return False
            last, before = index.teachings[-1], self._copy(f"before-{len(index.teachings)}")
            if last.sha256 is None and present:
                # Nothing tells who wrote this file.
                self._write(self._copy(f"undone-{_sha256(present)[:8]}"), present)
            recorded = [int(name.removeprefix(_RECORDED)) for name in last.examples if name.startswith(_RECORDED)]
            index = replace(index, teachings=index.teachings[:-1], undone_recorded=(*index.undone_recorded, *recorded))
            self._switch(index, present, before.read_bytes())
            self._delete([before, *(self.folder / name for name in _files(last.examples))])
            return True

    def _read(self) -> TeachingIndex | None:
        try:
            return read_index(self.folder) if os.access(self.folder / _INDEX, os.F_OK) else None
        except (InputError, OSError) as error:
            self.problem = f"{error}; it is kept as {set_aside(self.folder / _INDEX)}"
            return None

    def _first_index(self, recorded_marks: int) -> TeachingIndex:
        done = next(number for number in count() if not os.access(self._copy(f"before-{number + 1}"), os.F_OK))
        teachings = tuple(StoredTeaching((f"{_RECORDED}{back}",)) for back in range(done, 0, -1))
        return TeachingIndex(teachings=teachings, waiting=(f"{_RECORDED}0",), recorded_marks=recorded_marks)

    def _switch(self, index: TeachingIndex, present: bytes, personal: bytes) -> None:
        self._write_index(replace(self.index, upcoming=(_sha256(personal), index)))
        if not personal:
            self._personal.unlink(missing_ok=True)
        elif personal != present:
            self._write(self._personal, personal)
        self._adopt(index, personal)
        with contextlib.suppress(OSError):
            self._write_index(index)

    def _adopt(self, index: TeachingIndex, personal: bytes) -> None:
        self.index = index
        self.can_undo = bool(index.teachings) and index.teachings[-1].sha256 in (None, _sha256(personal))

    def _copy(self, suffix: str) -> Path:
        return self.folder.parent / f"{self._personal.name}.{suffix}"

    def _write_index(self, index: TeachingIndex) -> None:
        self._write(self.folder / _INDEX, msgspec.json.encode(index))

    def _write(self, path: Path, content: bytes) -> None:
        for folder in (self.folder.parent, self.folder):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        replace_atomically(path, content, private=True)

    @staticmethod
    def _delete(paths: Sequence[Path]) -> None:
        for path in paths:
            with contextlib.suppress(OSError):
                path.unlink()


def read_index(folder: Path) -> TeachingIndex:
    """The index in a store's folder."""
    path = folder / _INDEX
    if not path.is_file():
        raise InputError(f"{folder} holds no {_INDEX}; give the folder `teaching` in a hub's state folder")
    try:
        index = msgspec.json.decode(path.read_bytes(), type=TeachingIndex)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or of a newer format ({error})") from error
    if index.format_version > _VERSION:
        raise InputError(f"{path} is of a newer format; upgrade Unbrace")
    return index


def stored_examples(folder: Path, warn: Callable[[str], object]) -> Iterator[Example]:
    """The examples of a store, oldest first. One that cannot be read is left out, so that it stops no teaching."""
    for name in read_index(folder).files:
        try:
            with (folder / name).open("rb") as file, np.load(file) as arrays:
                sensors = SensorSet("stored", tuple(arrays["segments"].tolist()), tuple(arrays["emg_sites"].tolist()))
                pose = Pose(arrays["axes"], arrays["emg"])
                example = Example(pose, sensors, bool(arrays["is_guarded"]), int(arrays["first_block"]))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            warn(f"{folder / name} cannot be read, and is left out")
        else:
            yield example


def _packed(example: Example) -> bytes:
    np.savez_compressed(
        file := io.BytesIO(),
        axes=example.pose.axes,
        emg=example.pose.emg,
        segments=np.array(example.sensors.segments, str),
        emg_sites=np.array(example.sensors.emg_sites, str),
        is_guarded=example.is_guarded,
        first_block=example.first_block,
    )
    return file.getvalue()


def _files(names: Sequence[str]) -> list[str]:
    return [name for name in names if not name.startswith(_RECORDED)]


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.exists() else b""


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
