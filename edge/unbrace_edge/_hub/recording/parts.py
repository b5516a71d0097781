"""One file of a recording, decoded."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import msgspec

from unbrace_edge._body import Event, shifted
from unbrace_edge._errors import InputError
from unbrace_edge._hub.blocks import BATCH_BLOCKS, MICROSECONDS_PER_S, Block
from unbrace_edge._hub.recording.chunks import Messages, UnreadableRecordingError
from unbrace_edge._hub.recording.format import (
    BLOCKS_TOPIC,
    CLOCK_TOPIC,
    EVENT_TOPICS,
    FORMAT_VERSION,
    SAMPLES_TOPIC,
    SETUP_TOPIC,
    PackedSamples,
    RecordingHeader,
    Ticks,
    WallClock,
    unpacked,
)
from unbrace_edge._sensing import BLOCKS_PER_S, Delivery, Sensor
from unbrace_edge._versions import check_version

_BATCH_SAMPLES = 20_000
_SAMPLES = msgspec.msgpack.Decoder(PackedSamples)
_DECODERS: dict[str, msgspec.json.Decoder[Any]] = {
    topic: msgspec.json.Decoder(kind)
    for kind, topic in (*EVENT_TOPICS.items(), (Ticks, BLOCKS_TOPIC), (WallClock, CLOCK_TOPIC))
}


@dataclass(frozen=True, slots=True)
class Part:
    """A file and its header."""

    path: Path
    header: RecordingHeader

    @staticmethod
    def open(path: Path) -> "Part":
        """Read the header, and nothing more."""
        messages = Messages(path)
        topic, content = next(iter(messages), (None, memoryview(b"")))
        if topic != SETUP_TOPIC:
            if messages.unread_bytes or not (topic or messages.has_end):
                raise UnreadableRecordingError(
                    f"{path} is cut short or damaged at its very start, so nothing in it can be read"
                )
            raise InputError(f"{path} is an MCAP file of another program; give a recording made by `unbrace run`")
        with _decoding(path):
            check_version(content, path, FORMAT_VERSION)
            header = msgspec.json.decode(content, type=RecordingHeader)
            if header.format_version == 1:
                header = msgspec.structs.replace(header, setup=replace(header.setup, sensing_version=1))
            return Part(path, header)

    def read(
        self, messages: Messages, start_block: int, kinds: Collection[type], *, with_samples: bool
    ) -> Iterator["Run | Event | WallClock"]:
        """Decode this file's `messages`, with events of these `kinds`, counting times and blocks from `start_block`.

        `with_samples`, some seconds are joined into each run, and so come after their events.
        """
        sensors = self.header.setup.sensors
        positions = {SAMPLES_TOPIC + sensor.name: index for index, sensor in enumerate(sensors)} if with_samples else {}
        event_topics = {EVENT_TOPICS[kind] for kind in kinds}
        packed: dict[int, PackedSamples] = {}
        batch = _Batch(sensors, start_block)
        with _decoding(self.path):
            for topic, content in messages:
                if topic in positions:
                    packed[positions[topic]] = _SAMPLES.decode(content)
                elif topic == BLOCKS_TOPIC:
                    yield from batch.add(_DECODERS[topic].decode(content), packed)
                    packed = {}
                    if not with_samples:
                        yield from batch.drain()
                elif topic == CLOCK_TOPIC:
                    yield _DECODERS[topic].decode(content)
                elif topic in event_topics:
                    yield shifted(_DECODERS[topic].decode(content), -start_block / BLOCKS_PER_S)
            yield from batch.drain()


@dataclass(frozen=True, slots=True)
class Run:
    """Consecutive blocks, and the number of the first."""

    first_block: int
    blocks: list[Block]


class _Batch:
    """Gathers the stored runs that follow on each other, since unpacking many costs little more than one."""

    def __init__(self, sensors: Sequence[Sensor], start_block: int) -> None:
        self._sensors, self._start_block = sensors, start_block
        self._stored: list[tuple[Ticks, dict[int, PackedSamples]]] = []
        self._first_block = self._blocks = self._samples = 0

    def add(self, ticks: Ticks, packed: dict[int, PackedSamples]) -> Iterator[Run]:
        """Take a stored run with its samples by sensor, and give what is ready."""
        if ticks.first_block != self._first_block + self._blocks:
            yield from self.drain()
            self._first_block = ticks.first_block
        own = {index: one for index, one in packed.items() if one.first_block == ticks.first_block}
        if any(len(one.counts) != len(ticks.closed_s) for one in own.values()):
            raise ValueError("a sensor's samples are for another number of blocks")
        self._stored.append((ticks, own))
        self._blocks += len(ticks.closed_s)
        self._samples += sum(sum(one.counts) for one in own.values())
        if self._blocks >= BATCH_BLOCKS or self._samples >= _BATCH_SAMPLES:
            yield from self.drain()

    def drain(self) -> Iterator[Run]:
        """All that has been gathered, if anything."""
        if not self._stored:
            return
        blocks = [Block(readings) for readings in zip(*map(self._readings, range(len(self._sensors))), strict=True)]
        for ticks, _ in self._stored:
            for index in range(len(ticks.closed_s)) if ticks.controls or ticks.notes else ():
                place = ticks.first_block - self._first_block + index
                controls = [control for at, control in ticks.controls if at == index]
                notes = [shifted(note, -self._start_block / BLOCKS_PER_S) for at, note in ticks.notes if at == index]
                blocks[place] = Block(blocks[place].readings, controls, notes)
        yield Run(self._first_block - self._start_block, blocks)
        self._first_block += self._blocks
        self._stored, self._blocks, self._samples = [], 0, 0

    def _readings(self, sensor: int) -> list[Delivery]:
        if not self._samples:
            return [None] * self._blocks
        runs = [
            packed.get(sensor) or PackedSamples(ticks.first_block, [0] * len(ticks.closed_s), b"", b"", b"")
            for ticks, packed in self._stored
        ]
        start_us = self._start_block * round(MICROSECONDS_PER_S / BLOCKS_PER_S)
        return unpacked(runs, len(self._sensors[sensor].layout.channels), start_us)


@contextmanager
def _decoding(path: Path) -> Iterator[None]:
    """Refuse, in one line, a message that is intact but makes no sense."""
    try:
        yield
    except InputError:
        raise
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise InputError(f"{path} holds a malformed message ({error}); use the file as it was recorded") from error
