"""One departure from upright standing. A bend, a reach, a squat, a sit and a raised leg all begin as one."""

from collections import deque
from dataclasses import dataclass

from unbrace_edge._body import POSTURE, is_seated, is_upright
from unbrace_edge._detection.movement.angles import Angles


@dataclass(slots=True)
class Stance:
    """How the wearer has lately stood, in the terms of `Angles`."""

    trunk: float
    thigh: float
    leg: float
    sideways: float


class Excursion:
    """What the body has done since it left `stance` at `first_block`, when the thighs had turned `turns` times."""

    def __init__(self, first_block: int, stance: Stance, first: Angles, turns: int) -> None:
        self.first_block = self.deepest_block = self.highest_block = first_block
        self.stance, self.first_turns = stance, turns
        self.deepest = self.highest = first
        self.lean_deg, self.thigh_deg = first.trunk - stance.trunk, first.thigh
        # For how many blocks the thighs have been as on a seat, and the most so far.
        self.low_blocks = self.most_low_blocks = 0
        # How far the trunk went down, once the machine has had to ask. NaN if no sensor can tell.
        self.fall_m: float | None = None
        self._recent_thighs_deg = deque([first.thigh], POSTURE.resting_blocks)

    def push(self, block: int, now: Angles) -> None:
        """Take the next block."""
        if 2 * now.trunk + now.thigh > 2 * self.deepest.trunk + self.deepest.thigh:
            self.deepest_block, self.deepest = block, now
        if now.leg > self.highest.leg:
            self.highest_block, self.highest = block, now
        self.lean_deg = max(self.lean_deg, now.trunk - self.stance.trunk)
        self.thigh_deg = max(self.thigh_deg, now.thigh)
        self.low_blocks = self.low_blocks + 1 if is_seated(now.thigh) else 0
        self.most_low_blocks = max(self.most_low_blocks, self.low_blocks)
        self._recent_thighs_deg.append(now.thigh)

    @property
    def may_be_one_leg(self) -> bool:
        """Whether a leg may have been lifted. With one thigh, only the lack of a lean tells that from sinking."""
        if self.highest.thighs != 1:
            return not is_seated(self.highest.thigh) and self.highest.trunk < POSTURE.seated_trunk_deg
        return self.lean_deg < POSTURE.walking_lean_deg

    def has_sat(self, now: Angles, still_blocks: int) -> bool:
        """Whether a seat must be bearing the weight: the trunk straightens while the hips stay down, or they stay."""
        if self.low_blocks < POSTURE.low_blocks or now.trunk > POSTURE.seated_trunk_deg:
            return False
        if not (now.thighs or now.has_chest):
            # A belt tips either way on a seat, so its tilt says nothing.
            return self._is_resting
        is_hip_hiked = now.thighs == 1 and abs(now.sideways - self.stance.sideways) > 2 * POSTURE.hip_shift_deg
        is_balancing = is_hip_hiked and self.may_be_one_leg
        if still_blocks >= (POSTURE.longest_hold_blocks if is_balancing or may_squat(now) else POSTURE.settled_blocks):
            return True
        straightened_deg = self.stance.trunk + self.lean_deg - now.trunk
        share = POSTURE.returned_share if may_squat(now) else POSTURE.straightened_share
        has_straightened = straightened_deg > max(POSTURE.still_deg, share * self.lean_deg)
        has_leaned = now.thighs != 1 or not is_upright(self.lean_deg)
        return has_leaned and has_straightened and now.trunk < POSTURE.stooped_deg and self._is_resting

    @property
    def _is_resting(self) -> bool:
        """A seat stops the thighs, which on a stair or in a squat keep moving."""
        return max(self._recent_thighs_deg) - min(self._recent_thighs_deg) < POSTURE.resting_thigh_deg

    def is_coming_up(self, now: Angles) -> bool:
        """Whether the thighs have left their lowest position."""
        return now.thigh < min(self.thigh_deg, 90) - POSTURE.rise_onset_deg

    def has_returned(self, now: Angles, share: float = POSTURE.returned_share) -> bool:
        """Whether trunk and legs are all back within `share` of the furthest that they went."""
        stance, lean_deg = self.stance, now.trunk - self.stance.trunk
        return (
            (is_upright(lean_deg) or lean_deg < share * self.lean_deg)
            and now.thigh - stance.thigh < max(POSTURE.leg_onset_deg, share * (min(self.thigh_deg, 90) - stance.thigh))
            and now.leg - stance.leg < max(POSTURE.leg_onset_deg, share * (self.highest.leg - stance.leg))
        )

    def blocks_on_a_seat(self, blocks: list[Angles], seat_deg: float | None) -> list[int]:
        """Which of its `blocks` were on a seat, if it was a touch-and-go sit. The trunk's angles are those of a squat.

        But a chair stops the thighs when they are about level, whereas a squat goes deeper or turns round smoothly.
        `seat_deg` is the thighs' angle on a chair that is known to be behind the wearer, where any touch will do.
        """
        lowest = [index for index, one in enumerate(blocks) if one.thigh > self.thigh_deg - POSTURE.rise_onset_deg]
        if not (self.deepest.thighs and lowest):
            return []
        # Nobody sits and rises without leaning, or in an instant as in a jump.
        has_leaned = not is_upright(self.lean_deg) and self.stance.trunk + self.lean_deg > POSTURE.walking_lean_deg
        is_gradual = min(lowest[0], len(blocks) - 1 - lowest[-1]) >= POSTURE.shortest_blocks
        bottom = blocks[lowest[len(lowest) // 2]]
        is_crouching = bottom.trunk > POSTURE.seated_trunk_deg or bottom.shank < POSTURE.squat_shank_deg
        if is_crouching or not (has_leaned and is_gradual):
            return []
        is_known_chair = seat_deg is not None and abs(self.thigh_deg - seat_deg) < POSTURE.leg_onset_deg
        is_level = abs(self.thigh_deg - POSTURE.chair_thigh_deg) < POSTURE.rise_onset_deg
        has_stopped = POSTURE.stopped_share * self.most_low_blocks <= len(lowest) < POSTURE.slow_blocks
        return lowest if is_known_chair or (is_level and has_stopped and self._was_low) else []

    @property
    def _was_low(self) -> bool:
        return self.most_low_blocks > POSTURE.low_blocks

    def activity(self, blocks: list[Angles], turns: int, *, follows_steps: bool) -> str | None:
        """What its `blocks` were, now that the wearer is back without having sat. `turns` is the thighs' count."""
        deepest, lean_deg = self.deepest, self.lean_deg
        if self.may_be_one_leg and self.highest.leg > POSTURE.raised_leg_deg:
            raised = sum(angles.leg > POSTURE.lowered_leg_deg for angles in blocks)
            is_high = self.highest.leg > POSTURE.briefly_raised_leg_deg
            least = POSTURE.low_blocks + 1 if is_high else POSTURE.longest_swing_blocks + 2
            if raised > (POSTURE.settled_blocks if follows_steps else least):
                return "one_leg_stand"
        # Going down and up turns a thigh twice. A deep bend may take a few steps as well, but a run takes more.
        if turns - self.first_turns > 3 + (
            len(blocks) // POSTURE.longest_swing_blocks if lean_deg > POSTURE.stooped_deg else 0
        ):
            return None
        if self._was_low and (deepest.thighs != 1 or not self.may_be_one_leg):
            return "bend_down"
        leaning = sum(angles.trunk - self.stance.trunk > lean_deg / 2 for angles in blocks)
        if leaning < POSTURE.step_blocks or is_upright(lean_deg):
            return None
        is_reaching = deepest.arm > POSTURE.reaching_arm_deg and deepest.thigh < POSTURE.standing_thigh_deg
        if is_reaching and lean_deg < POSTURE.seated_trunk_deg:
            return "reach_forward"
        least_deg = POSTURE.slow_bend_deg if leaning >= POSTURE.slow_blocks else POSTURE.bend_deg
        # Without the height, a lean of any size may have been a sit or a rise.
        is_bend = deepest.shows_height and min(lean_deg, self.stance.trunk + lean_deg) > least_deg
        return "bend_down" if is_bend else None


def may_squat(now: Angles) -> bool:
    """A squat is held with the trunk forward, or the knees far over the feet."""
    return now.trunk > POSTURE.squat_trunk_deg or now.shank < POSTURE.squat_shank_deg
