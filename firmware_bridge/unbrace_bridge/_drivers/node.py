"""The framed protocol for home-made nodes. firmware_bridge/node/unbrace_node.h is its other side, and describes it."""

import struct
from binascii import crc_hqx

import numpy as np

from unbrace_bridge._driver import Advertisement, Driver, Protocol
from unbrace_bridge._drivers.columns import TICK_MODULUS, Columns, Names, Rate
from unbrace_bridge._drivers.text import NORDIC_UART
from unbrace_bridge._parser import Decoded, FrameParser, Parser
from unbrace_bridge._samples import StreamLayout

MARKER = b"\xb5\x7a"
VERSION = 1
FLOAT_SAMPLES, INTEGER_SAMPLES, BATTERY, VIBRATE = 1, 2, 3, 8
MAX_PAYLOAD_BYTES = 255
HEADER = struct.Struct("<2sBBHI")  # marker, version and kind, payload length, sequence, time in microseconds
SAMPLES_HEADER = struct.Struct("<BI")  # columns, microseconds between rows
VIBRATION = struct.Struct("<BH")  # strength, milliseconds
NODE_PROTOCOL = Protocol(NORDIC_UART, 115_200)

_VALUE_TYPES: dict[int, np.dtype[np.generic]] = {FLOAT_SAMPLES: np.dtype("<f4"), INTEGER_SAMPLES: np.dtype("<i2")}


def pack_frame(kind: int, sequence: int, time_us: int, payload: bytes) -> bytes:
    """One whole frame."""
    content = HEADER.pack(MARKER, VERSION << 4 | kind, len(payload), sequence % 2**16, time_us % 2**32) + payload
    return content + crc_hqx(content[2:], 0xFFFF).to_bytes(2, "little")


def sound_frame_length(buffer: bytes, start: int) -> int | None:
    """The length of the frame at `start`: 0 if its CRC fails, None if it has not all arrived."""
    if len(buffer) < start + 4 or len(buffer) < (end := start + HEADER.size + buffer[start + 3] + 2):
        return None
    is_sound = crc_hqx(buffer[start + 2 : end - 2], 0xFFFF).to_bytes(2, "little") == buffer[end - 2 : end]
    return end - start if is_sound else 0


class Node(Driver, frozen=True):
    """`columns` names the values of a row. `envelope` says that sEMG is already rectified and smoothed."""

    columns: Names
    rate_hz: Rate
    envelope: bool = False

    def __post_init__(self) -> None:
        if Columns(self.columns).tick_s:
            raise ValueError("a node's frames carry their own time; take the time out of columns")

    @property
    def layout(self) -> StreamLayout:
        return StreamLayout(Columns(self.columns).channels, self.rate_hz, 1e-6, TICK_MODULUS, self.envelope)

    @property
    def protocol(self) -> Protocol:
        return NODE_PROTOCOL

    def parser(self) -> Parser:
        return _NodeParser(Columns(self.columns))

    @staticmethod
    def recognizes(advertisement: Advertisement) -> bool:
        return advertisement.name.lower().startswith("unbrace")


class _NodeParser(FrameParser):
    marker = MARKER

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._last_stamp: tuple[int, int] | None = None

    def frame_length(self, buffer: bytes, start: int) -> int | None:
        return sound_frame_length(buffer, start)

    def decode_frames(self, frames: list[bytes], ends: list[int]) -> Decoded | None:
        values: list[float] = []
        ticks: list[int] = []
        sample_ends: list[int] = []
        for frame, end in zip(frames, ends, strict=True):
            _, version_and_kind, _, sequence, time_us = HEADER.unpack_from(frame)
            (version, kind), payload = divmod(version_and_kind, 16), frame[HEADER.size : -2]
            is_repeat, self._last_stamp = self._last_stamp == (sequence, time_us), (sequence, time_us)
            if version != VERSION:
                self.problem = f"speaks version {version} of the node protocol, not {VERSION}; upgrade Unbrace"
            elif kind == BATTERY and len(payload) == 1:
                self.battery_percent = min(payload[0], 100)
            elif kind in _VALUE_TYPES and not is_repeat and (rows := self._count_rows(kind, payload)):
                period_us = SAMPLES_HEADER.unpack_from(payload)[1]
                values += np.frombuffer(payload, _VALUE_TYPES[kind], offset=SAMPLES_HEADER.size).tolist()
                ticks += [(time_us + row * period_us) % TICK_MODULUS for row in range(rows)]
                sample_ends += [end] * rows
        if not ticks:
            return None
        return Decoded(self._columns.to_channels(np.reshape(values, (len(ticks), -1))), np.array(ticks), sample_ends)

    def _count_rows(self, kind: int, payload: bytes) -> int:
        count = self._columns.count
        rows, spare_bytes = divmod(len(payload) - SAMPLES_HEADER.size, count * _VALUE_TYPES[kind].itemsize)
        if rows < 1 or spare_bytes or payload[0] != count:
            sent = payload[0] if payload else 0
            self.problem = f"sends rows of {sent} values, but columns names {count}; make the two agree"
            return 0
        self.problem = None
        return rows
