from dataclasses import replace

import numpy as np
import pytest

from tests.edge.detection.movement.drawn import sit_and_rise
from unbrace_edge._body import AXIS_INDEX, SEGMENTS, SENSOR_SETS, Pose
from unbrace_edge._detection import load_model
from unbrace_edge._errors import InputError
from unbrace_edge._simulation import ACTIVITIES, MovementVariation, in_manner
from unbrace_train._datasets import DSADS_SENSORS, Clip, Take, done_as, load_simulated, runs_of, segments_in
from unbrace_train._datasets.umafall import load_umafall
from unbrace_train._shipped import starter_data, unseen_people
from unbrace_train._shipped.listed_clips import CLIP_LIST, listed_clips
from unbrace_train._shipped.real_checks import false_cue_figures, guarding_figures
from unbrace_train._shipped.touch_and_go import as_touch_and_go
from unbrace_train._shipped.variation import completed


@pytest.fixture(scope="module")
def real():
    """Someone who never guards, standing in for each source."""
    (take,) = load_simulated(people=1, minutes=1, seed=2).takes
    still = replace(take, pose=take.pose.limited_to(DSADS_SENSORS), activity=np.full(len(take), 5))
    return {
        "clips": [
            replace(take, person="cmu-05", name="everyday/cmu/05_01"),
            replace(take, person="bd", name="sport/hdm05/bd_squat"),
        ],
        "dsads": [replace(still, person="p1", name="everyday/a02/p1")],
        "umafall": [replace(take, person="uma01", name="everyday/B", pose=take.pose.limited_to(SENSOR_SETS["back-3"]))],
        "ui-prmd": [replace(take, person="s01", name="everyday/m05")],
    }


@pytest.mark.parametrize(("source", "segments"), [("umafall", 3), ("dsads", 5), ("clips", 15)])
def test_every_source_is_seen_both_guarded_and_free_with_its_own_sensors(real, monkeypatch, source, segments):
    monkeypatch.setattr(starter_data, "_SHARES", {source: (1.0, starter_data._SHARES[source][1])})
    monkeypatch.setattr(starter_data, "_COMPLETED_SHARE", 0)
    streams = [starter_data.Streams(real).draw(np.random.default_rng(seed)) for seed in range(8)]
    assert {len(segments_in(stream.pose)) for stream in streams} == {segments}
    behavior = np.concatenate([stream.behavior for stream in streams])
    assert 0 < np.nanmean(behavior) < 0.5


def test_a_completed_body_keeps_its_measured_chest_and_thigh(real):
    (take,) = real["umafall"]
    whole = completed(take, np.random.default_rng(0)).pose
    measured = [AXIS_INDEX["chest"], AXIS_INDEX["right_thigh"]]
    np.testing.assert_allclose(whole.axes[:, measured], take.pose.axes[:, measured], atol=1e-5)
    assert {"head", "left_thigh"} < set(segments_in(whole)) < set(SEGMENTS)


def test_a_quick_sit_keeps_the_trunk_forward_and_runs_into_the_rise():
    pose = sit_and_rise()
    names = np.repeat(
        ["transition", "stand_to_sit", "transition", "sit_to_stand", "transition"], [60, 120, 300, 120, 121]
    )
    take = Take("s01", "everyday/m05", pose, np.array([*map(ACTIVITIES.index, names)]), np.zeros(len(pose), np.float32))
    quick = as_touch_and_go(take)
    _, sit, rise, _ = runs_of(quick.activity)
    assert [ACTIVITIES[quick.activity[start]] for start, _ in (sit, rise)] == ["stand_to_sit", "sit_to_stand"]
    assert rise[1] - sit[0] < 120 + 120
    assert np.degrees(np.arccos(quick.pose.axes[rise[0], AXIS_INDEX["chest"], 2])) > 35
    assert as_touch_and_go(replace(take, activity=np.where(names == "sit_to_stand", 5, take.activity))) is None


def test_hdm05_is_always_left_out_and_a_clip_takes_its_person_along(real):
    assert unseen_people(real, []) == {"bd"}
    assert unseen_people(real, ["05_01", "p1"]) == {"bd", "cmu-05", "p1"}
    with pytest.raises(InputError, match="p9"):
        unseen_people(real, ["p9"])


def test_the_listed_clips_are_found_in_any_folders_and_missing_ones_are_named(tmp_path):
    names = [line.partition(",")[0] for line in CLIP_LIST.read_text().splitlines()[1:]]
    needed = [name.rpartition("/")[2] for name in names if not name.startswith("hdm05")]
    for path in (*(f"download/{stem[:2]}/{stem}.BVH" for stem in needed), "another/02_06.bvh", "download/08/08_01.bvh"):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).touch()
    clips = listed_clips(tmp_path, (said := []).append)
    assert len(clips) == len(needed) and "HDM05" in said[0]
    assert Clip(tmp_path / "download/02/02_06.BVH", "cmu-02", "everyday", "cmu/02_06") in clips
    (tmp_path / "download/14/14_27.BVH").unlink()
    with pytest.raises(InputError, match=r"lacks cmu/14_27\.bvh of the clips"):
        listed_clips(tmp_path, said.append)


def test_a_slowed_sit_with_a_halt_sinks_as_far_and_more_slowly():
    (take,) = load_simulated(people=1, minutes=1, seed=2).takes
    start, stop = next(span for span in runs_of(take.activity) if ACTIVITIES[take.activity[span[0]]] == "stand_to_sit")
    manner, pose = MovementVariation(2.0, 0.5, 0.5, halts_s=(0.6,)), take.pose[: stop + 12]
    slowed = done_as(pose, start, stop, in_manner(pose.axes[start:stop], manner, np.random.default_rng(0)))
    before_m_s, after_m_s = (
        np.cumsum(Pose.joined([pose[start - 30 : start], sit, pose[stop : stop + 30]]).vertical_ms2, axis=0) / 60
        for sit in (pose[start:stop], slowed)
    )
    assert (before_m_s.sum(axis=0) / 60 < -0.25).all()
    assert after_m_s.sum(axis=0) == pytest.approx(before_m_s.sum(axis=0), rel=0.15)
    assert after_m_s[:, 0].min() == pytest.approx(before_m_s[:, 0].min() / 2, rel=0.3)


@pytest.mark.slow
def test_starter_is_quiet_on_an_unseen_wearer_until_guarding_is_applied(real_data):
    takes = load_umafall(sorted(real_data("umafall").rglob("*Subject_04_*.csv"))).takes
    model, real = load_model("starter"), {"clips": [], "dsads": [], "umafall": list(takes)}
    assert false_cue_figures(model, real)["real_everyday_umafall_cues"] == 0
    # The hub is meant to stay quiet while the wearer gets up from lying.
    figures = guarding_figures(model, {"umafall": [take for take in takes if "Lying" not in take.name]})
    assert figures["real_movements"] >= 9
    assert figures["real_guarded_cued_share_full"] >= 0.85
    assert figures["real_guarded_cued_share_back-3"] >= 0.75
