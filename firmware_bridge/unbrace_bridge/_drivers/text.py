"""Lines of numbers from any Arduino-style board, over a serial port or the Nordic UART service."""

import contextlib
import math
import re

import numpy as np

from unbrace_bridge._driver import Advertisement, Driver, Gatt, Protocol
from unbrace_bridge._drivers.columns import TICK_MODULUS, Columns, Names, Rate
from unbrace_bridge._parser import MAX_HELD_BYTES, Decoded, Parser, StreamParser
from unbrace_bridge._samples import StreamLayout

_SERVICE, _TO_DEVICE, _FROM_DEVICE = (f"6e40000{part}-b5a3-f393-e0a9-e50e24dcca9e" for part in "123")
NORDIC_UART = Gatt(_SERVICE, (_FROM_DEVICE,), _TO_DEVICE)

_SEPARATOR = re.compile(rb"[,;\t]")
_LABEL = re.compile(rb"[A-Za-z_][\w.]*[:=] *")
_MOST_BANNER_LINES = 30


class TextLines(Driver, frozen=True):
    """One sample a line. `envelope` says that the sEMG columns are already rectified and smoothed."""

    columns: Names
    rate_hz: Rate | None = None
    envelope: bool = False

    def __post_init__(self) -> None:
        has_raw_emg = not self.envelope and any(name.startswith("emg_") for name in Columns(self.columns).channels)
        if has_raw_emg and self.rate_hz is None:
            raise ValueError("raw sEMG cannot be filtered without its rate; set rate_hz, or envelope = true")

    @property
    def layout(self) -> StreamLayout:
        columns = Columns(self.columns)
        modulus = TICK_MODULUS if columns.tick_s else None
        return StreamLayout(columns.channels, self.rate_hz, columns.tick_s, modulus, self.envelope)

    @property
    def protocol(self) -> Protocol:
        return Protocol(NORDIC_UART, 115_200)

    def parser(self) -> Parser:
        return LineParser(Columns(self.columns))

    @staticmethod
    def recognizes(advertisement: Advertisement) -> bool:
        return NORDIC_UART.service in advertisement.services


class LineParser(StreamParser):
    """Takes whole lines only, since a number that is cut short is still a number. Banners are passed over.

    A line may have up to `spare_cells` more values than there are columns.
    """

    def __init__(self, columns: Columns, spare_cells: int = 0) -> None:
        self._columns = columns
        self._most_cells = columns.count + spare_cells
        self._in_broken_line = True
        self._refused_lines = 0

    def decode(self, buffer: bytes) -> tuple[Decoded | None, int]:
        *lines, rest = buffer.split(b"\n")
        rows, ends = [], []
        position = 0
        for line in lines:
            position += len(line) + 1
            row = None if self._in_broken_line or len(line) > MAX_HELD_BYTES else self._numbers(line)
            self._in_broken_line = False
            if row is None:
                self._refuse(line)
            else:
                self._refused_lines, self.problem = 0, None
                rows.append(row)
                ends.append(position)
        if len(rest) > MAX_HELD_BYTES:
            self._in_broken_line, position = True, len(buffer)
            self.discarded_bytes += len(rest)
            self.problem = "sends no line ends; check the baud rate, and end each sample with println()"
        if not rows:
            return None, position
        table, time_index = np.array(rows), self._columns.time_index
        return Decoded(
            self._columns.to_channels(table), None if time_index is None else table[:, time_index], ends
        ), position

    def _numbers(self, line: bytes) -> list[float] | None:
        count, time_index = self._columns.count, self._columns.time_index
        if b":" in line or b"=" in line:
            line = _LABEL.sub(b"", line)
        cells = _SEPARATOR.split(line)
        if len(cells) == 1:
            cells = line.split()
        elif len(cells) > count and not cells[-1].strip():
            cells.pop()
        if count <= len(cells) <= self._most_cells:
            with contextlib.suppress(ValueError):
                row = [float(cell) if cell.strip() else math.nan for cell in cells[:count]]
                if time_index is None or 0 <= row[time_index] < TICK_MODULUS:
                    return row
        return None

    def _refuse(self, line: bytes) -> None:
        self.discarded_bytes += len(line) + 1
        self._refused_lines += 1
        if self._refused_lines == _MOST_BANNER_LINES:
            example = ascii(line.strip()[:60].decode("latin-1"))
            self.problem = (
                f"sends lines such as {example}, not {self._columns.count} numbers; check columns and the baud rate"
            )
