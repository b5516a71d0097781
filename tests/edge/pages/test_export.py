import csv
import json
import shutil
import signal
import subprocess
import sys
import time

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.edge.pages.stored import EVENING, decided, done, store
from tests.edge.wear import ECHO, SEVEN
from unbrace_edge._body import AXIS_INDEX, SEGMENTS, SENSOR_SETS, Notice, SensorSet
from unbrace_edge._hub import HubSetup, Messages, Part, Run
from unbrace_edge._pages import export, open_wears
from unbrace_edge._pages.report.measured_joints import measured_joints
from unbrace_edge._simulation import simulate_session
from unbrace_edge._sources import Label, labels_path, open_source, raw_samples, write_labels

POSE = simulate_session(seed=2, guarding=0.5, duration_s=5).motion.pose()[::60]
# Joint positions cannot show which way the head is turned.
SHOWN = [index for axis, index in AXIS_INDEX.items() if axis != "head_across"]


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", SENSOR_SETS)
def test_exported_joints_give_back_exactly_what_was_measured(name):
    worn = POSE.limited_to(SENSOR_SETS[name])
    np.testing.assert_allclose(measured_joints(worn).pose().axes[:, SHOWN], worn.axes[:, SHOWN], atol=1e-4)


@settings(max_examples=200)
@given(st.sets(st.sampled_from(SEGMENTS)))
def test_exported_joints_never_imply_a_direction_that_was_not_measured(segments):
    worn = POSE.limited_to(SensorSet("", tuple(sorted(segments))))
    implied = measured_joints(worn).pose().axes
    np.testing.assert_allclose(implied[np.isfinite(implied)], worn.axes[np.isfinite(implied)], atol=1e-4)


def test_episodes_and_names_are_written_for_a_spreadsheet(tmp_path):
    spans = ((1, None, None), (0.2, "=a()", 0.9), (1, "=a()", 0.1), (1, "=a()", 0.9), (1, "=a()", 0.4), (1, "b", 0.0))
    events = [*decided(*spans, (1, "b", 0.75)), Notice(6.2, "sensor_fault", "@here", "+chest")]
    description = msgspec.structs.replace(ECHO.description, name="-m")
    export(*open_wears([str(store(tmp_path / "a.mcap", events, EVENING, model=description))], None), tmp_path)
    assert [list(row.values()) for row in rows_of(tmp_path / "episodes.csv")] == [
        ["2.2", "4.2", "2026-03-02T23:59:52.200+09:00", "'=a()", "0.9", "'-m", "model-labelled", "", ""],
        ["5.2", "6.2", "2026-03-02T23:59:55.200+09:00", "b", "0.75", "'-m", "model-labelled", "", ""],
    ]
    assert {row["behavior"] for row in rows_of(tmp_path / "decisions.csv")} == {"", "0.9", "0.1", "0.4", "0.0", "0.75"}
    assert [(row["sensor"], row["detail"]) for row in rows_of(tmp_path / "events.csv")] == [("'+chest", "'@here")]


@pytest.mark.parametrize(("segments", "episodes"), [(("chest",), 1), (("chest", "right_thigh"), 0)])
def test_a_single_sensor_has_its_own_threshold_for_episodes(tmp_path, segments, episodes):
    model = msgspec.structs.replace(ECHO.description, cue_threshold=0.7, one_sensor_cue_threshold=0.5)
    setup = HubSetup(tuple(sensor for sensor in SEVEN if sensor.segment in segments))
    path = store(tmp_path / "a.mcap", decided((2, "bend_down", 0.6), (1, "bend_down", 0.0)), model=model, setup=setup)
    export(*open_wears([str(path)], None), tmp_path)
    assert len(rows_of(tmp_path / "episodes.csv")) == episodes


