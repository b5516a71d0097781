import pytest

from tests.edge.detection.movement.drawn import (
    BENT,
    KNEE_UP,
    SEATED,
    STANDING,
    drawn,
    sit_and_rise,
    strides,
    there_and_back,
)
from unbrace_edge._body import SENSOR_SETS, Cue, Decision, Pose, Repetition
from unbrace_edge._detection import Description, Detector, Model, PolicySettings
from unbrace_edge._simulation import ACTIVITIES
from unbrace_edge._simulation.posture import legs, trunk

LYING = trunk("bend", -90, 1) | legs(90, 90)
WALK, RUN, CYCLE = strides(20, 1.1, 8, 22), strides(20, 0.7, 15, 30), strides(20, 1.0, 75, 22)
EXERCISES = ("deep_squat", "sit_to_stand")


def events(pose, activity, score=lambda t_s: 0.9, activities=ACTIVITIES, hop_blocks=1, sensors="back-3", **settings):
    """From a model that always names one activity."""

    class Insisting(Model):
        def start(self):
            return self

        def push(self, pose, judgeable):
            times_s = (block / 10 for block in range(hop_blocks, len(judgeable) + 1, hop_blocks))
            return [Decision(t_s, activity, score(t_s)) for t_s in times_s]

    texts = dict.fromkeys(("name", "architecture", "behavior", "quantization", "training_data"), "")
    description = Description(runner="stream", activities=activities, sensor_sets=(), hop_s=hop_blocks / 10, **texts)
    return Detector(Insisting(b"", description, ""), SENSOR_SETS[sensors], PolicySettings(**settings)).push(pose)


def cues(*arguments, **options):
    return [(event.t_s, event.name) for event in events(*arguments, **options) if isinstance(event, Cue)]


def after_3_s(t_s):
    return float(t_s > 3)


@pytest.mark.parametrize("activity", ACTIVITIES)
@pytest.mark.parametrize(
    "pose", [drawn((9, STANDING)), drawn((9, SEATED), first=SEATED), drawn((9, LYING), first=LYING), WALK, RUN, CYCLE]
)
def test_no_cue_without_the_movement(pose, activity):
    assert cues(pose, activity, after_3_s) == []
    assert len(cues(pose, activity, after_3_s, check_geometry=False)) == 1


@pytest.mark.parametrize(("sensors", "count"), [("back-3", 1), ("back-2", 0)])
def test_a_leg_with_no_sensor_is_cued_only_if_the_hips_are_measured(sensors, count):
    lifting = legs(70, 0, ("left",)) | {"pelvis_lean": 6, "chest_lean": 6}
    assert len(cues(there_and_back(lifting), "one_leg_stand", sensors=sensors)) == count


def test_a_slow_shallow_bend_is_named_on_the_way_down():
    ((t_s, name),) = cues(there_and_back(trunk("bend", 30), travel_s=3), "bend_down")
    assert name == "bend_trunk"
    assert 1 < t_s <= 3


@pytest.mark.parametrize("sensors", ["back-2", "chest-1"])
def test_a_sit_and_a_bend_are_named_only_when_the_body_agrees(sensors):
    sit, stoop = sit_and_rise(pace=1.2)[:300], there_and_back(trunk("bend", 90) | legs(55, -20))
    assert [name for _, name in cues(stoop, "stand_to_sit", sensors=sensors)] == ["ease"]
    assert [name for _, name in cues(sit, "stand_to_sit", lambda t_s: float(t_s > 1.2), sensors=sensors)] == [
        "sit_slowly"
    ]


def test_a_cue_that_waits_for_its_name_is_given_even_if_the_episode_ends():
    ((t_s, name),) = cues(there_and_back(trunk("bend", 15), travel_s=1), "bend_down", lambda t_s: float(t_s < 2))
    assert (name, t_s <= 2.7) == ("ease", True)


def test_a_sit_and_a_rise_with_no_lean_are_cued():
    pose = sit_and_rise(legs(70, -10), pace=0.5)
    # With no lean to straighten from, a sit looks like a squat.
    assert cues(pose, "stand_to_sit")[0][1] == "ease"
    assert cues(pose[600:], "sit_to_stand")[0][1] == "lean_forward"


def test_a_lean_on_one_leg_is_not_cued_as_a_sit():
    pose = there_and_back(KNEE_UP | trunk("bend", 35))
    assert cues(pose, "stand_to_sit", sensors="full") == []
    assert [name for _, name in cues(pose, "one_leg_stand", sensors="full")] == ["ease"]


@pytest.mark.parametrize(("seated_s", "count"), [(0.5, 0), (8, 1)])
def test_getting_out_of_bed_is_not_cued_but_a_later_rise_is(seated_s, count):
    pose = drawn((2, LYING), (2, SEATED), (seated_s, SEATED), (2.5, STANDING), (1, STANDING), first=LYING)
    assert len(cues(pose, "sit_to_stand")) == count


def test_a_clear_movement_that_the_model_misnames_gets_the_plain_cue():
    assert [name for _, name in cues(there_and_back(BENT), "sit_to_stand")] == ["ease"]


def test_bracing_while_standing_still_is_cued():
    pose = drawn((3, STANDING))
    pose.emg[:] = 4
    assert cues(pose, "transition") == [(0.5, "ease")]


@pytest.mark.parametrize(("activity", "activities"), [("sit_to_stand", EXERCISES), (None, ())])
def test_other_models_cue_unless_the_wearer_lies_runs_or_pedals(activity, activities):
    poses = (drawn((9, STANDING)), WALK, drawn((9, LYING), first=LYING), RUN, CYCLE)
    assert [len(cues(pose, activity, after_3_s, activities)) for pose in poses] == [1, 1, 0, 0, 0]


def test_one_decision_of_a_window_model_is_enough_even_just_after_the_movement():
    pose = drawn((1.5, STANDING), (0.7, trunk("bend", 40)), (0.5, STANDING), (3, STANDING))
    assert cues(pose, "bend_down", lambda t_s: float(t_s == 3), hop_blocks=15) == [(3.0, "bend_trunk")]


def test_walking_counts_towards_rest():
    assert [name for _, name in cues(WALK, "transition", lambda _: 0.0, rest_after_s=15)] == ["rest"]
    assert cues(drawn((20, LYING), first=LYING), "bend_down", lambda _: 0.0, rest_after_s=15) == []


def test_a_repetition_takes_its_behavior_from_the_decisions_during_it():
    pose = Pose.joined([there_and_back(BENT)] * 2)
    given = events(pose, "transition", lambda t_s: 0.2 if t_s < 7 else 0.8)
    found = [(event.activity, event.behavior) for event in given if isinstance(event, Repetition)]
    assert found == [("bend_down", pytest.approx(0.2)), ("bend_down", pytest.approx(0.8))]
    assert [event.t_s for event in given] == sorted(event.t_s for event in given)


@pytest.mark.parametrize(("sensors", "activity"), [("back-3", "reach_forward"), ("full", "bend_down")])
def test_the_model_tells_a_reach_from_a_shallow_bend_only_where_no_arm_does(sensors, activity):
    given = events(there_and_back(trunk("bend", 40)), "reach_forward", sensors=sensors)
    assert [event.activity for event in given if isinstance(event, Repetition)] == [activity]
