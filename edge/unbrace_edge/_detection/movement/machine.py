"""The posture state machine. Its state says what is under way, and its transitions say what has finished.

docs/measures.md has the diagram, and `PostureSettings` the thresholds.
"""

from math import isnan, nan
from typing import Literal, NamedTuple

from unbrace_edge._body import BLOCK_S, POSTURE, GaitDetector, Posture, Repetition, is_seated, is_upright
from unbrace_edge._detection.movement.angles import Angles
from unbrace_edge._detection.movement.excursion import Excursion, Stance, may_squat
from unbrace_edge._detection.movement.height import SEATED_THIGH_DEG, HeightTracker
from unbrace_edge._detection.movement.segmenter import Segmenter, Slope

BEND, REACH, SIT, RISE, ONE_LEG = "bend_down", "reach_forward", "stand_to_sit", "sit_to_stand", "one_leg_stand"
TRANSITION = "transition"
GEOMETRIC_ACTIVITIES = frozenset({BEND, REACH, SIT, RISE, ONE_LEG, TRANSITION})

# In "moving" the wearer has left upright standing, and has neither come back nor sat down.
State = Literal["standing", "walking", "moving", "seated", "rising", "lying", "pedalling"]
_ON_A_SEAT = ("seated", "rising")


class UnderWay(NamedTuple):
    """What may be going on in one block. A cue cannot wait for a repetition, so the first few degrees must do.

    Attributes:
        activities: Those of `GEOMETRIC_ACTIVITIES` that may be under way.
        is_clear: Whether one of them surely is, whatever a model calls it.
        forbids_cues: Whether the wearer is lying, running or pedalling.
        likely: Those that it already looks like. It is empty while a sit and a bend still look alike.
        may_wait: Whether the movement is still on its way out, so that a cue has time to learn its name.
    """

    activities: frozenset[str] = frozenset()
    is_clear: bool = False
    forbids_cues: bool = False
    likely: frozenset[str] = frozenset()
    may_wait: bool = False


NOTHING = UnderWay()
_NO_CUES = UnderWay(forbids_cues=True)
_SURELY = {name: UnderWay(frozenset({name}), True, False, frozenset({name})) for name in GEOMETRIC_ACTIVITIES}
_SITS, _BENDS = frozenset({SIT}), frozenset({BEND, REACH})


