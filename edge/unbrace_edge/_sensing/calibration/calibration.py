"""What a calibration finds, and its file."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

import msgspec

from unbrace_edge._body import EMG_SITES, SEGMENTS
from unbrace_edge._errors import InputError, unknown_name
from unbrace_edge._files import replace_atomically
from unbrace_edge._sensing.sensor import Sensor
from unbrace_edge._versions import check_version

FORMAT_VERSION = 1
_MAX_BYTES = 100_000


class Mounting(msgspec.Struct, frozen=True, omit_defaults=True):
    """How one sensor sits. `quaternion` turns the segment's frame, the body's when standing, into the sensor's.

    `north_rad` turns the sensor's heading onto the shared one. It lasts only as long as the sensor stays on.
    `evidence_deg` is how much movement bears its forward out. The guided movement's is left out.
    """

    segment: str
    quaternion: tuple[float, float, float, float]
    north_rad: Annotated[float, msgspec.Meta(ge=-7, le=7)] | None = None
    evidence_deg: Annotated[float, msgspec.Meta(ge=0, le=1e6)] | None = None

    def __post_init__(self) -> None:
        if self.segment not in SEGMENTS:
            raise InputError(unknown_name("segment", self.segment, SEGMENTS))
        if not abs(math.hypot(*self.quaternion) - 1) < 0.01:
            raise InputError("a mounting is not a unit quaternion")


class Calibration(msgspec.Struct, frozen=True, kw_only=True):
    """A mounting for each IMU by its name, and each sEMG site's envelope in quiet standing."""

    format_version: int = FORMAT_VERSION
    mountings: dict[str, Mounting]
    quiet_emg: dict[str, Annotated[float, msgspec.Meta(ge=1e-15, le=1e15)]] = {}

    def __post_init__(self) -> None:
        for site in self.quiet_emg:
            if site not in EMG_SITES:
                raise InputError(unknown_name("sEMG site", site, EMG_SITES))

    def mounting_of(self, sensor: Sensor) -> Mounting | None:
        """The sensor's mounting, unless it has none or has moved to another segment."""
        mounting = self.mountings.get(sensor.name)
        return mounting if mounting and mounting.segment == sensor.segment else None

    def fits(self, sensors: Sequence[Sensor]) -> bool:
        """Whether it covers every one of these IMUs and sEMG sites."""
        sites = {site for sensor in sensors for site in sensor.emg_sites}
        return sites <= set(self.quiet_emg) and all(self.mounting_of(sensor) for sensor in sensors if sensor.segment)

    def without_heading_offsets(self) -> "Calibration":
        """What still holds after the sensors have been switched off."""
        mountings = {name: msgspec.structs.replace(found, north_rad=None) for name, found in self.mountings.items()}
        return Calibration(mountings=mountings, quiet_emg=self.quiet_emg)


def save_calibration(path: Path, calibration: Calibration, origin: Mapping[str, object] | None = None) -> None:
    """Replace the file at `path` in one step. `origin` is stored under that key, for the caller to read back."""
    content = msgspec.to_builtins(calibration.without_heading_offsets()) | ({"origin": dict(origin)} if origin else {})
    text = msgspec.json.format(msgspec.json.encode(content), indent=1)
    replace_atomically(path, text + b"\n", private=True)


def load_calibration(path: Path) -> Calibration:
    """Read a file that `save_calibration` wrote."""
    from unbrace_edge._text import read_text

    text = read_text(path, _MAX_BYTES)
    try:
        check_version(text, path, FORMAT_VERSION)
        return msgspec.json.decode(text, type=Calibration).without_heading_offsets()
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path} is not a usable calibration ({error}); calibrate again") from error
