"""The one definition each of upright, seated and walking, and every setting of the posture state machine.

Calibration and the state machine both use them. docs/measures.md has the diagram.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Gait = Literal["walking", "running", "pedalling"]


@dataclass(frozen=True, slots=True)
class PostureSettings:
    """Angles are in degrees, and times in blocks of 100 ms. A lean counts from how the wearer has lately stood."""

    # Upright. The stance follows a straighter posture at once, and a more bent one by `drift_deg` a block.
    upright_deg: float = 6
    leg_onset_deg: float = 10
    drift_deg: float = 0.15
    returned_share: float = 0.35
    stooped_deg: float = 45
    lying_deg: float = 55

    # Still: trunk and thighs stay within `still_deg`. A movement is over once it has been still for `settled_blocks`.
    still_deg: float = 5
    settled_blocks: int = 35

    # Seated. A squat or a raised knee is as low as a seat, but is not held for `longest_hold_blocks`.
    seated_thigh_deg: float = 42
    standing_thigh_deg: float = 30
    seated_trunk_deg: float = 55
    low_blocks: int = 6
    resting_thigh_deg: float = 4
    resting_blocks: int = 4
    straightened_share: float = 0.2
    rise_onset_deg: float = 8
    squat_trunk_deg: float = 33
    squat_shank_deg: float = -40
    longest_hold_blocks: int = 100
    # A touch-and-go sit: the thighs come to about a chair's angle, and stop for this share of their time down.
    chair_thigh_deg: float = 86
    stopped_share: float = 0.4

    # Walking. A swing is half a stride. A thigh that swings far, or with the trunk, is bending or sitting.
    smallest_swing_deg: float = 7
    largest_swing_deg: float = 70
    longest_swing_blocks: int = 13
    running_swing_blocks: float = 4.1
    walking_lean_deg: float = 18
    # A step keeps a thigh forward for less than this.
    step_blocks: int = 5

    # Height, where no thigh is measured. A step bounces the trunk by `step_ms2` each way.
    seat_depth_m: float = 0.16
    sure_seat_depth_m: float = 0.25
    seat_tilt_deg: float = 7
    # The hips' whole way, as a multiple of their change of height, beyond which it was a bend.
    detour: float = 1.8
    most_seat_steps: int = 5
    most_seat_shaking_ms2: float = 1.3
    rise_onset_m: float = 0.06
    paused_m_s: float = 0.05
    step_ms2: float = 0.5

    # What counts as a repetition. A slow bend counts at a smaller lean than a quick one, and a brief raise is higher.
    bend_deg: float = 35
    slow_bend_deg: float = 24
    slow_blocks: int = 20
    reaching_arm_deg: float = 55
    lowered_leg_deg: float = 21
    raised_leg_deg: float = 32
    briefly_raised_leg_deg: float = 50
    shortest_blocks: int = 3
    longest_blocks: int = 900

    # What may be cued. Nobody sits or bends by `vigorous_deg` in a block, and everyone gets up from lying slowly.
    hip_shift_deg: float = 3
    hand_on_back_deg: float = -30
    braced_emg: float = 2.5
    vigorous_deg: float = 28
    vigorous_blocks: int = 20
    getting_up_blocks: int = 60


POSTURE = PostureSettings()


def is_upright(lean_deg: float) -> bool:
    """Whether a trunk that leans so far from its stance is upright."""
    return lean_deg <= POSTURE.upright_deg


def is_seated(thigh_deg: float) -> bool:
    """Whether a thigh that is lifted so far from hanging is as on a seat. With two, give the lower."""
    return thigh_deg > POSTURE.seated_thigh_deg


def is_walking(swings_deg: Iterable[float]) -> bool:
    """Whether a leg goes to and fro all through some blocks. Its angle may have any zero and either sign."""
    detector, gaits = GaitDetector(), []
    for swing_deg in swings_deg:
        detector.push(swing_deg)
        gaits.append(detector.gait)
    since_start = gaits[2 * POSTURE.longest_swing_blocks :] or gaits[-1:]
    return bool(since_start) and all(since_start)


class GaitDetector:
    """Follows the turning points of a thigh's swing. Three in a row, soon after one another, make a gait.

    `turns` counts every turning point, whether or not it belonged to a gait.
    """

    def __init__(self) -> None:
        self.gait: Gait | None = None
        self.turns = 0
        self._block = 0
        self._direction = 1.0
        # The block, swing and lift of the furthest point of this swing, and of the last few turning points.
        self._furthest = 0, float("-inf"), 0.0
        self._recent: deque[tuple[int, float, float]] = deque(maxlen=5)
        self._trunk_low_deg, self._trunk_high_deg = float("inf"), float("-inf")

    def push(self, swing_deg: float, lift_deg: float = 0.0, trunk_deg: float = 0.0) -> None:
        """Take the next block. `lift_deg` is that of the lower thigh."""
        self._block += 1
        if trunk_deg < self._trunk_low_deg:
            self._trunk_low_deg = trunk_deg
        if trunk_deg > self._trunk_high_deg:
            self._trunk_high_deg = trunk_deg
        gain_deg = (swing_deg - self._furthest[1]) * self._direction
        if gain_deg >= 0:
            self._furthest = self._block, swing_deg, lift_deg
        elif gain_deg < -POSTURE.smallest_swing_deg:
            self._turn()
            self._direction, self._furthest = -self._direction, (self._block, swing_deg, lift_deg)
            self._trunk_low_deg = self._trunk_high_deg = trunk_deg
        # A turning point shows only a block or two after it.
        if self.gait and self._block - self._recent[-1][0] > POSTURE.longest_swing_blocks + 2:
            self.gait = None

    def _turn(self) -> None:
        recent, (block, swing_deg, _) = self._recent, self._furthest
        if recent:
            blocks, size_deg = block - recent[-1][0], abs(swing_deg - recent[-1][1])
            if (
                blocks > POSTURE.longest_swing_blocks
                or (size_deg > POSTURE.largest_swing_deg and blocks > POSTURE.step_blocks)
                or self._trunk_high_deg - self._trunk_low_deg > POSTURE.walking_lean_deg
            ):
                recent.clear()
        recent.append(self._furthest)
        self.turns += 1
        if len(recent) < 3:
            self.gait = None
        elif min(lift_deg for _, _, lift_deg in recent) > POSTURE.standing_thigh_deg:
            # Shifting in a seat swings a thigh once or twice too.
            self.gait = "pedalling" if len(recent) == recent.maxlen else None
        elif len(recent) > 3 and (block - recent[0][0]) / (len(recent) - 1) < POSTURE.running_swing_blocks:
            self.gait = "running"
        else:
            self.gait = "walking"
