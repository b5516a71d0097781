"""Training sequences: cut or joined from takes, disturbed as worn sensors are, and run through the hub's features."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from unbrace_edge._body.pose import Pose
from unbrace_edge._body.rotations import from_rotation_vector
from unbrace_edge._body.sensor_sets import SENSOR_SETS, SensorSet
from unbrace_edge._body.skeleton import AXIS_INDEX, AXIS_SEGMENTS, BLOCK_S, BLOCK_SAMPLES, EMG_SITES, SEGMENTS, Floats
from unbrace_edge._features.heading import starting_forward
from unbrace_edge._features.liveness import judgeable_blocks
from unbrace_edge._features.stream import StreamFeatures, block_summaries
from unbrace_edge._inference.description import Signal
from unbrace_edge._simulator.curves import sampled_at
from unbrace_train._datasets.dataset import UNLABELLED, Dataset, Take
from unbrace_train._graph_tcn.options import Options
from unbrace_train._graph_tcn.streams import joined_takes

SEQUENCE_BLOCKS = 128
_SET_SHARES = {"one-side-7": 0.5, "compact-4": 0.22, "full": 0.14, "one-side-14": 0.07, "symmetric-7": 0.07}
_AXIS_SEGMENTS = np.array([SEGMENTS.index(segment) for segment in AXIS_SEGMENTS])
_SIDE_LIMBS = [
    [AXIS_INDEX[f"{side}_{limb}"] for limb in ("upper_arm", "forearm", "thigh")] for side in ("left", "right")
]
_NO_EMG_SHARE = 0.4
_NO_HEAD_TURN_SHARE = 0.3
_PHASES = 3


@dataclass(frozen=True, slots=True)
class Batch:
    """Rows (blocks, sequences, width), and labels (blocks, sequences) that are `UNLABELLED` where unknown."""

    rows: Floats
    activity: NDArray[np.int32]
    behavior: NDArray[np.int32]


class _Source:
    """A take as overlapping block summaries, so that any tempo is drawn without going back to 60 Hz."""

    def __init__(self, take: Take, signal: Signal) -> None:
        self.take = take
        pose = Pose(starting_forward(take.pose.axes), take.pose.emg) if signal == "direction" else take.pose
        stride = BLOCK_SAMPLES // _PHASES
        count = (len(take) - BLOCK_SAMPLES) // stride + 1
        self._ends = np.arange(count) * stride + BLOCK_SAMPLES - 1
        windows = (self._ends[:, None] - np.arange(BLOCK_SAMPLES)).ravel()
        self._summaries = block_summaries(Pose(pose.axes[windows], pose.emg[windows]), signal)
        self.blocks = (count - 1) / _PHASES
        # An exercise of one arm stays on its side: mirrored, the sensors on the other arm would see nothing of it.
        (*left_arm, _), (*right_arm, right_thigh) = np.ptp(pose.axes[:, _SIDE_LIMBS], axis=0).max(axis=-1)
        self.can_mirror = signal == "direction" and not max(right_arm) > 2 * max(*left_arm, right_thigh)

    def drawn(self, start_block: float, speed: float, mirror: bool) -> Take:
        """Up to a sequence's length, with one sample for each block."""
        positions = np.arange(start_block, self.blocks + 1e-6, speed)[:SEQUENCE_BLOCKS] * _PHASES
        pose = Pose(sampled_at(self._summaries.axes, positions), sampled_at(self._summaries.emg, positions))
        ends, take = self._ends[positions.astype(int)], self.take
        pose = pose.mirrored() if mirror and self.can_mirror else pose
        return Take(take.person, take.name, pose, take.activity[ends], take.behavior[ends])


