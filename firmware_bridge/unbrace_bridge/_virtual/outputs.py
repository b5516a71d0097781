"""Virtual things that vibrate."""

from collections.abc import Callable
from itertools import pairwise

from unbrace_bridge._driver import Advertisement
from unbrace_bridge._outputs import drv2605
from unbrace_bridge._outputs.remote import ALERT_LEVEL, ALERT_SERVICE


class VirtualWristband:
    """A BLE device with the Immediate Alert service. `levels` holds each level that was written, and when."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self.levels: list[tuple[int, float]] = []
        self._clock = clock

    @property
    def is_on(self) -> bool:
        """Whether it vibrates."""
        return bool(self.levels and self.levels[-1][0])

    def pulses_s(self) -> list[float]:
        """The length of each pulse that has ended."""
        return [end_s - start_s for (level, start_s), (_, end_s) in pairwise(self.levels) if level]

    def obey(self, data: bytes | None, characteristic: str | None = None) -> bytes:
        """Take a write."""
        self.levels += [(level, self._clock()) for level in data or b""]
        return b""

    def characteristics(self) -> dict[str, list[str]]:
        """The UUID and the BlueZ flags of its one characteristic."""
        return {ALERT_LEVEL: ["write-without-response"]}

    def advertisement(self, address: str) -> Advertisement:
        """What a scan hears of it."""
        return Advertisement(address, "Wristband", (ALERT_SERVICE,))


class VirtualDrv2605:
    """Stands in for `smbus2.SMBus` with one chip on it. `played` holds the effects of each sequence that was begun."""

    def __init__(self) -> None:
        self.registers = bytearray(0x23)
        self.registers[drv2605.STATUS], self.registers[drv2605.MODE] = 0xE0, 0x40
        self.played: list[list[int]] = []

    def open(self, bus: int) -> None:
        """Any bus has the chip."""

    def close(self) -> None:
        """The chip keeps its state."""

    def read_byte_data(self, address: int, register: int) -> int:
        """Read one register."""
        return self.registers[register]

    def write_byte_data(self, address: int, register: int, value: int) -> None:
        """Write one register."""
        self.write_i2c_block_data(address, register, [value])

    def write_i2c_block_data(self, address: int, register: int, values: list[int]) -> None:
        """Write registers that follow one another."""
        if address != drv2605.ADDRESS:
            raise OSError(121, "Remote I/O error")
        self.registers[register : register + len(values)] = values
        if register == drv2605.GO and values[0] and self.registers[drv2605.MODE] == 0:
            self.played.append(list(self.registers[drv2605.SEQUENCE : drv2605.GO].partition(b"\0")[0]))
