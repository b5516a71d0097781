"""How to read a path."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from unbrace_edge._config import Config


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """What a file cannot say for itself. All but `use_emg` are for vendor exports.

    Attributes:
        segments: The segment or sEMG site for a file name, pattern, device or channel.
        rate_hz: The rate of files that state none.
        calibration: A saved calibration, for files that do not open with a standing pose.
    """

    use_emg: bool = True
    segments: Mapping[str, str] = field(default_factory=dict)
    rate_hz: float | None = None
    calibration: Path | None = None
    mains_hz: float | None = None

    @staticmethod
    def of(config: "Config | None") -> "ReadOptions":
        """The options that a hub.toml sets."""
        if config is None:
            return ReadOptions()
        # An app names its files and devices after the same tags and addresses that the hub knows them by.
        worn = {
            key: entry.sensor.segment
            for name, entry in config.sensors.items()
            for key in (name, entry.reach.address, (entry.reach.address or "").replace(":", ""))
            if key and entry.sensor.segment
        }
        segments = {**config.export_segments, **{key: worn[key] for key in worn if key not in config.export_segments}}
        return ReadOptions(segments=segments, rate_hz=config.export_rate_hz, mains_hz=config.general.mains_hz)