class Batches:
    """An endless supply. With `sensors` None it draws from all the named sets, so that one model serves them all."""

    def __init__(self, dataset: Dataset, sensors: SensorSet | None, options: Options) -> None:
        self._signal, self._is_segmented, self._options = dataset.signal, dataset.segmented, options
        shares = _SET_SHARES if dataset.signal == "direction" else {"full": 1.0}
        self._sets = [sensors] if sensors else [SENSOR_SETS[name] for name in shares]
        self._set_shares = None if sensors else list(shares.values())
        self._sources = [_Source(take, dataset.signal) for take in dataset.takes if len(take) >= BLOCK_SAMPLES]
        lengths = np.array([len(source.take) for source in self._sources])
        self._source_shares = lengths / lengths.sum()
        self._by_person: dict[str, list[_Source]] = {}
        for source in self._sources:
            self._by_person.setdefault(source.take.person, []).append(source)

    def draw(self, rng: np.random.Generator, sequences: int) -> Batch:
        """The next batch."""
        spreads_rad = np.radians(self._options.mounting_deg) * rng.random((sequences, 1, 1))
        mountings = from_rotation_vector(rng.normal(0, spreads_rad, (sequences, len(SEGMENTS), 3))).astype(np.float32)
        sources = rng.choice(len(self._sources), sequences, p=self._source_shares)
        sets = rng.choice(len(self._sets), sequences, p=self._set_shares)
        examples = [
            self._example(self._stream(self._sources[source], rng), mounting[_AXIS_SEGMENTS], self._sets[worn], rng)
            for source, mounting, worn in zip(sources, mountings, sets, strict=True)
        ]
        labels = np.full((2, SEQUENCE_BLOCKS, sequences), UNLABELLED, np.int32)
        rows = np.zeros((SEQUENCE_BLOCKS, sequences, examples[0].rows.shape[1]), np.float32)
        for index, example in enumerate(examples):
            rows[: len(example.rows), index] = example.rows
            labels[:, : len(example.rows), index] = example.activity, example.behavior
        return Batch(rows, *labels)

    def _stream(self, source: _Source, rng: np.random.Generator) -> Take:
        def drawn(source: _Source, start_block: float) -> Take:
            speed = np.exp(rng.uniform(-1, 1) * self._options.tempo)
            return source.drawn(min(start_block, source.blocks), speed, rng.random() < self._options.mirror)

        if not self._is_segmented:
            # Starts are drawn past both ends, or the ends of a take would seldom be seen.
            start_block = rng.uniform(0, source.blocks) - SEQUENCE_BLOCKS / 2
            return drawn(source, max(min(start_block, source.blocks - SEQUENCE_BLOCKS), 0))
        own = self._by_person[source.take.person]
        repetitions: list[Take] = []
        while sum(len(repetition) + 5 for repetition in repetitions) < SEQUENCE_BLOCKS:
            repetitions.append(drawn(own[rng.integers(len(own))], rng.random()))
        return joined_takes(repetitions, rng, 1 / BLOCK_S)

    def _example(self, take: Take, mounting: Floats, sensors: SensorSet, rng: np.random.Generator) -> Batch:
        blocks = take.pose[:SEQUENCE_BLOCKS]
        self._disturb(blocks, mounting, rng)
        self._lose_sensors(blocks, sensors, rng)
        blocks = blocks.as_seen_by(sensors)
        judgeable = judgeable_blocks(blocks, sensors, self._signal, block_samples=1)
        activity, behavior = take.activity[:SEQUENCE_BLOCKS], take.behavior[:SEQUENCE_BLOCKS]
        return Batch(
            StreamFeatures(self._signal).push(blocks, judgeable),
            np.where(judgeable, activity, UNLABELLED),
            np.where(judgeable & np.isfinite(behavior), behavior >= 0.5, UNLABELLED),
        )

    def _disturb(self, blocks: Pose, mounting: Floats, rng: np.random.Generator) -> None:
        vectors = blocks.axes[..., :3]
        vectors[...] = (vectors.swapaxes(0, 1) @ mounting).swapaxes(0, 1)
        if self._options.noise_deg:
            size = np.float32(np.radians(self._options.noise_deg) * np.sqrt(12) * rng.random())
            vectors += (rng.random(vectors.shape, np.float32) - np.float32(0.5)) * size
        # Electrodes differ in their level at rest, and in how far effort rises above the noise.
        gains, contrasts = np.exp(rng.normal(0, 0.15, (2, len(EMG_SITES)))).astype(np.float32)
        blocks.emg[...] = gains * np.maximum(blocks.emg, 0) ** contrasts

    def _lose_sensors(self, blocks: Pose, sensors: SensorSet, rng: np.random.Generator) -> None:
        for _ in range(rng.binomial(2, self._options.lost_sensor / 2)):
            lost = SEGMENTS.index(sensors.segments[rng.integers(len(sensors.segments))])
            span = slice(*np.sort(rng.integers(SEQUENCE_BLOCKS, size=2))) if rng.random() < 0.25 else slice(None)
            blocks.axes[span, lost == _AXIS_SEGMENTS] = np.nan
        # Joint positions do not show which way the head is turned.
        if rng.random() < _NO_HEAD_TURN_SHARE:
            blocks.axes[:, AXIS_INDEX["head_across"]] = np.nan
        blocks.emg[:, rng.random(len(EMG_SITES)) < (1.0 if rng.random() < _NO_EMG_SHARE else 0.08)] = np.nan
