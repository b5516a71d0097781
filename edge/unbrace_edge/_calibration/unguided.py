"""A calibration from the opening of a recording that no hub guided."""

from collections.abc import Sequence

import numpy as np

from unbrace_edge._body.quaternions import normalized
from unbrace_edge._body.skeleton import Floats
from unbrace_edge._calibration.calibration import Calibration
from unbrace_edge._calibration.geometry import LEAST_TILT_DEG, STILL_DEG, Tilt, mean_orientation, quiet_levels
from unbrace_edge._calibration.guide import HEADING_SEGMENTS, Guide
from unbrace_edge._core.events import Notice
from unbrace_edge._errors import InputError
from unbrace_edge._sensing.grid import BLOCKS_PER_S, Sensed
from unbrace_edge._sensing.sensor import Sensor

OPENING_S = 60
_STANDING_WITHIN_S = 15
_STILL_BLOCKS = BLOCKS_PER_S
_LEAST_STRAIGHTNESS = 0.5
_SUPPLY = (
    "record again, starting with four seconds of standing still and the calibration movement, "
    "or give a saved calibration"
)


def calibrate_from_opening(sensors: Sequence[Sensor], opening: Sequence[Sensed], notices: list[Notice]) -> Calibration:
    """Use the calibration movement if the opening shows it. Failing that, make do with standing and what follows.

    Each item of `opening` is one block.
    """
    guide = Guide(sensors, 0.0)
    for sensed in opening:
        notice = guide.push(sensed, ())
        if notice and guide.result:
            notices.append(Notice(0.0, notice.kind, notice.message))
            return guide.result
        # A second try could mistake sitting still for standing.
        if notice and notice.kind == "calibration_refused":
            break
    return _estimate([sensor for sensor in sensors if sensor.segment], opening, notices)


def _estimate(imus: Sequence[Sensor], opening: Sequence[Sensed], notices: list[Notice]) -> Calibration:
    """In daily life, too, each segment mostly tilts the way that it does in the calibration movement."""
    if len(opening) < _STILL_BLOCKS:
        raise InputError(f"these files are too short to hold a calibration pose; {_SUPPLY}")
    quaternions = normalized(np.array([sensed.quaternions[:, 0, -1] for sensed in opening]))
    emg = np.array([sensed.emg[0, -1] for sensed in opening])
    still = _first_stillness(quaternions)
    standing, _ = mean_orientation(quaternions[still])
    mountings = {}
    for index, sensor in enumerate(imus):
        tilt = Tilt.of(standing[index], quaternions[still.stop :, index], may_turn=True)
        if sensor.segment and tilt.peak_deg >= LEAST_TILT_DEG and tilt.straightness >= _LEAST_STRAIGHTNESS:
            mountings[sensor.name] = tilt.mounting(sensor.segment, standing[index])
    if not any(mounting.segment in HEADING_SEGMENTS for mounting in mountings.values()):
        raise InputError(f"the trunk does not lean in the first {OPENING_S} s, so forward is unknown; {_SUPPLY}")
    left_out = ", ".join(sensor.name for sensor in imus if sensor.name not in mountings)
    message = (
        f"no calibration movement was found, so the stillness at {still.start / BLOCKS_PER_S:.1f} s is taken as "
        f"standing and forward is estimated from what follows{f'; left out: {left_out}' if left_out else ''}"
    )
    notices.append(Notice(0.0, "calibration_estimated", message))
    return Calibration(mountings=mountings, quiet_emg=quiet_levels(emg[still], np.fmax.reduce(emg)))


def _first_stillness(quaternions: Floats) -> slice:
    for start in range(min(len(quaternions) - _STILL_BLOCKS + 1, _STANDING_WITHIN_S * BLOCKS_PER_S)):
        window = slice(start, start + _STILL_BLOCKS)
        if (mean_orientation(quaternions[window])[1] <= STILL_DEG).all():
            return window
    raise InputError(
        f"these files have no calibration pose: no still second in the first {_STANDING_WITHIN_S} s; {_SUPPLY}"
    )
