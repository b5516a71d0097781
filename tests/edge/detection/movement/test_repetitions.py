import pickle
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.edge.detection.movement.drawn import (
    BENT,
    KNEE_UP,
    LEANING,
    SEATED,
    STANDING,
    drawn,
    found_in,
    sit_and_rise,
    strides,
    there_and_back,
)
from unbrace_edge._body import AXIS_INDEX, Pose, parse_sensor_set
from unbrace_edge._body.postures import is_walking
from unbrace_edge._detection import MovementTracker, find_movements
from unbrace_edge._simulation.posture import arms, legs, trunk

SETS = ["full", "back-3", "compact-4", "chest,left_thigh,right_thigh,left_forearm,right_forearm"]
SQUATTING = trunk("bend", 45) | legs(90, -45)
STAIRS = strides(20, 1.8, 35, 30)


def activities(pose, sensors="full"):
    return [repetition.activity for repetition in found_in(pose, sensors)]


@pytest.mark.parametrize("sensors", SETS)
@pytest.mark.parametrize(
    ("pose", "expected"),
    [
        pytest.param(there_and_back(BENT), ["bend_down"], id="bend"),
        pytest.param(there_and_back(BENT, hold_s=40), ["bend_down"], id="held bend"),
        pytest.param(there_and_back(trunk("bend", 30), travel_s=4), ["bend_down"], id="guarded bend"),
        pytest.param(there_and_back(SQUATTING, hold_s=4), ["bend_down"], id="squat"),
        pytest.param(sit_and_rise(), ["stand_to_sit", "sit_to_stand"], id="sit"),
        pytest.param(sit_and_rise(legs(80, -10), pace=0.4), ["stand_to_sit", "sit_to_stand"], id="guarded sit"),
        pytest.param(sit_and_rise()[300:], ["sit_to_stand"], id="begins seated"),
        pytest.param(sit_and_rise()[:200], ["stand_to_sit"], id="ends seated"),
        pytest.param(there_and_back(BENT)[170:], [], id="begins bent"),
        pytest.param(there_and_back(KNEE_UP, 0.8, 2), ["one_leg_stand"], id="one leg"),
        pytest.param(drawn((2, LEANING), (2, SEATED), (2, SEATED), first=SEATED), [], id="leans in a seat"),
        pytest.param(strides(20, 1.1, 8, 22), [], id="walk"),
        pytest.param(STAIRS, [], id="stairs"),
    ],
)
def test_movements_are_told_apart(pose, expected, sensors):
    assert activities(pose, sensors) == expected


def test_a_rise_is_not_taken_for_steps_before_the_next_quick_sit():
    leaning = trunk("bend", 21) | legs(80, -15)
    cycle = ((0.6, leaning), (0.4, SEATED), (0.3, SEATED), (0.4, leaning), (0.6, STANDING), (0.2, STANDING))
    assert activities(drawn(*cycle * 5), "back-3") == ["stand_to_sit", "sit_to_stand"] * 5


def test_a_reach_needs_an_arm_to_show():
    pose = there_and_back(trunk("bend", 38) | arms((90, 0), (90, 0)))
    assert (activities(pose), activities(pose, "back-3")) == (["reach_forward"], ["bend_down"])


def test_with_both_thighs_a_long_balance_is_no_sit():
    assert activities(drawn((1, STANDING), (1, KNEE_UP), (20, KNEE_UP))) == ["one_leg_stand"]


@pytest.mark.parametrize("has_acceleration", [True, False])
def test_with_one_thigh_a_knee_held_level_for_seconds_is_no_sit(has_acceleration):
    pose = there_and_back(KNEE_UP, 0.8, 6)
    assert activities(pose if has_acceleration else Pose(pose.axes, pose.emg), "back-2") == ["one_leg_stand"]


