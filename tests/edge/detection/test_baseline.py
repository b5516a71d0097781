"""The wearer's usual movement: what is compared, what is learned, what is cued, and what is stored."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest

from unbrace_edge._body import SENSOR_SETS, Cue, Decision, Pose, Repetition, WithheldCue
from unbrace_edge._detection import Detector, PolicySettings, StudyDay, load_baseline, load_model, save_baseline
from unbrace_edge._detection.baseline.tracker import BaselineTracker
from unbrace_edge._detection.policy.policy import Policy
from unbrace_edge._errors import InputError
from unbrace_edge._simulation import simulate_wearer

STARTER = load_model("starter")
BACK_2 = replace(SENSOR_SETS["back-2"], emg_sites=())
MILD = {"slowing": 1.39, "lean_deg": 0.84 * 90}


def bend(slowing=1.0, lean_deg=90.0, activity="bend_down", context="daily", **others):
    measures = {"duration_s": 3 * slowing, "trunk_flexion_deg": lean_deg, "halts": 0.0}
    measures |= {"peak_trunk_speed_deg_s": 1.4 * lean_deg / slowing} | others
    return Repetition(0, 0, 0, activity, 0.2, measures, context=context)


def wear(tracker, count, every_s=60, slowing=1.0, **changes):
    rng, judged = np.random.default_rng(round(tracker.worn_s)), []
    for _ in range(count):
        tracker.worn_s += every_s
        judged.append(tracker.judge(bend(slowing * rng.lognormal(0, 0.06), **changes), 0.3))
    return judged


def after(count=8, **changes):
    tracker = BaselineTracker("chest", "model")
    wear(tracker, count, **changes)
    return tracker


def test_it_is_unknown_for_five_repetitions_of_each_activity():
    tracker = BaselineTracker("chest", "model")
    assert [one.relative is None for one in wear(tracker, 7)] == [True] * 5 + [False] * 2
    assert wear(tracker, 1, activity="sit_to_stand")[0].relative is None
    assert tracker.baseline.known_activities == ("bend_down",)


@pytest.mark.parametrize(
    ("changes", "signs"),
    [
        ({}, ()),
        (MILD, ("slow", "small")),
        ({"slowing": 1.45, "lean_deg": 100.0}, ("slow",)),
        ({"slowing": 0.85, "lean_deg": 45.0}, ()),
        ({"slowing": 1.0, "lean_deg": 45.0}, ()),
        ({"slowing": 0.6}, ()),
        ({"slowing": 1.1, "halts": 2.0}, ("slow", "halting")),
        ({"slowing": 1.1, "lumbar_flexion_deg": 15.0}, ("slow", "stiff_back")),
        ({"slowing": 0.95, "flexion_relaxation": 1.0}, ("tense",)),
    ],
)
def test_pace_is_judged_for_the_size_and_the_signs_say_how(changes, signs):
    usual = {"lumbar_flexion_deg": 0.5 * changes.get("lean_deg", 90), "flexion_relaxation": 4.0}
    found = after(lumbar_flexion_deg=45.0, flexion_relaxation=4.0).judge(bend(**usual | changes), None)
    assert (found.relative >= 0.5, found.signs) == (bool(signs), signs)


def test_a_rise_with_far_less_lean_is_guarded_although_a_bend_is_not():
    judged = {
        activity: after(activity=activity, lean_deg=45).judge(bend(1.1, 16, activity), None).signs
        for activity in ("sit_to_stand", "bend_down")
    }
    assert judged == {"sit_to_stand": ("slow", "small"), "bend_down": ()}


def test_five_identical_repetitions_do_not_make_a_small_difference_unusual():
    tracker = BaselineTracker("chest", "model")
    for _ in range(5):
        tracker.judge(bend(), None)
    assert tracker.judge(bend(1.12), None).relative < 0.5


def test_a_spell_takes_three_repetitions_and_ends():
    tracker = after()
    states = []
    for slowing in (3, 1, 1, 1, 3, 3, *[1] * 6, 1.45, 1.45, 1.45, 1.45, *[1] * 9):
        wear(tracker, 1, slowing=slowing)
        states.append(tracker.is_in_spell)
    assert not any(states[:14]) and states[15] and not states[-1]


def test_a_bad_day_does_not_become_usual_and_a_change_of_weeks_does():
    tracker = after(8)
    assert np.mean([one.relative >= 0.5 for one in wear(tracker, 8 * 30, 120, **MILD)][-30:]) > 0.9
    wear(tracker, 7 * 8 * 6, 600)
    assert np.mean([one.relative >= 0.5 for one in wear(tracker, 2 * 8 * 6, 600, **MILD)][-30:]) > 0.9
    assert np.mean([one.relative >= 0.5 for one in wear(tracker, 21 * 8 * 6, 600, **MILD)][-30:]) < 0.1


@pytest.mark.parametrize("context", ["lesson", "practice", "check"])
def test_only_daily_movement_is_learned_or_starts_a_spell(context):
    tracker = after()
    before = tracker.baseline.repetitions
    assert all(one.relative >= 0.5 for one in wear(tracker, 20, 3600, slowing=2, context=context))
    assert tracker.baseline.repetitions == before and not tracker.is_in_spell


def test_other_sensors_start_afresh_and_another_model_keeps_the_measures_alone():
    saved = after().baseline
    assert BaselineTracker("chest", "model", saved).usual_scores == [0.3] * 8
    assert BaselineTracker("pelvis", "model", saved).baseline.known_activities == ()
    other = BaselineTracker("chest", "another", saved)
    assert (other.baseline.known_activities, other.usual_scores) == (("bend_down",), [])


def test_the_file_is_private_and_opens_as_an_editor_saves_it(tmp_path):
    saved, path = after().baseline, tmp_path / "state" / "baseline.json"
    save_baseline(path, saved)
    assert {one.stat().st_mode & 0o077 for one in (path, path.parent)} == {0}
    text = msgspec.json.format(path.read_text())
    path.write_text(text.replace("\n", "\r\n"), encoding="utf-8-sig")
    assert load_baseline(path) == saved
    for content, cause in ((text[:200], "is damaged"), (text.replace('version": 1', 'version": 2'), "newer format")):
        path.write_text(content)
        with pytest.raises(InputError, match=cause):
            load_baseline(path)


@pytest.mark.parametrize(
    ("scores", "threshold"),
    [
        pytest.param([0.3] * 20, 0.6, id="quick"),
        pytest.param([0.3] * 19 + [0.8], 0.6, id="one high score"),
        pytest.param([0.5, 0.5, 0.7, 0.7], 0.6, id="too few"),
        pytest.param([0.5] * 10 + [0.7] * 10, 0.824, id="slow"),
        pytest.param([0.5] * 10 + [0.83] * 10, 0.84, id="at the limit"),
        pytest.param([0.5] * 5 + [0.7] * 15, 0.6, id="mostly guarded"),
        pytest.param([0.95] * 20, 0.6, id="always guarded"),
    ],
)
def test_the_threshold_rises_for_a_wearer_who_often_scores_high_but_only_so_far(scores, threshold):
    policy = Policy(PolicySettings(), 0.6)
    policy.allow_for([0.5, 0.5, 0.8, 0.8, 0.8])
    policy.allow_for(scores)
    assert policy.episodes.threshold == pytest.approx(threshold, abs=1e-3)


@pytest.fixture(scope="module")
def free_then_mild():
    """Ten minutes of free movement and two of mild guarding, without sEMG."""
    parts = (simulate_wearer(11, 0, 600), simulate_wearer(11, 1, 120, mild=True))
    return Pose.joined([motion.pose() for part in parts for motion in part])


def test_a_spell_of_mild_guarding_gets_breathe_once_however_the_input_is_cut(free_then_mild):
    detector = Detector(STARTER, BACK_2, PolicySettings(threshold=1))
    events = detector.push(free_then_mild)
    (cue,) = (event for event in events if isinstance(event, Cue))
    before = [event for event in events if isinstance(event, Repetition) and 600 < event.start_s < cue.t_s]
    assert cue.name == "breathe" and 3 <= len(before) <= 6
    again = Detector(STARTER, BACK_2, PolicySettings(threshold=1))
    assert [
        one for at in range(0, len(free_then_mild), 977) for one in again.push(free_then_mild[at : at + 977])
    ] == events


def test_it_can_be_switched_off(free_then_mild):
    events = Detector(STARTER, BACK_2, PolicySettings(threshold=1, baseline=False)).push(free_then_mild)
    assert {event.relative for event in events if isinstance(event, Repetition)} == {None}
    assert not any(isinstance(event, Cue) for event in events)


@pytest.mark.parametrize("probability", [0, 0.5, 1])
def test_a_study_withholds_its_share_of_the_cues_that_are_due(probability):
    def cues(study):
        policy = Policy(PolicySettings(max_cues_per_hour=3600), 0.5)
        policy.study = study
        decisions = (Decision(block / 10, "bend_down", 0.9 * (block % 300 < 20)) for block in range(1, 60_000))
        return [cue for decision in decisions if (cue := policy.update(decision)) and cue.name != "rest"]

    study = StudyDay(participant="P1", seed=3, day=9, phase="trial", cue_probability=probability)
    due = cues(study)
    assert [(one.t_s, one.name) for one in due] == [(one.t_s, one.name) for one in cues(None)]
    assert np.mean([not isinstance(one, WithheldCue) for one in due]) == pytest.approx(probability, abs=0.1)
    assert {one.probability for one in due} == {probability} and due == cues(study)
    assert (due == cues(msgspec.structs.replace(study, day=10))) == (probability != 0.5)
