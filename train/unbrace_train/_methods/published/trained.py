"""What every trained published model has in common: its header on disk, and the way it decides on a take."""

from collections.abc import Callable
from pathlib import Path

import msgspec
import numpy as np

from unbrace_edge._body import Floats, SensorSet
from unbrace_edge._detection import ACTIVITY, ATTENTION, BEHAVIOR, PRESENT_CLASS
from unbrace_edge._errors import InputError, ModelError
from unbrace_edge._files import replace_atomically
from unbrace_edge._versions import check_version
from unbrace_train._datasets import UNLABELLED, Take, damaged
from unbrace_train._methods.interface import Predictions, Settings
from unbrace_train._methods.published.inputs import Inputs
from unbrace_train._methods.published.options import Options, options_for

# Shape (windows, parts x steps): flat, since a value with more dimensions counts as a sequence.
TEMPORAL_ATTENTION = "temporal_attention"
_FORMAT_VERSION = 2
_HEADER_FILE = "published.json"
_WINDOWS_AT_ONCE = 1024


class PublishedHeader(msgspec.Struct, frozen=True, kw_only=True):
    """All of a trained model but its weights. `epochs` are those that each phase of training ran."""

    format_version: int = _FORMAT_VERSION
    method: str
    options: Options
    inputs: Inputs
    activities: tuple[str, ...] = ()
    epochs: dict[str, float] = {}

    def save(self, folder: Path) -> None:
        """Write it into a trained folder."""
        replace_atomically(folder / _HEADER_FILE, msgspec.json.encode(self))

    @staticmethod
    def load(folder: Path) -> "PublishedHeader":
        """Read what `save` wrote."""
        path = folder / _HEADER_FILE
        text = path.read_bytes()
        try:
            check_version(text, path, _FORMAT_VERSION, ModelError)
            header = msgspec.json.decode(text, type=PublishedHeader)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise damaged(path) from error
        return _from_version_1(header) if header.format_version == 1 else header


def _from_version_1(header: PublishedHeader) -> PublishedHeader:
    """Spell out what version 1 built: one LSTM layer in `conv-lstm`, and self-attention without a residual."""
    layers = header.options.layers or (1 if header.method == "conv-lstm" else None)
    options = msgspec.structs.replace(header.options, layers=layers, residual=False)
    return msgspec.structs.replace(header, format_version=_FORMAT_VERSION, options=options)


def checked_options(method: str, settings: Settings) -> Options:
    """The method's options, after refusing what no published method does."""
    if settings.start_from:
        raise InputError(f"{method} trains from scratch, as published; to start from another model, use graph-tcn")
    return options_for(method, settings.options)


def decide_on_windows(
    header: PublishedHeader, take: Take, sensors: SensorSet | None, answer: Callable[[Floats], dict[str, Floats]]
) -> Predictions:
    """Decide where the hub would. `answer` takes (windows, steps, features), and gives probabilities by name."""
    windows = header.inputs.windows
    ends = np.array(windows.ends(len(take)), int)
    if not len(ends):
        return Predictions(ends, ends, np.zeros(0, np.float32))
    scaled = header.inputs.scaled(take, sensors)
    pieces = [
        answer(np.stack([windows.ending_at(scaled, end) for end in some]))
        for some in np.split(ends, range(_WINDOWS_AT_ONCE, len(ends), _WINDOWS_AT_ONCE))
    ]
    answers = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    if windows.per_step:
        answers[BEHAVIOR] = answers[BEHAVIOR][np.arange(len(ends)), [windows.last_step(end) for end in ends]]
    unanswered = ~header.inputs.answerable(take, ends, sensors)
    activity = answers[ACTIVITY].argmax(axis=1) if ACTIVITY in answers else np.full(len(ends), UNLABELLED)
    activity[unanswered] = UNLABELLED
    for values in answers.values():
        values[unanswered] = np.nan
    classes = answers[BEHAVIOR] if header.options.classes > 2 else None
    attention = answers.get(ATTENTION), answers.get(TEMPORAL_ATTENTION)
    return Predictions(ends, activity, answers[BEHAVIOR][:, PRESENT_CLASS], classes, *attention)
