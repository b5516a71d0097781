"""What the hub remembers of its wearer across restarts, in one small file that only its owner can read."""

from datetime import date
from pathlib import Path
from typing import Annotated

import msgspec

from unbrace_edge._detection import Sensitivity
from unbrace_edge._errors import InputError
from unbrace_edge._files import replace_atomically, set_aside
from unbrace_edge._hub import WallClock
from unbrace_edge._live.day.host import SessionHost
from unbrace_edge._live.day.totals import DayTotals
from unbrace_edge._live.troubles import ASK_FOR_HELP, Trouble

_VERSION = 1
_SAVE_TIME_EVERY_S = 60.0
_RETRY_S = 10.0
_Count = Annotated[int, msgspec.Meta(ge=0)]


class StoredWear(msgspec.Struct):
    """One run of the hub, with the last reading of its clock, and its totals by that clock's days."""

    clock: WallClock
    duration_s: float = 0.0
    days: dict[date, DayTotals] = {}


class StudyProgress(msgspec.Struct, frozen=True):
    """It holds for one `participant` and `start`. `is_fixed` is whether `first_day` rests on a clock that was set."""

    participant: str
    start: date | None
    first_day: date | None
    is_fixed: bool
    day: int


class WearerState(msgspec.Struct):
    """The file's content.

    Attributes:
        sensitivity: The configured one, and what the wearer chose in its place. A new configured one wins.
        levels: The level that the wearer has taken up, from 0, for each exercise of the plan.
        new_marks: Cues that were marked wrong and not learned from, on a hub that had no teaching store yet.
        days: The totals of all wears before those in `wears`.
    """

    format_version: int = _VERSION
    muted: bool = False
    sensitivity: tuple[Sensitivity, Sensitivity] | None = None
    levels: dict[str, _Count] = {}
    new_marks: _Count = 0
    days: dict[date, DayTotals] = {}
    wears: list[StoredWear] = []
    study: StudyProgress | None = None


class _StateVersion(msgspec.Struct):
    format_version: int = _VERSION


def load_state(path: Path) -> WearerState:
    """A file that cannot be used is set aside under another name, so that saving never destroys it, and refused."""
    if not path.exists():
        return WearerState()
    content = path.read_bytes()
    try:
        if msgspec.json.decode(content, type=_StateVersion).format_version <= _VERSION:
            return msgspec.json.decode(content, type=WearerState)
        cause = "is of a newer format"
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        cause = "is damaged"
    raise InputError(f"{path} {cause}; it is kept as {set_aside(path)}")


def write_private(path: Path, content: bytes) -> None:
    """Write a file of the state folder, which is made if need be."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    replace_atomically(path, content, private=True)


class StateFile:
    """Saves `state` in the background whenever it changes, and tells the wearer while that fails.

    Unless it `keeps_days`, this wear's totals are left out. A `revision` is a number that changes with those totals.
    """

    def __init__(self, live: SessionHost, path: Path, *, keeps_days: bool) -> None:
        self.has_failed = False
        self._live, self._path, self._keeps_days = live, path, keeps_days
        self._saved: object = None
        self._due_s = _SAVE_TIME_EVERY_S
        try:
            self.state = load_state(path)
        except (InputError, OSError) as error:
            self.state = WearerState()
            live.hub.note("state_file", str(error))
            title = "Your settings and your week could not be read"
            live.troubles.hold("state", Trouble(title, "The hub starts them afresh.", str(error)))
        self._saved_study = self.state.study

    def take_as_saved(self, revision: int) -> None:
        """The choices as they stand need no saving."""
        self._saved = self._choices(revision)

    def save_if_due(self, revision: int, now_s: float) -> None:
        """Save at once what has changed, and the time worn once a minute."""
        is_due = now_s >= self._due_s and (self._keeps_days or self.has_failed)
        if (is_due or self._has_changed(revision)) and not self._live.tasks.is_busy("state"):
            self._due_s = now_s + _SAVE_TIME_EVERY_S
            self._save(revision, now_s + _RETRY_S)

    def close(self, revision: int) -> None:
        """Save for the last time."""
        self._live.tasks.wait_for("state")
        is_wanted = self._keeps_days or self.has_failed or self._has_changed(revision)
        if is_wanted and not self._live.tasks.is_busy("state"):
            self._save(revision, 0)

    def _choices(self, revision: int) -> object:
        return self.state.muted, self.state.sensitivity, dict(self.state.levels), revision * self._keeps_days

    def _has_changed(self, revision: int) -> bool:
        return (self._choices(revision), self.state.study) != (self._saved, self._saved_study)

    def _save(self, revision: int, retry_s: float) -> None:
        state, troubles = self.state, self._live.troubles
        self._saved, self._saved_study = self._choices(revision), state.study
        content = msgspec.json.encode(
            state if self._keeps_days else msgspec.structs.replace(state, wears=state.wears[:-1])
        )

        def succeed(_: None) -> None:
            self.has_failed = False
            troubles.release("state")

        def fail(reason: str) -> None:
            self.has_failed, self._due_s = True, retry_s
            troubles.hold("state", Trouble("Your settings and your week are not being saved", ASK_FOR_HELP, reason))

        self._live.tasks.start("state", lambda: write_private(self._path, content), succeed, fail)
