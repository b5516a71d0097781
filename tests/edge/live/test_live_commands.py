import fcntl
import multiprocessing
import os
import shlex
import signal
import subprocess
import time
import tomllib
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import gpiozero
import numpy as np
import pytest
import serial
from gpiozero.pins.mock import MockFactory

from tests.edge.live.wired import MOTOR, command_in, decisions_and_cues, needs_dbus, objects, pin_changes, rig_in
from tests.edge.wear import ECHO
from tests.firmware_bridge.rigs import IMU_IN_G, eventually, movement
from unbrace_bridge import Samples
from unbrace_bridge._links import LoopThread
from unbrace_bridge._outputs import Output, OutputThread
from unbrace_bridge._virtual import VirtualWristband
from unbrace_edge._body import Cue, Decision, Notice
from unbrace_edge._hub import config_text, parse_config
from unbrace_edge._live import Devices, Feedback, Rig, live_hub, simulated_person, soak_in_real_time, usual_sensors

WIRED_PELVIS = {"segment": "pelvis", "driver": "bno08x-rvc", "port": "pelvis"}
NODE = {"segment": "chest", "driver": "node", "port": "node", "columns": IMU_IN_G, "rate_hz": 100}
WRISTBAND = {"kind": "alert", "address": "C0:00:00:00:00:01"}


def plug_wristband(rig):
    wristband = VirtualWristband(time.monotonic)
    rig.bluez.plug(wristband, WRISTBAND["address"]).set_reachable(True)
    return wristband


def test_a_simulated_run_is_calibrated_in_time_and_replays_exactly(unbrace, tmp_path):
    live = unbrace("run", "--simulate", "--seconds", 12, "--record", "a.mcap", "--json", cwd=tmp_path, env={"PATH": ""})
    assert live.returncode == 0, live.stderr
    lines = objects(live.stdout)
    assert next(line["t"] for line in lines if line.get("behavior") is not None) < 10
    assert [path.name for path in tmp_path.iterdir()] == ["a.mcap"]
    replayed = objects(unbrace("replay", tmp_path / "a.mcap", "--json").stdout)
    assert decisions_and_cues(replayed) == decisions_and_cues(lines)


def test_virtual_sensors_follow_a_real_recording(unbrace, refusal, real_data):
    chair = next(real_data("ui-prmd").rglob("m05_s02_e01_angles.txt"))
    live = unbrace("run", "--simulate", "--movement", chair, "--seconds", 13, "--json", check=True)
    assert {"stand_to_sit", "sit_to_stand"} <= {line.get("activity") for line in objects(live.stdout)}
    assert "add --simulate" in refusal("run", "--movement", chair)


def test_a_reader_that_stops_reading_stops_no_cue(tmp_path):
    reading, writing = os.pipe()
    fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, 4096)
    os.write(writing, bytes(4096))
    with command_in(tmp_path, "run", "--simulate", "--seconds", 1, "--json", stdout=writing) as hub:
        assert hub.wait(120) == 0
    os.close(reading), os.close(writing)


def test_a_wrong_configuration_or_a_port_in_use_is_refused_before_anything_starts(refusal, tmp_path):
    assert "unbrace setup" in refusal("run", cwd=tmp_path)
    (tmp_path / "hub.toml").write_text(config_text([WIRED_PELVIS | {"segment": "pelvs"}]))
    assert "did you mean 'pelvis'" in refusal("run", cwd=tmp_path)
    ours, theirs = os.openpty()
    (tmp_path / "hub.toml").write_text(config_text([WIRED_PELVIS | {"port": os.ttyname(theirs)}]))
    with serial.Serial(os.ttyname(theirs), exclusive=True):
        assert f"sensor pelvis: the port {os.ttyname(theirs)} is in use" in refusal("run", cwd=tmp_path)
    os.close(ours), os.close(theirs)
    assert [path.name for path in tmp_path.iterdir()] == ["hub.toml"]


@needs_dbus
@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_the_motors_are_off_after_any_end(tmp_path, pytestconfig, ending):
    with rig_in(tmp_path, [WIRED_PELVIS], [MOTOR, WRISTBAND]) as rig:
        wristband = plug_wristband(rig)
        with command_in(tmp_path, "run", "--json", environment=rig.environment) as hub:
            eventually(lambda: wristband.levels)
            rig.switch_on(simulated_person(rig.config, 0, 0))
            eventually(lambda: wristband.is_on and pin_changes(tmp_path)[-1][0])
            hub.send_signal(ending)
            assert hub.wait() == (-ending if ending == signal.SIGKILL else 0)
        if ending == signal.SIGKILL:
            unit = (pytestconfig.rootpath / "edge" / "systemd" / "unbrace.service").read_text()
            unit = unit.replace("@FOLDER@", str(tmp_path))
            arguments = shlex.split(unit.partition("ExecStopPost=")[2].partition("\n")[0])[1:]
            with command_in(tmp_path, *arguments, environment=rig.environment) as after:
                assert (after.communicate(), after.returncode) == (("", ""), 0)
        assert not wristband.is_on
        assert pin_changes(tmp_path)[-1][0] == 0