class PostureMachine:
    """Follows an unbroken run of blocks, which may start at any moment of any movement."""

    def __init__(self, block: int, first: Angles) -> None:
        # With no thigh, the state follows a second or more behind `now`, as each block's height becomes known.
        self.now = self._known = first
        self._block = block
        self._heights = HeightTracker(first) if first.shows_height and not first.thighs else None
        self._segmenter, self._steps = Segmenter(block, first), GaitDetector()
        self._live_steps = self._heights.steps if self._heights else self._steps
        self._still_at, self._still_blocks = first, 0
        # For how many blocks a thigh has sunk, a leg has been raised and the hips have tipped, against the stance.
        self._sunk_blocks = self._raised_blocks = self._tipped_blocks = 0
        self._quiet_until, self._furthest_deg = 0, 0.0
        self._last_step = self._step_before_excursion = block - POSTURE.longest_blocks
        self._stance = Stance(first.trunk, first.thigh, first.leg, first.sideways)
        self._excursion = Excursion(block, self._stance, first, 0)
        self._seat_deg, self._seated_since, self._last_seated = first.thigh, block, block
        self._last_rise = self._last_step
        self.state: State = "lying"
        if not first.is_lying:
            self._start_afresh(first)

    def push(self, now: Angles) -> list[Repetition]:
        """Take the next block, and give the repetitions that have ended."""
        self.now = now
        self._block += 1
        lean_deg = now.trunk - self._stance.trunk
        if lean_deg > self._furthest_deg or (is_upright(lean_deg) and not is_seated(now.thigh)):
            self._furthest_deg = lean_deg
        if now.is_lying:
            self._quiet_until = self._block + POSTURE.getting_up_blocks
        return self._advance_through(self._heights.push(now)) if self._heights else self._advance(now)

    def interrupt(self) -> list[Repetition]:
        """The movements that had been recognized, and were as good as over."""
        ended = self._advance_through(self._heights.finish()) if self._heights else []
        return ended + self._segmenter.ended(self._block, at_once=True)

    def finish(self) -> list[Repetition]:
        """The same, and the best guess at a movement that the end of the data cuts short."""
        ended = self._advance_through(self._heights.finish()) if self._heights else []
        now, excursion = self._known, self._excursion
        if self.state == "moving":
            is_down = is_seated(now.thigh) and not (excursion.is_coming_up(now) or may_squat(now))
            if is_down and self._still_blocks > 1 and (now.thighs != 1 or not is_upright(2 * excursion.lean_deg)):
                self._sit_down(now)
            elif excursion.has_returned(now, 0.5) or (now.thighs == 2 and now.leg > POSTURE.raised_leg_deg):
                self._come_back(now)
        elif self.state == "rising" and not is_seated(now.thigh):
            self._get_up(now)
        return ended + self._segmenter.ended(self._block, at_once=True)

    @property
    def posture(self) -> Posture | None:
        """The state in the words that decisions carry."""
        state, now, gait = self.state, self.now, self._live_steps.gait
        if now.is_lying:
            return "lying"
        if not now.shows_height:
            return None
        if state == "pedalling" or gait == "running":
            return "other"
        if state in _ON_A_SEAT:
            return "sitting"
        if now.trunk > POSTURE.stooped_deg:
            return "other"
        return "walking" if gait else "other" if is_seated(now.thigh) else "standing"

    @property
    def under_way(self) -> UnderWay:
        """What the state allows a cue to be about."""
        state, now, ending = self.state, self.now, self._segmenter.ending
        if now.is_lying or state == "pedalling" or self._live_steps.gait == "running":
            return _NO_CUES
        if self._block < self._quiet_until:
            return NOTHING
        if not now.thighs:
            return self._trunk_activities(now)
        if state == "rising":
            return _SURELY[RISE]._replace(is_clear=not is_seated(now.thigh))
        if ending and ending != ONE_LEG and state != "moving":
            return _SURELY[ending]
        if state in ("seated", "walking"):
            return NOTHING
        return self._standing_activities(now)

    def _advance_through(self, blocks: list[Angles]) -> list[Repetition]:
        return [repetition for block in blocks for repetition in self._advance(block)]

    def _advance(self, now: Angles) -> list[Repetition]:
        was_mistaken = not now.thighs and abs(now.thigh - self._known.thigh) == SEATED_THIGH_DEG
        self._observe(now)
        if now.is_lying or self._steps.gait == "pedalling":
            if now.is_lying and self.state == "moving" and self._excursion.low_blocks >= POSTURE.low_blocks:
                self._sit_down(now)
            self.state = "lying" if now.is_lying else "pedalling"
            return self._segmenter.ended(self._block, at_once=True)
        if was_mistaken or self.state in ("lying", "pedalling"):
            self._start_afresh(now)
        elif self.state == "moving":
            self._from_moving(now)
        elif self.state in _ON_A_SEAT:
            self._from_seat(now)
        else:
            self._from_upright(now)
        return self._segmenter.ended(self._block) if self._segmenter.ending else []

    def _observe(self, now: Angles) -> None:
        last, self._known, stance, still_at = self._known, now, self._stance, self._still_at
        self._segmenter.append(now)
        self._steps.push(now.stride, now.thigh, now.trunk)
        if abs(now.trunk - still_at.trunk) > POSTURE.still_deg or abs(now.thigh - still_at.thigh) > POSTURE.still_deg:
            self._still_at, self._still_blocks = now, 0
        else:
            self._still_blocks += 1
        is_stepping_down = self._steps.gait and now.thigh < last.thigh - 1
        has_sunk = now.thigh - stance.thigh > POSTURE.leg_onset_deg and not is_stepping_down
        self._sunk_blocks = self._sunk_blocks + 1 if has_sunk else 0
        self._raised_blocks = self._raised_blocks + 1 if now.leg - stance.leg > POSTURE.leg_onset_deg else 0
        is_tipped = abs(now.sideways - stance.sideways) > POSTURE.hip_shift_deg
        self._tipped_blocks = self._tipped_blocks + 1 if is_tipped else 0
        if self._steps.gait or now.leg > POSTURE.raised_leg_deg:
            if self._steps.gait or self._last_step < self._segmenter.block - 1:
                self._segmenter.withdraw()
            self._last_step = self._segmenter.block
        change_deg = max(abs(now.trunk - last.trunk), abs(now.thigh - last.thigh), abs(now.stride - last.stride))
        if change_deg > POSTURE.vigorous_deg:
            self._quiet_until = max(self._quiet_until, self._segmenter.block + POSTURE.vigorous_blocks)

    # Transitions

    def _from_upright(self, now: Angles) -> None:
        stance, drift_deg = self._stance, POSTURE.drift_deg
        stance.trunk = now.trunk if now.trunk < stance.trunk + drift_deg else stance.trunk + drift_deg
        stance.thigh = now.thigh if now.thigh < stance.thigh + drift_deg else stance.thigh + drift_deg
        stance.leg = now.leg if now.leg < stance.leg + drift_deg else stance.leg + drift_deg
        stance.sideways += drift_deg if now.sideways > stance.sideways else -drift_deg
        if self._steps.gait:
            self.state = "walking"
            leaves = now.trunk - stance.trunk > POSTURE.walking_lean_deg or self._sunk_blocks >= 2 * POSTURE.step_blocks
        else:
            self.state = "standing"
            leaves = not is_upright(now.trunk - stance.trunk) or bool(self._sunk_blocks or self._raised_blocks)
        if leaves:
            self.state, self._step_before_excursion = "moving", self._last_step
            # Out of a walk it shows late, so it takes in the blocks since the thighs began to sink.
            first_block = self._segmenter.block - min(max(self._sunk_blocks - 1, 0), POSTURE.slow_blocks)
            first, *later = self._segmenter.between(first_block, self._segmenter.block)
            self._excursion = Excursion(first_block, stance, first, self._steps.turns)
            for block, angles in enumerate(later, first_block + 1):
                self._excursion.push(block, angles)

    def _from_moving(self, now: Angles) -> None:
        excursion = self._excursion
        excursion.push(self._segmenter.block, now)
        is_nearly_upright = now.trunk - excursion.stance.trunk < POSTURE.walking_lean_deg
        is_stepping = self._steps.gait and self._steps.turns > excursion.first_turns + 1 and not is_seated(now.thigh)
        # A slight stoop that lasts is simply how the wearer stands.
        is_habit = self._still_blocks > POSTURE.settled_blocks and max(now.leg, now.thigh) < POSTURE.standing_thigh_deg
        if excursion.has_sat(now, self._still_blocks) and not self._stands_on_one_leg(now):
            self._sit_down(now)
        elif excursion.has_returned(now) or (is_nearly_upright and (is_stepping or is_habit)):
            self._come_back(now)

    def _stands_on_one_leg(self, now: Angles) -> bool:
        """One level thigh under a trunk that never leaned is a raised knee, unless the body has gone down."""
        excursion = self._excursion
        has_leaned = not (is_upright(excursion.lean_deg) or is_upright(excursion.stance.trunk + excursion.lean_deg))
        if now.thighs != 1 or has_leaned or self._still_blocks >= POSTURE.longest_hold_blocks:
            return False
        if excursion.fall_m is None:
            speeds_m_s = self._segmenter.vertical_speeds_m_s(excursion.first_block, self._segmenter.block)
            excursion.fall_m = nan if speeds_m_s is None else -float(speeds_m_s.sum()) * BLOCK_S
        return isnan(excursion.fall_m) or excursion.fall_m < POSTURE.rise_onset_m

    def _from_seat(self, now: Angles) -> None:
        self._seat_deg = max(min(now.thigh, 90), self._seat_deg - POSTURE.drift_deg)
        if is_seated(now.thigh):
            self._last_seated = self._segmenter.block
        if now.thigh < POSTURE.standing_thigh_deg:
            self._get_up(now)
        else:
            self.state = "rising" if self._seat_deg - now.thigh > POSTURE.rise_onset_deg else "seated"

    def _start_afresh(self, now: Angles) -> None:
        if is_seated(now.thigh) and now.trunk < POSTURE.seated_trunk_deg:
            self._enter_seated(self._segmenter.block)
        else:
            self._enter_standing(now)

    def _enter_seated(self, since: int) -> None:
        self.state, self._seat_deg = "seated", min(self._known.thigh, 90)
        self._seated_since, self._last_seated = since, self._segmenter.block

    def _enter_standing(self, now: Angles) -> None:
        self.state = "walking" if self._steps.gait else "standing"
        self._stance = Stance(now.trunk, now.thigh, now.leg, self._stance.sideways)
        self._sunk_blocks = self._raised_blocks = 0

    # Transitions that finish a movement

    def _sit_down(self, now: Angles) -> None:
        excursion = self._excursion
        middle, upright_deg = self._segmenter.block - excursion.low_blocks, excursion.stance.trunk
        before = Slope(_from_standing, upright_deg + POSTURE.standing_thigh_deg)
        seated_trunk_deg = max(min(upright_deg + POSTURE.walking_lean_deg, now.trunk + POSTURE.still_deg), 0)
        self._segmenter.withdraw()
        self._segmenter.add(SIT, middle, before, Slope(_from_sitting, seated_trunk_deg - min(now.thigh, 90)))
        self._enter_seated(middle)

    def _get_up(self, now: Angles) -> None:
        middle = self._last_seated
        # Data that begins with a thigh on its way down may be a step.
        if middle - self._seated_since >= POSTURE.step_blocks - 1:
            seated = self._segmenter.between(middle - POSTURE.settled_blocks, middle) or [now]
            before = Slope(_from_sitting, min(map(_from_sitting, seated)) + POSTURE.leg_onset_deg)
            self._segmenter.add(RISE, middle, before, Slope(_from_standing, POSTURE.bend_deg))
            self._last_rise = self._segmenter.block
        self._enter_standing(now)

    def _come_back(self, now: Angles) -> None:
        excursion, segmenter = self._excursion, self._segmenter
        blocks = segmenter.between(excursion.first_block, segmenter.block)
        is_whole = segmenter.block - excursion.first_block < POSTURE.longest_blocks
        follows_steps = excursion.first_block - self._step_before_excursion < POSTURE.slow_blocks
        activity = excursion.activity(blocks, self._steps.turns, follows_steps=follows_steps) if is_whole else None
        # Straight after a rise, the chair is still behind.
        seat_deg = self._seat_deg if excursion.first_block - self._last_rise < POSTURE.slow_blocks else None
        if is_whole and not self._steps.gait and (on_seat := excursion.blocks_on_a_seat(blocks, seat_deg)):
            standing = Slope(_from_standing, excursion.stance.trunk + POSTURE.standing_thigh_deg)
            seated = Slope(_from_sitting, min(_from_sitting(blocks[at]) for at in on_seat) + POSTURE.leg_onset_deg)
            segmenter.add(SIT, excursion.first_block + on_seat[0] - 1, standing, seated)
            segmenter.add(RISE, excursion.first_block + on_seat[-1] + 1, seated, standing)
            if seat_deg is not None:
                self._last_rise = segmenter.block
        elif activity == ONE_LEG:
            # A brief raise was a step if another follows.
            wait_blocks = POSTURE.slow_blocks if len(blocks) < POSTURE.settled_blocks else 0
            slope = Slope(_leg, POSTURE.lowered_leg_deg)
            segmenter.add(activity, excursion.highest_block, slope, slope, wait_blocks)
        elif activity:
            if excursion.deepest.thigh > 2 * excursion.lean_deg:
                slope = Slope(_from_standing, excursion.stance.trunk + POSTURE.standing_thigh_deg)
            else:
                slope = Slope(_trunk, excursion.stance.trunk + min(2 * POSTURE.upright_deg, excursion.lean_deg / 3))
            segmenter.add(activity, excursion.deepest_block, slope, slope)
        self._enter_standing(now)

    # What is under way

    def _trunk_activities(self, now: Angles) -> UnderWay:
        """With no thigh. The state is from before the movement, so the lean and the height so far must tell."""
        heights, walks = self._heights, bool(self._live_steps.gait)
        moved_m = heights.moved_m if heights and not walks else 0.0
        still_blocks = heights.still_blocks if heights else self._still_blocks
        if (ending := self._segmenter.ending) and still_blocks < POSTURE.step_blocks and not walks:
            return _SURELY[ending]
        if self.state in _ON_A_SEAT:
            return _SURELY[RISE] if moved_m > POSTURE.rise_onset_m else NOTHING
        lean_deg = now.trunk - self._stance.trunk
        leans = _leans(lean_deg, walks=walks)
        if (leans and still_blocks < POSTURE.settled_blocks) or moved_m < -POSTURE.rise_onset_m:
            sink_deg = SEATED_THIGH_DEG * min(-moved_m / (2 * POSTURE.seat_depth_m), 1)
            # A slow sit shows its height late, so only a lean deeper than a slow sit's looks like a bend.
            looks_like = _likely(lean_deg, self._furthest_deg, sink_deg) if heights else frozenset()
            likely = looks_like if lean_deg > POSTURE.seated_trunk_deg else looks_like - _BENDS
            return UnderWay(_BENDS | {SIT, RISE}, is_clear=lean_deg > POSTURE.slow_bend_deg, likely=likely)
        return self._standing_activities(now) if self.state == "standing" else NOTHING

    def _standing_activities(self, now: Angles) -> UnderWay:
        activities, is_clear, walks = [], False, bool(self._steps.gait)
        held_blocks = POSTURE.step_blocks * (2 if walks else 1)
        lean_deg, sink_deg = now.trunk - self._stance.trunk, now.thigh - self._stance.thigh
        leans = self.state == "moving" and _leans(lean_deg, walks=walks)
        sinks = self._sunk_blocks >= held_blocks
        if (leans or sinks) and self._still_blocks < POSTURE.settled_blocks:
            activities.append(BEND)
            # People lean and sink to balance. A single thigh cannot show that.
            if now.thighs < 2 or now.leg < POSTURE.lowered_leg_deg:
                activities.append(SIT)
                if self._excursion.most_low_blocks and self._excursion.is_coming_up(now):
                    activities.append(RISE)
                is_clear = max(lean_deg, sink_deg if sinks and not walks else 0) > POSTURE.slow_bend_deg
        if not walks:
            if (leans and activities) or now.arm > POSTURE.stooped_deg:
                activities.append(REACH)
            # The leg that lifts may carry no sensor, and then only the hips show it. Tipped shoulders say too little.
            hips_tip = now.thighs < 2 and not isnan(now.pelvis) and self._tipped_blocks >= held_blocks
            if self._raised_blocks >= held_blocks or hips_tip:
                activities.append(ONE_LEG)
            if now.arm < POSTURE.hand_on_back_deg or now.lumbar_emg > POSTURE.braced_emg:
                activities.append(TRANSITION)
        if not activities:
            return NOTHING
        is_reaching = now.arm > POSTURE.reaching_arm_deg and not sinks
        likely = _BENDS if is_reaching else _likely(lean_deg, self._furthest_deg, sink_deg)
        if not now.thighs:
            return UnderWay(frozenset(activities), is_clear)
        may_wait = self._furthest_deg - lean_deg <= POSTURE.resting_thigh_deg and not _is_well_down(now.thigh)
        return UnderWay(frozenset(activities), is_clear, likely=likely, may_wait=may_wait)


