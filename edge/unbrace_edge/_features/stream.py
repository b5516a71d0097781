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
NODE_WIDTHS: dict[Signal, int] = {"direction": 7, "acceleration": 10}
EMG_WIDTH = 2 * len(EMG_SITES)

_HALF_VERTICAL = np.array([1, 1, 0.5], np.float32)
_LOWEST_EMG = 0.05


def row_width(signal: Signal) -> int:
    """How many values a block becomes."""
    return len(NODE_AXES[signal]) * NODE_WIDTHS[signal] + EMG_WIDTH


def block_summaries(pose: Pose, signal: Signal) -> Pose:
    """One sample for each whole block: its mean. Accelerations, which swing within a block, are followed by their sd."""
    blocks = len(pose) // BLOCK_SAMPLES
    axes = pose.axes[: blocks * BLOCK_SAMPLES].reshape(blocks, BLOCK_SAMPLES, len(AXES), 3)
    emg = pose.emg[: blocks * BLOCK_SAMPLES].reshape(blocks, BLOCK_SAMPLES, len(EMG_SITES))
    means, levels = (values.sum(axis=1) / np.float32(BLOCK_SAMPLES) for values in (axes, emg))
    return Pose(means if signal == "direction" else np.concatenate([means, axes.std(axis=1)], axis=-1), levels)


class StreamFeatures:
    """A node's direction in the heading frame, or its acceleration, with its change since the last block."""

    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._heading = Heading(1 / BLOCK_S)
        self._nodes = len(NODE_AXES[signal])
        self._last_means: Floats = np.full((1, self._nodes, 3), np.nan, np.float32)

    def push(self, blocks: Pose, judgeable: Flags) -> Floats:
        """The rows (blocks, `row_width`) for what `block_summaries` gave. What is not live is 0."""
        means = np.where(judgeable[:, None, None], blocks.axes[:, : self._nodes, :3], np.float32(np.nan))
        rows = np.empty((len(blocks), row_width(self._signal)), np.float32)
        nodes = rows[:, :-EMG_WIDTH].reshape(len(blocks), self._nodes, -1)
        if self._signal == "direction":
            means = facing_forward(means, self._heading.follow(means))
            nodes[..., :3] = (means - STANDING_AXES) * _HALF_VERTICAL
        else:
            nodes[..., :3] = means / 2
            nodes[..., 6:9] = _compressed(blocks.axes[:, : self._nodes, 3:])
        nodes[..., 3:6] = _compressed(means - np.concatenate([self._last_means, means[:-1]]))
        nodes[..., -1] = np.isfinite(means[..., 0])
        self._last_means = means[-1:]
        rows[:, -EMG_WIDTH::2] = np.log(np.maximum(blocks.emg, _LOWEST_EMG)) / 3
        rows[:, 1 - EMG_WIDTH :: 2] = np.isfinite(blocks.emg)
        rows[np.isnan(rows)] = 0
        return np.minimum(np.maximum(rows, -1, out=rows), 1, out=rows)


def _compressed(changes: Floats) -> Floats:
    # A pause and a slow movement must differ by several int8 steps, and a kick must still fit.
    return np.arcsinh(changes * 25) / 3.5
