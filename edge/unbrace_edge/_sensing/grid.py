"""All sensors onto one grid, a block at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unbrace_edge._body.skeleton import BLOCK_SAMPLES, EMG_SITES, RATE_HZ, Floats
from unbrace_edge._core.events import Notice
from unbrace_edge._sensing.sensor import Reading, Sensor
from unbrace_edge._sensing.stream import Stream

BLOCKS_PER_S = RATE_HZ // BLOCK_SAMPLES


class Sensed(NamedTuple):
    """One block, before calibration. NaN is masked.

    Attributes:
        end_s: When the block ends.
        quaternions: Shape (IMUs, `BLOCK_SAMPLES`, 4), of about unit length, each with its sensor's own north.
        emg: Shape (`BLOCK_SAMPLES`, `EMG_SITES`): envelopes in each sensor's own unit.
        restarted: The IMUs, by position, that may just have lost their north.
    """

    end_s: float
    quaternions: Floats
    emg: Floats
    restarted: list[int]


class Grid:
    """The IMUs are the sensors that have a segment, in their given order."""

    def __init__(self, sensors: Sequence[Sensor], mains_hz: float) -> None:
        self.streams = [Stream(sensor, mains_hz) for sensor in sensors]
        self.blocks = 0
        self._imus = [stream for stream in self.streams if stream.sensor.segment]
        self._no_emg = np.full((BLOCK_SAMPLES, len(EMG_SITES)), np.nan)

    def push(self, readings: Sequence[Reading | None], notices: list[Notice]) -> Sensed:
        """Take what each sensor delivered during the next block, and add to `notices` what changed."""
        start_s, end_s = self.blocks / BLOCKS_PER_S, (self.blocks + 1) / BLOCKS_PER_S
        self.blocks += 1
        quaternions: list[float] = []
        envelopes: list[float] = []
        for stream, reading in zip(self.streams, readings, strict=True):
            if reading:
                stream.push(reading)
            stream.resample(start_s, quaternions, envelopes)
            stream.watch(end_s, notices)
        if self.blocks % BLOCKS_PER_S == 0:
            for stream in self.streams:
                stream.count(end_s, notices)
        rows = np.array(quaternions + envelopes).reshape(-1, BLOCK_SAMPLES, 4)
        emg = rows[len(self._imus) :]
        return Sensed(
            end_s,
            rows[: len(self._imus)],
            emg[0] if len(emg) == 1 else np.fmax.reduce(emg) if len(emg) else self._no_emg,
            [index for index, stream in enumerate(self._imus) if stream.has_restarted],
        )