def _leans(lean_deg: float, *, walks: bool) -> bool:
    return lean_deg > POSTURE.walking_lean_deg if walks else not is_upright(lean_deg)


def _is_well_down(thigh_deg: float) -> bool:
    """Until a little past the angle of the highest seat, the model still takes many slow sits for bends."""
    return is_seated(thigh_deg - POSTURE.leg_onset_deg)


def _likely(lean_deg: float, furthest_deg: float, sink_deg: float) -> frozenset[str]:
    """Once the hips are low, the trunk straightens in a sit and not in a squat. Until then only a stoop is plain."""
    if not is_seated(sink_deg):
        return _BENDS if lean_deg > POSTURE.walking_lean_deg + 2 * sink_deg else frozenset()
    if furthest_deg - lean_deg > POSTURE.resting_thigh_deg:
        return _SITS
    if is_upright(furthest_deg) or (lean_deg <= POSTURE.seated_trunk_deg and not _is_well_down(sink_deg)):
        return frozenset()
    # There is no time left to wait, so between a sit and a squat the model decides.
    return _SITS | _BENDS if sink_deg > lean_deg else _BENDS


def _trunk(angles: Angles) -> float:
    return angles.trunk


def _leg(angles: Angles) -> float:
    return angles.leg


def _from_standing(angles: Angles) -> float:
    return angles.trunk + angles.thigh


def _from_sitting(angles: Angles) -> float:
    """Leaning back, or lying down, is no part of a sit or a rise."""
    return max(angles.trunk, -POSTURE.upright_deg) - min(angles.thigh, 90)