def test_a_bend_is_found_after_a_long_stooped_walk():
    walk, stoop = strides(30, 1.1, 8, 22), drawn((1, STANDING), (1, trunk("bend", 12)), (28, trunk("bend", 12)))
    upper_body = [AXIS_INDEX[name] for name in ("chest", "pelvis")]
    walk.axes[:, upper_body] = stoop.axes[: len(walk), upper_body]
    bend = drawn((1.5, BENT), (1.5, STANDING), (2, STANDING), first=trunk("bend", 12))
    assert activities(Pose.joined([walk, bend]), "back-3") == ["bend_down"]


@pytest.mark.parametrize("sensors", SETS)
@pytest.mark.parametrize(
    ("pose", "posture"),
    [
        (drawn((6, STANDING)), "standing"),
        (drawn((6, SEATED), first=SEATED), "sitting"),
        (drawn((2, trunk("bend", -90, 1) | legs(90, 90)), first=SEATED), "lying"),
        (drawn((2, trunk("bend", 90, 1) | legs(-90, -90))), "lying"),
        (drawn((2, BENT)), "other"),
        (strides(6, 1.1, 8, 22), "walking"),
        (strides(6, 0.7, 15, 30), "other"),
        (strides(6, 1.0, 75, 22), "other"),
    ],
)
def test_posture(pose, posture, sensors):
    assert find_movements(pose.as_seen_by(parse_sensor_set(sensors)))[1][-1] == posture


def test_a_touch_and_go_sit_is_no_squat():
    down, seated = trunk("bend", 25) | legs(72, -15), trunk("bend", 16) | legs(81, -10)
    pose = drawn((1, STANDING), (0.7, down), (0.3, seated), (0.2, seated), (0.3, down), (0.7, STANDING), (1, STANDING))
    assert activities(pose, "back-2") == ["stand_to_sit", "sit_to_stand"]


def test_a_sit_is_found_after_a_stooped_shuffle_to_the_chair():
    steps = [(0.4, trunk("bend", 25) | legs(deg, 0, ("right",))) for deg in (20, 10, 29, 12, 25)]
    pose = drawn((1, STANDING), *steps, (0.8, LEANING), (0.6, SEATED), (3, SEATED))
    assert activities(pose, "back-2") == ["stand_to_sit"]


def test_sitting_up_from_lying_is_no_part_of_the_rise():
    lying, rise = trunk("bend", -80, 1) | legs(90, 90), ((0.8, LEANING), (1.2, STANDING), (2, STANDING))
    (from_bed,) = found_in(drawn((2, lying), (2, SEATED), *rise, first=lying))
    (from_chair,) = found_in(drawn((4, SEATED), *rise, first=SEATED))
    assert from_bed.start_s == pytest.approx(from_chair.start_s, abs=0.5)


@pytest.mark.parametrize(("stride_s", "swing_deg", "walks"), [(1.1, 22, True), (1.1, 2, False), (6, 40, False)])
def test_the_shared_test_of_walking_takes_any_zero_and_sign(stride_s, swing_deg, walks):
    swings_deg = swing_deg * np.sin(2 * np.pi * np.arange(30) / 10 / stride_s)
    assert is_walking(swings_deg) == is_walking(100 - swings_deg) == walks


def test_nothing_is_made_of_what_happened_in_a_long_gap():
    pose = sit_and_rise()
    pose.axes[50:250] = np.nan
    assert activities(pose) == ["sit_to_stand"]


def test_memory_does_not_grow():
    tracker, sizes, minute = MovementTracker(), [], drawn((1, BENT), (99, BENT))[:6000]
    for _ in range(4):
        tracker.push(minute)
        sizes.append(len(pickle.dumps(tracker)))
    assert sizes[-1] < 1.05 * sizes[1]


POSTURES = [STANDING, BENT, SEATED, LEANING, KNEE_UP, SQUATTING, trunk("bend", -90, 1) | legs(90, 90)]


