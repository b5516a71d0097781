"""When a saved calibration still holds."""

import time

from unbrace_edge._calibration.calibration import Calibration, load_calibration
from unbrace_edge._config.schema import Config

_LONGEST_WEAR_S = 16 * 3600.0


def reusable_calibration(config: Config) -> Calibration | None:
    """The saved calibration, unless the sensors have probably been strapped on anew. `InputError` if it is damaged."""
    path, rule = config.located(config.general.calibration), config.general.reuse_calibration
    if rule == "never" or not path.is_file():
        return None
    # The monotonic clock counts from power-on. A wall clock that has jumped can only make this say no.
    if rule == "until-power-off" and not 0 <= time.time() - path.stat().st_mtime < min(
        time.monotonic(), _LONGEST_WEAR_S
    ):
        return None
    calibration = load_calibration(path)
    return calibration if calibration.fits([entry.sensor for entry in config.sensors.values()]) else None