def test_the_button_mutes_and_calibrates_again_and_a_node_vibrates(tmp_path, monkeypatch):
    monkeypatch.setattr(gpiozero.Device, "pin_factory", MockFactory())
    general = {"mute_pin": 27, "recording": {"enabled": False}, "feedback": {"pause_s": 0, "min_duration_s": 0}}
    config = parse_config(config_text([NODE], [{"kind": "node", "sensor": "chest"}], general), tmp_path / "hub.toml")
    with LoopThread("devices") as loop:
        rig = Rig(config, loop)
        with live_hub(config, ECHO, Devices(config, rig.links)) as live:
            rig.switch_on(simulated_person(config, 0, 0, stand_s=6))
            events = (event for step in live.steps(60) for event in step.events)
            button = gpiozero.Device.pin_factory.pin(27)

            def until(wanted):
                return next(event for event in events if wanted in (type(event), getattr(event, "kind", None)))

            until(Cue)
            assert (0.8, 0.6) in rig.devices["chest"].pulses
            button.drive_low(), button.drive_high()
            muted_s = until("mute").t_s
            button.drive_low()
            assert isinstance(
                next(e for e in events if isinstance(e, Cue) or getattr(e, "kind", "") == "calibration_stand"), Notice
            )
            assert until(Decision).t_s > muted_s + 1
            assert live.batteries == {"chest": 0.8}


def test_attention_is_sounded_only_while_guarding_and_not_muted_or_in_a_trial():
    class Listener(Output):
        def play(self, signal, interrupted):
            heard.append(signal)

        def close(self):
            pass

    heard = []
    with OutputThread(Listener) as speaker:
        feedback = Feedback({"speaker": speaker}, ["speaker"])
        for event in (
            Decision(1, None, 0.2, (0.1, 0.9)),
            Decision(2, None, 0.9, (0.2, 0.8)),
            Notice(3, "mute", ""),
            Decision(4, None, 0.9, (0.3, 0.7)),
            Notice(5, "unmute", ""),
            Notice(5, "study", '{"cue_probability": 0.5}'),
            Decision(5, None, 0.9, (0.4, 0.6)),
            Cue(6, "ease"),
        ):
            eventually(lambda: feedback.is_idle)
            feedback.give([event])
        eventually(lambda: feedback.is_idle)
    assert heard == [(0.2, 0.8), "ease"]


def test_a_replay_in_real_time_drives_the_outputs(tmp_path, unbrace):
    assert unbrace("simulate", "--out", tmp_path / "a.csv", "--minutes", 0.03).returncode == 0
    always = {"threshold": 0, "activity_cues": {}, "check_geometry": False}
    (tmp_path / "hub.toml").write_text(config_text([], [MOTOR], {"feedback": always}))
    with command_in(tmp_path, "replay", "a.csv", "--config", "hub.toml", "--speed", 1, "--json") as replay:
        assert [line["cue"] for line in objects(replay.communicate()[0]) if "cue" in line] == ["ease"]
    assert [level for level, _ in pin_changes(tmp_path)].count(1) == 1