@settings(max_examples=30)
@given(
    keys=st.lists(st.tuples(st.sampled_from([0.1, 0.5, 1, 3, 30]), st.sampled_from(POSTURES)), min_size=1, max_size=12),
    sensors=st.sampled_from([*SETS, "symmetric-7", "pelvis-1"]),
    gap=st.integers(0, 600),
    lost=st.sampled_from(["chest", "pelvis", "right_thigh", "right_shank"]),
)
def test_any_movement_gives_repetitions_in_order_and_after_their_end(keys, sensors, gap, lost):
    pose = drawn(*keys)
    pose.axes[gap : 2 * gap, AXIS_INDEX[lost]] = np.nan
    found = found_in(pose, sensors)
    assert all(0 <= one.start_s < one.end_s <= one.t_s for one in found)
    assert all(first.end_s <= second.start_s for first, second in pairwise(found))


@pytest.mark.parametrize("sensors", ["full", "back-2"])
def test_touch_and_go_sits_count_once_the_wearer_has_risen_from_the_chair(sensors):
    touching = trunk("bend", 35) | legs(88, -20)
    dips = [(0.7, touching), (0.7, STANDING), (0.2, STANDING)] * 4
    pose = drawn((3, SEATED), (0.5, LEANING), (0.7, STANDING), (0.2, STANDING), *dips, (2, STANDING), first=SEATED)
    found = found_in(pose, sensors)
    assert [one.activity for one in found] == ["sit_to_stand", *["stand_to_sit", "sit_to_stand"] * 4]
    assert [one.end_s - one.start_s for one in found[1:]] == pytest.approx([0.55] * 8, abs=0.15)
    assert "stand_to_sit" not in activities(drawn((3, STANDING), *dips, (2, STANDING)), sensors)


@pytest.mark.parametrize("sensors", ["full", "back-2"])
@pytest.mark.parametrize("pace", [1, 0.6])
@pytest.mark.parametrize(
    ("bottom", "stop_s", "expected"),
    [
        pytest.param(trunk("bend", 35) | legs(85, -20), 0.5, ["stand_to_sit", "sit_to_stand"], id="a chair"),
        pytest.param(trunk("bend", 35) | legs(85, -20), 0.1, ["bend_down"], id="a squat that turns round"),
        pytest.param(trunk("bend", 35) | legs(110, -30), 0.5, ["bend_down"], id="a deep squat"),
        pytest.param(trunk("bend", 40) | legs(65, -20), 0.5, ["bend_down"], id="a half squat"),
        pytest.param(trunk("bend", 70) | legs(85, -20), 0.5, ["bend_down"], id="a reach to the floor"),
    ],
)
def test_a_first_touch_and_go_sit_shows_in_thighs_that_stop_about_level(bottom, stop_s, expected, pace, sensors):
    keys = ((1, STANDING), (0.9, bottom), (stop_s, bottom), (0.9, STANDING), (2, STANDING))
    pose = drawn(*((duration_s / pace, key) for duration_s, key in keys), eased=False)
    assert activities(pose, sensors) == expected


def test_a_squat_that_goes_below_the_chair_is_no_sit_after_a_rise():
    squat = ((0.9, trunk("bend", 35) | legs(110, -30)), (0.9, STANDING), (2, STANDING))
    pose = drawn((3, SEATED), (0.5, LEANING), (0.7, STANDING), (0.2, STANDING), *squat, first=SEATED)
    assert activities(pose) == ["sit_to_stand", "bend_down"]


def test_a_knee_that_is_lifted_and_held_is_no_sit_with_one_thigh():
    assert activities(there_and_back(KNEE_UP, travel_s=0.8, hold_s=6), "back-2") == ["one_leg_stand"]


def test_a_jump_after_a_rise_is_no_sit():
    crouching = trunk("bend", 35) | legs(88, -20)
    jump = ((0.5, crouching), (0.1, STANDING), (2, STANDING))
    pose = drawn((3, SEATED), (0.5, LEANING), (0.7, STANDING), (0.2, STANDING), *jump, first=SEATED)
    assert activities(pose, "back-2") == ["sit_to_stand"]
