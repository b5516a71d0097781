"""What teaching has learned of one wearer, and its file."""

import math
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np

from unbrace_edge._body import Floats
from unbrace_edge._errors import InputError, ModelError
from unbrace_edge._files import replace_atomically
from unbrace_edge._text import read_text
from unbrace_edge._versions import check_version

FORMAT_VERSION = 1
# An int8 score tells no finer than this.
_SUREST = 0.996
# Only movement that is close to an example may be raised far enough for a cue. Any other can at most become present.
_BARELY_PRESENT, _FAMILIAR, _RISE = 0.1, 0.5, 10.0
_Number = Annotated[float, msgspec.Meta(ge=-1e6, le=1e6)]


class Personal(msgspec.Struct, frozen=True, kw_only=True):
    """It holds only for the model file whose checksum it bears.

    The model's log odds change by each center's weight, times its `closeness` to the block's weighted traits.
    `centers` is int8, in units of `center_step`: a row for each center, over the traits whose weight is not 0.
    """

    format_version: int = FORMAT_VERSION
    model_name: str
    model_sha256: Annotated[str, msgspec.Meta(pattern=r"\A[0-9a-f]{64}\Z")]
    summary: str
    only_quieter: bool
    trait_weights: list[_Number]
    center_step: _Number
    centers: bytes
    center_weights: Annotated[list[_Number], msgspec.Meta(min_length=1)]

    def __post_init__(self) -> None:
        if len(self.centers) != len(self.center_weights) * sum(weight > 0 for weight in self.trait_weights):
            raise ValueError("its centers do not fit its weights")


class PersonalScorer:
    """A `Personal`, ready to use."""

    def __init__(self, personal: Personal) -> None:
        weights = np.array(personal.trait_weights, np.float32)
        self._used = np.flatnonzero(weights > 0)
        self._trait_weights = weights[self._used]
        self._center_weights = np.array(personal.center_weights, np.float32)
        levels = np.frombuffer(personal.centers, np.int8).reshape(len(self._center_weights), len(self._used))
        self._centers = levels * np.float32(personal.center_step)
        self._squares = np.square(self._centers).sum(axis=1)
        self._only_quieter = personal.only_quieter

    def score(self, traits: Floats, model_score: float) -> float:
        """The personal score of one block."""
        near = closeness(traits[self._used] * self._trait_weights, self._centers, self._squares)
        untaught = log_odds(model_score)
        ceiling = max(untaught, _BARELY_PRESENT + _RISE * max(float(near.max()) - _FAMILIAR, 0))
        odds = math.exp(min(untaught + float(near @ self._center_weights), ceiling))
        return min(round(odds / (1 + odds), 4), model_score if self._only_quieter else 1.0)


def closeness(points: Floats, centers: Floats, center_squares: Floats) -> Floats:
    """A Gaussian of the distance from each point (..., traits) to each center, from 0 to 1."""
    squares: Floats = center_squares + np.square(points).sum(-1, keepdims=True) - 2 * points @ centers.T
    return np.exp(-np.maximum(squares, 0))


def log_odds(score: float) -> float:
    """Of a model's score."""
    score = min(max(score, 1 - _SUREST), _SUREST)
    return math.log(score / (1 - score))


def read_personal(path: Path) -> Personal:
    """Read and check a file that `unbrace teach` wrote."""
    if not path.is_file():
        raise ModelError(f"there is no personal file {path}; make one with `unbrace teach`")
    try:
        content = read_text(path)
        check_version(content, path, FORMAT_VERSION, ModelError)
        return msgspec.json.decode(content, type=Personal)
    except (msgspec.DecodeError, InputError, RecursionError) as error:
        raise ModelError(f"{path} is not a personal file ({error}); make one with `unbrace teach`") from error


def check_replaceable(path: Path) -> None:
    """Refuse to write over anything but a personal file, such as a recording that a wildcard put after --out."""
    if path.exists() and path.stat().st_size:
        try:
            read_personal(path)
        except ModelError as error:
            raise InputError(f"{path} exists, and is not a personal file; give --out another name") from error


def save_personal(path: Path, personal: Personal) -> None:
    """For its owner alone: it tells how they move."""
    replace_atomically(path, msgspec.json.encode(personal) + b"\n", private=True)
