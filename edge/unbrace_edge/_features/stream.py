"""The input of `graph-tcn`: one row for each block, every value from -1 to 1 so that int8 wastes no range."""

import numpy as np

from unbrace_edge._body.pose import Pose
from unbrace_edge._body.skeleton import (
    AXES,
    BLOCK_S,
    BLOCK_SAMPLES,
    EMG_SITES,
    SEGMENTS,
    STANDING_AXES,
    Flags,
    Floats,
)
from unbrace_edge._features.heading import Heading, facing_forward
from unbrace_edge._inference.description import Signal

# A row holds each node's values in turn, each ending in whether it is live, then each sEMG site's level and the same.
NODE_AXES: dict[Signal, tuple[str, ...]] = {"direction": AXES, "acceleration": SEGMENTS}
NODE_WIDTHS: dict[Signal, int] = {"direction": 13, "acceleration": 10}
EMG_WIDTH = 2 * len(EMG_SITES)

_HALF_VERTICAL = np.array([1, 1, 0.5], np.float32)
_LOWEST_EMG = 0.05
_SWAY_WEIGHT = 0.4
# For each block: the usual direction forgets in about 2.5 s, and the largest peak fades in under 7 s.
_USUAL_KEPT = np.float32(0.96)
_PEAK_FALL = np.float32(0.015)


def row_width(signal: Signal) -> int:
    """How many values a block becomes."""
    return len(NODE_AXES[signal]) * NODE_WIDTHS[signal] + EMG_WIDTH


def block_summaries(pose: Pose, signal: Signal) -> Pose:
    """One sample for each whole block: its mean. Accelerations swing within a block, so their sd follows."""
    blocks = len(pose) // BLOCK_SAMPLES
    axes = pose.axes[: blocks * BLOCK_SAMPLES].reshape(blocks, BLOCK_SAMPLES, len(AXES), 3)
    emg = pose.emg[: blocks * BLOCK_SAMPLES].reshape(blocks, BLOCK_SAMPLES, len(EMG_SITES))
    means, levels = (values.sum(axis=1) / np.float32(BLOCK_SAMPLES) for values in (axes, emg))
    return Pose(means if signal == "direction" else np.concatenate([means, axes.std(axis=1)], axis=-1), levels)


class StreamFeatures:
    """Each node's direction and its change, or its acceleration with its change and spread.

    A direction also comes with its sway from where it has lately been, and the fading peak of that sway. Neither
    depends on how the sensor is mounted or on the person's resting posture.
    """

    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._heading = Heading(1 / BLOCK_S)
        self._nodes = len(NODE_AXES[signal])
        unknown: Floats = np.full((self._nodes, 3), np.nan, np.float32)
        self._last_means = self._usual = self._peak = unknown

    def push(self, blocks: Pose, judgeable: Flags) -> Floats:
        """The rows (blocks, `row_width`) for what `block_summaries` gave. What is not live is 0."""
        means = np.where(judgeable[:, None, None], blocks.axes[:, : self._nodes, :3], np.float32(np.nan))
        changes = means - np.concatenate([self._last_means[None], means[:-1]])
        self._last_means = means[-1]
        rows = np.empty((len(blocks), row_width(self._signal)), np.float32)
        nodes = rows[:, :-EMG_WIDTH].reshape(len(blocks), self._nodes, -1)
        if self._signal == "direction":
            # Changes are taken in the room's frame and turned afterwards, so that a twist of the hips shows.
            vectors = np.concatenate([means, changes, self._sways(means) * np.float32(_SWAY_WEIGHT)], axis=1)
            turned = facing_forward(vectors, self._heading.follow(means)).reshape(len(blocks), 3, self._nodes, 3)
            nodes[..., :3] = (turned[:, 0] - STANDING_AXES) * _HALF_VERTICAL
            nodes[..., 3:6], nodes[..., 6:9] = _compressed(turned[:, 1:]).swapaxes(0, 1)
            nodes[..., 9:12] = self._peaks(nodes[..., 6:9])
        else:
            nodes[..., :3] = means / 2
            nodes[..., 3:6] = _compressed(changes)
            nodes[..., 6:9] = _compressed(blocks.axes[:, : self._nodes, 3:])
        nodes[..., -1] = np.isfinite(nodes[..., 0])
        rows[:, -EMG_WIDTH::2] = np.log(np.maximum(blocks.emg, _LOWEST_EMG)) / 3
        rows[:, 1 - EMG_WIDTH :: 2] = np.isfinite(blocks.emg)
        rows[np.isnan(rows)] = 0
        return np.minimum(np.maximum(rows, -1, out=rows), 1, out=rows)

    def _sways(self, means: Floats) -> Floats:
        sways, usual = np.empty_like(means), self._usual
        for mean, sway in zip(means, sways, strict=True):
            np.subtract(mean, usual, out=sway)
            sway[np.isnan(sway)] = 0
            usual = mean - sway * _USUAL_KEPT
        self._usual = usual
        return sways

    def _peaks(self, sways: Floats) -> Floats:
        peaks, peak = np.abs(sways), self._peak
        for size in peaks:
            peak = np.fmax(size, peak - _PEAK_FALL, out=size)
        self._peak = peak
        return np.maximum(peaks, 0)


def _compressed(changes: Floats) -> Floats:
    # A pause and a slow movement must differ by several int8 steps, and a kick must still fit.
    return np.arcsinh(changes * 25) / 3.5