def test_an_export_holds_the_decisions_of_a_replay_and_joints_that_replay(recording, unbrace, refusal, tmp_path):
    def replayed(path):
        events = map(json.loads, unbrace("replay", path, "--json").stdout.splitlines())
        return [(event["t"], event["activity"] or "") for event in events if event["type"] == "decision"]

    out = tmp_path / "csv"
    assert "never seen a patient" in unbrace("export", recording, "--out", out).stdout
    exported = [(float(row["time_s"]), row["activity"]) for row in rows_of(out / "decisions.csv")]
    assert exported == replayed(recording)
    assert len(set(exported) & set(replayed(out / "joints.csv"))) >= 0.95 * len(exported)
    last = rows_of(out / "joints.csv")[-1]
    assert last["right_knee_x"] and last["emg_left_lumbar"] and not last["left_knee_x"]
    assert len(set(exported) & set(replayed(out / "orientations.sto"))) >= 0.9 * len(exported)
    part = Part.open(recording)
    runs = (run for run in part.read(Messages(recording), 0, (), with_samples=True) if isinstance(run, Run))
    sent = np.concatenate([block.readings[0].values for run in runs for block in run.blocks if block.readings[0]])
    written = np.loadtxt(out / "samples" / f"{part.header.setup.sensors[0].segment}.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(written[:, 1:-1].astype(np.float32), sent)
    assert len(rows_of(out / "samples" / "emg.csv")) == pytest.approx(45_000, rel=0.01)
    assert "new or empty folder" in refusal("export", recording, "--out", out)


def test_several_files_get_a_folder_each_or_nothing_at_all(unbrace, refusal, recording, tmp_path):
    (tmp_path / "other").mkdir()
    namesake = store(tmp_path / "other" / "worn.mcap", decided((1, "bend_down", 0.9)))
    copy = shutil.copy(recording, tmp_path / "copy.mcap")
    assert "counted once" in unbrace("export", recording, namesake, copy, "--out", tmp_path / "both").stdout
    assert sorted(path.parent.name for path in tmp_path.glob("both/*/joints.csv")) == ["1-worn", "2-worn"]
    (tmp_path / "cut.bvh").write_text("HIERARCHY\nROOT Hips\n{\n")
    assert "cut.bvh" in refusal("export", tmp_path / "cut.bvh", "--out", tmp_path / "none")
    assert not list(tmp_path.glob("*none*"))


def test_confirmed_labels_replace_the_model_and_say_so(tmp_path):
    spans = (2, "bend_down", 0.9), done(0, 2, 0.9, trunk_flexion_deg=40), (2, "bend_down", 0.1), done(2, 4, 0.1)
    path = store(tmp_path / "a.mcap", decided(*spans, (2, "bend_down", 0.8), done(4, 6, 0.8)))
    labels = [Label(0, 2, "reach_forward", False, "Ann", note="=fine"), Label(2, 4, "", True, "Ann")]
    write_labels(labels_path(path), [*labels, Label(4, 6, "bend_down", False, "echo", "model-labelled")])
    export(*open_wears([str(path)], None), tmp_path)

    def cells(name, *columns):
        return [tuple(row[column] for column in columns) for row in rows_of(tmp_path / f"{name}.csv")]

    assert cells("repetitions", "activity", "behavior", "status", "model_behavior", "trunk_flexion_deg", "note") == [
        ("reach_forward", "0.0", "confirmed", "0.9", "40.0", "'=fine"),
        ("bend_down", "1.0", "confirmed", "0.1", "", ""),
        ("bend_down", "0.8", "model-labelled", "0.8", "", ""),
    ]
    assert cells("episodes", "start_s", "end_s", "status", "rater") == [
        ("2.0", "4.0", "confirmed", "Ann"),
        ("4.0", "6.0", "model-labelled", ""),
    ]
    assert cells("decisions", "activity", "behavior", "status", "model_behavior") == (
        [("reach_forward", "0.0", "confirmed", "0.9")] * 20
        + [("bend_down", "1.0", "confirmed", "0.1")] * 20
        + [("bend_down", "0.8", "model-labelled", "0.8")] * 20
    )
    assert cells("events", "kind", "detail") == [("note", "'=fine")]


def test_the_raw_samples_of_a_sensors_own_export_are_its_rows(tmp_path):
    rows = "".join(f"{n / 50},{np.cos(n / 500)},0,{np.sin(n / 500)},0\n" for n in range(100))
    (tmp_path / "chest.csv").write_text(f"time_s,quat_w,quat_x,quat_y,quat_z\n{rows}")
    ((sensor, samples),) = raw_samples(open_source(tmp_path))
    assert sensor.segment == "chest"
    np.testing.assert_allclose(samples.values[:, 2], np.sin(np.arange(100) / 500), atol=1e-6)
    np.testing.assert_allclose(samples.arrival_s, np.arange(100) / 50, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGHUP", "SIGTERM", "SIGKILL"])
def test_an_export_that_is_ended_does_not_block_the_next(name, recording, unbrace, tmp_path):
    out = tmp_path / "csv"
    command = [sys.executable, "-m", "unbrace_edge", "export", recording, "--out", out]
    with subprocess.Popen(command, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)) as process:
        while process.poll() is None and not any(out.glob(".*/.*")):
            time.sleep(0.002)
        process.send_signal(getattr(signal, name))
    assert process.returncode and out.exists() == (name == "SIGKILL")
    assert unbrace("export", recording, "--out", out).returncode == 0
    assert (out / "joints.csv").exists() and not list(out.rglob(".*"))
