"""The repetitions that stand for a wearer's usual movement, and their file."""

from pathlib import Path
from typing import Annotated

import msgspec

from unbrace_edge._body import SensorSet
from unbrace_edge._errors import InputError
from unbrace_edge._files import replace_atomically
from unbrace_edge._versions import check_version

FORMAT_VERSION = 1
FEWEST_REPETITIONS = 5
MOST_REPETITIONS = 64
_MAX_CHARACTERS = 1_000_000

_Seconds = Annotated[float, msgspec.Meta(ge=0, le=1e10)]


class UsualRepetition(msgspec.Struct, frozen=True, omit_defaults=True):
    """One repetition that was kept, after `worn_s` of wear. `peak_score` is the level that the model's score held."""

    worn_s: _Seconds
    measures: dict[str, Annotated[float, msgspec.Meta(ge=-1e6, le=1e6)]]
    peak_score: Annotated[float, msgspec.Meta(ge=0, le=1)] | None = None


class Baseline(msgspec.Struct, frozen=True, kw_only=True):
    """A wearer's usual repetitions of each activity, oldest first. Time is counted in wear, since no clock is read.

    The measures hold for one `layout` of sensors, and the scores for the model with this checksum.
    """

    format_version: int = FORMAT_VERSION
    layout: str
    model_sha256: str
    worn_s: _Seconds = 0.0
    repetitions: dict[str, Annotated[tuple[UsualRepetition, ...], msgspec.Meta(max_length=MOST_REPETITIONS)]] = {}

    @property
    def known_activities(self) -> tuple[str, ...]:
        """Those with enough repetitions to compare a new one with."""
        return tuple(name for name, kept in self.repetitions.items() if len(kept) >= FEWEST_REPETITIONS)


def layout_of(sensors: SensorSet) -> str:
    """The worn parts that decide where a repetition begins and ends, such as "chest-thigh"."""
    return "-".join(part for part in ("pelvis", "chest", "thigh") if any(part in name for name in sensors.segments))


def save_baseline(path: Path, baseline: Baseline) -> None:
    """Replace the file in one step. It and its folder are for their owner alone."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    replace_atomically(path, msgspec.json.encode(baseline) + b"\n", private=True)


def load_baseline(path: Path) -> Baseline:
    """Read a file that `save_baseline` wrote."""
    from unbrace_edge._text import read_text

    text = read_text(path, _MAX_CHARACTERS)
    try:
        check_version(text, path, FORMAT_VERSION)
        return msgspec.json.decode(text, type=Baseline)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({error})") from error
