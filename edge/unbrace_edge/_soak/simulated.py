"""The hub, recording, through hours of faults as fast as the machine allows."""

import tempfile
from collections import Counter, deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from unbrace_edge._body.pose import Pose
from unbrace_edge._body.skeleton import AXIS_INDEX, RATE_HZ, Floats
from unbrace_edge._core.events import Cue, Decision, Step
from unbrace_edge._hub.hub import Hub
from unbrace_edge._hub.setup import HubSetup
from unbrace_edge._inference.model import Model
from unbrace_edge._policy.settings import PolicySettings
from unbrace_edge._recording.recorder import Recorder
from unbrace_edge._sensing.grid import BLOCKS_PER_S
from unbrace_edge._simulator.wearer import simulate_wearer
from unbrace_edge._simulator.worn import LEAD_IN_S
from unbrace_edge._simulator.worn_body import direction_errors_deg
from unbrace_edge._simulator.worn_radio import Radio, play
from unbrace_edge._soak.outcome import Outcome, Resources
from unbrace_edge._soak.wires import Staged, Wires

_OUTAGES = ("unplugged", "silent", "reboot")
_REPORT_S = 1.0
_FLOW_S = 5.0
_STALE_S = 0.7
_PART_S = 600
_KEEP_MB = 50
_LOOK_EVERY_S = 10
_MOST_ERROR_DEG = 10.0
_MOST_FAILURES = 20
# Cues as often as the policy can give them, so that many fall near a fault.
_EAGER = PolicySettings(pause_s=2, max_cues_per_hour=1800)


def soak(model: Model, duration_s: float, seed: int, fault_every_s: float = 20.0) -> Outcome:
    """Memory is counted from the end of the first quarter, or of the first half hour."""
    truth, resources = _Truth(seed), Resources()
    wires = Wires(truth.poses(), seed, fault_every_s)
    referee = _Referee(wires.staged)
    with (
        tempfile.TemporaryDirectory(prefix="unbrace-") as folder,
        Recorder.in_folder(Path(folder), "", _PART_S, _KEEP_MB, simulated=True, offline=True) as recorder,
    ):
        hub = Hub(HubSetup(wires.sensors, feedback=_EAGER), model, recorder=recorder)
        for blocks, step in enumerate(play(hub, Radio(wires, seed), round(duration_s * BLOCKS_PER_S)), 1):
            referee.watch(hub, step)
            if blocks % BLOCKS_PER_S == 0:
                truth.compare(step)
            if blocks % (_LOOK_EVERY_S * BLOCKS_PER_S) == 0 and step.end_s >= min(duration_s / 4, 3 * _PART_S):
                resources.look()
    outcome = referee.outcome(duration_s)
    resources.judge(outcome)
    outcome.figures["direction_error_deg"] = truth.rms_deg
    if truth.rms_deg > _MOST_ERROR_DEG:
        outcome.failures.append(f"segment directions were {truth.rms_deg:.1f} degrees RMS from the truth")
    if recorder.problem:
        outcome.failures.append(recorder.problem)
    if hub.calibration_state != "calibrated":
        outcome.failures.append(f"the hub ended uncalibrated: {hub.calibration_message}")
    return outcome


class _Referee:
    """Holds the hub to its promises about each fault."""

    def __init__(self, staged: deque[Staged]) -> None:
        self._staged = staged
        self._reported: set[Staged] = set()
        self._flowing: set[Staged] = set()
        self._counts = Counter(faults=0, outages=0, decisions=0, null_decisions=0, cues=0)
        self._longest_s = {"longest_report_s": 0.0, "longest_return_s": 0.0}
        self._failures: list[str] = []

    def watch(self, hub: Hub, step: Step) -> None:
        for event in step.events:
            if isinstance(event, Decision):
                self._counts["decisions"] += 1
                self._counts["null_decisions"] += event.behavior is None
            self._counts["cues"] += isinstance(event, Cue)
        now_s = step.end_s + hub.setup.delay_s
        for staged in self._staged:
            is_out = staged.fault in (*_OUTAGES, "frozen", "nan")
            # A cue rests on the pose alone, so none rests on stale data if the pose holds none.
            if is_out and staged.start_s + _STALE_S <= step.end_s <= staged.end_s and _shows(step.pose, staged):
                self._fail(staged, f"was still in the pose at {step.end_s:.1f} s")
            if staged.fault in _OUTAGES and staged.start_s <= now_s and staged not in self._flowing:
                self._time(staged, hub, now_s)
        while self._staged and now_s > self._staged[0].end_s + _FLOW_S:
            self._retire(self._staged.popleft())

    def outcome(self, duration_s: float) -> Outcome:
        return Outcome({"hours": duration_s / 3600, **self._counts, **self._longest_s}, self._failures)

    def _time(self, staged: Staged, hub: Hub, now_s: float) -> None:
        has_fault = next(health.stale for health in hub.health() if health.name == staged.sensor.name)
        if has_fault and staged not in self._reported:
            self._reported.add(staged)
            self._note(staged, "longest_report_s", now_s - staged.start_s, _REPORT_S)
        elif not has_fault and now_s >= staged.end_s:
            self._flowing.add(staged)
            self._note(staged, "longest_return_s", now_s - staged.end_s, _FLOW_S)

    def _note(self, staged: Staged, figure: str, delay_s: float, limit_s: float) -> None:
        self._longest_s[figure] = max(self._longest_s[figure], delay_s)
        if delay_s > limit_s:
            self._fail(staged, f"gave a {figure} of {delay_s:.2f}")

    def _retire(self, staged: Staged) -> None:
        self._counts["faults"] += 1
        if staged.fault in _OUTAGES:
            self._counts["outages"] += 1
            for seen, complaint in ((self._reported, "was not reported"), (self._flowing, "was not got over")):
                if staged not in seen:
                    self._fail(staged, complaint)
                seen.discard(staged)

    def _fail(self, staged: Staged, complaint: str) -> None:
        if len(self._failures) < _MOST_FAILURES:
            span = f"from {staged.start_s:.1f} to {staged.end_s:.1f} s"
            self._failures.append(f"{staged.sensor.name}, {staged.fault} {span}, {complaint}")


def _shows(pose: Pose, staged: Staged) -> bool:
    segment = staged.sensor.segment
    return bool(np.isfinite(pose.axes[-1, AXIS_INDEX[segment]] if segment else pose.emg[-1]).any())


class _Truth:
    """The simulated wearer, and how far the hub's pose is from them."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._pieces: deque[Floats] = deque()
        self._first_sample = round(LEAD_IN_S * RATE_HZ)
        self._squares, self._count = 0.0, 0

    @property
    def rms_deg(self) -> float:
        return float(np.sqrt(self._squares / max(self._count, 1)))

    def poses(self) -> Iterator[Pose]:
        for motion in simulate_wearer(self._seed, 0.5):
            pose = motion.pose()
            self._pieces.append(pose.axes)
            yield pose

    def compare(self, step: Step) -> None:
        """Compare the step's last sample."""
        sample = round(step.end_s * RATE_HZ) - 1
        if sample < self._first_sample:
            return
        while sample >= self._first_sample + len(self._pieces[0]):
            self._first_sample += len(self._pieces.popleft())
        errors_deg = direction_errors_deg(step.pose.axes[-1], self._pieces[0][sample - self._first_sample])
        self._squares += float(np.nansum(errors_deg**2))
        self._count += int(np.isfinite(errors_deg).sum())