def test_scan_without_bluetooth_says_so_in_one_line(unbrace, tmp_path):
    result = unbrace("scan", env=os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={tmp_path}/no-bus"})
    (line,) = result.stderr.splitlines()
    assert "Bluetooth is not available" in line


class Table:
    """Sensors that lie on a table, but for the one that is being shaken."""

    def __init__(self, rig):
        self.layouts = {name: device.layout for name, device in rig.devices.items()}
        self.shaken, self.last_s = None, 0.0

    def measure(self, until_s):
        measured = {}
        for name, layout in self.layouts.items():
            times_s = np.arange(int(self.last_s * layout.rate_hz), int(until_s * layout.rate_hz)) / layout.rate_hz
            pose_s = 0.1 * np.sin(25 * times_s) if name == self.shaken else 0.001 * np.sin(times_s)
            measured[name] = Samples(movement(layout, pose_s), None, times_s)
        self.last_s = until_s
        return measured


@needs_dbus
def test_scan_then_setup_by_shaking(tmp_path):
    chest, thigh, emg = usual_sensors(["chest", "right_thigh"])
    sensors = [thigh | {"driver": "witmotion-ble"}, chest, WIRED_PELVIS, emg]
    with rig_in(tmp_path, sensors) as rig, ExitStack() as stack:
        plug_wristband(rig)
        rig.switch_on((table := Table(rig)).measure)
        scan = stack.enter_context(command_in(tmp_path, "scan", "--seconds", 2, environment=rig.environment))
        listed = {line.split()[0]: line.split()[3] for line in scan.communicate()[0].splitlines() if "dBm" in line}
        assert listed == {chest["address"]: "dot", thigh["address"]: "witmotion-ble", WRISTBAND["address"]: "alert"}

        arguments = [
            "--config",
            "new.toml",
            "--sensors",
            "chest,pelvis,right_thigh",
            "--port",
            "pelvis",
            "--port",
            "bitalino",
        ]
        setup = stack.enter_context(
            command_in(tmp_path, "setup", *arguments, environment=rig.environment, stdin=subprocess.PIPE)
        )
        answers = {
            "/pelvis (": ["bno08", "bno08x-rvc"],
            "/bitalino (": ["bitalino"],
            "Which driver": [""] * 64,
            "its inputs": ["left_lumber", "Left lumbar, -, right_lumbar"],
            "Which pin": ["18"],
            "Play sounds": ["no"],
            "mains": ["60"],
        }
        said = shown = ""
        while character := setup.stdout.read(1):
            said, shown = said + character, shown + character
            if said.endswith("? "):
                print(
                    next(replies for asked, replies in answers.items() if asked in said).pop(0),
                    file=setup.stdin,
                    flush=True,
                )
                said = ""
            elif said.endswith("... "):
                table.shaken, said = said.partition("for the ")[2].partition(" (")[0].replace(" ", "_"), ""
        assert setup.wait() == 0, setup.stderr.read()
    assert "did you mean 'bno08x-rvc'" in shown
    written = tomllib.loads((tmp_path / "new.toml").read_text())
    places = [
        (sensor.get("segment"), sensor["driver"], Path(sensor.get("address") or sensor["port"]).name)
        for sensor in written["sensor"]
    ]
    assert places == [
        ("chest", "dot", chest["address"]),
        ("pelvis", "bno08x-rvc", "pelvis"),
        ("right_thigh", "witmotion-ble", thigh["address"]),
        (None, "bitalino", "bitalino"),
    ]
    assert (written["mains_hz"], written["output"]) == (60, [MOTOR | {"strength": 1}])


def test_setup_keeps_a_configuration_that_exists(refusal, tmp_path):
    (tmp_path / "hub.toml").write_text("mine")
    assert "exists" in refusal("setup", cwd=tmp_path)
    assert (tmp_path / "hub.toml").read_text() == "mine"


@needs_dbus
def test_doctor_measures_each_sensor_and_buzzes(tmp_path):
    outputs = [MOTOR, {"kind": "drv2605", "bus": 250}]
    with rig_in(tmp_path, usual_sensors(["pelvis", "chest"]), outputs, {"mute_pin": 27}) as rig:
        for start_s in np.arange(0, 120, 0.5):
            rig.devices["chest"].stage("silent", start_s, 0.1)
        rig.switch_on(simulated_person(rig.config, 0, 0))
        with command_in(tmp_path, "doctor", environment=rig.environment) as doctor:
            lines = doctor.communicate()[0].splitlines()
    found = {line[6:].partition(":")[0]: line.split() for line in lines}
    verdicts = {
        "sensor pelvis": "ok",
        "sensor chest": "warn",
        "sensor emg": "ok",
        "output 1 (gpio)": "ok",
        "output 2 (drv2605)": "FAIL",
    }
    assert {name: found[name][0] for name in verdicts} == verdicts, lines
    assert (float(found["sensor pelvis"][3]), found["sensor pelvis"][-1]) == (pytest.approx(60, abs=2), "80%")
    assert float(found["sensor chest"][5].rstrip("%")) == pytest.approx(20, abs=4)
    assert (doctor.returncode, lines[-1]) == (1, "ok    the mute button's pin 27 can be read")
    assert [level for level, _ in pin_changes(tmp_path)].count(1) == 1


@needs_dbus
@pytest.mark.slow
def test_a_short_soak_in_real_time():
    # The soak counts its whole process's memory, so it gets one that no other test has used.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        soak = fresh.submit(soak_in_real_time, 60, seed=1).result()
    assert soak.failures == []
    assert soak.figures["faults"] == 9
    assert soak.figures["median_reported_after_s"] <= 1
    assert soak.figures["median_flowing_after_s"] <= 5
