"""The hub as a live shell sees it: samples and controls in, a step out at every tick. It reads no clock."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

import msgspec

from unbrace_bridge._samples import Samples
from unbrace_edge._calibration.calibration import Calibration
from unbrace_edge._calibration.guide import State
from unbrace_edge._core.events import Cue, Event, Notice, Step
from unbrace_edge._errors import InputError, unknown_name
from unbrace_edge._hub.blocks import Block, Control, reading_of
from unbrace_edge._hub.pipeline import Pipeline, block_of
from unbrace_edge._hub.setup import HubSetup
from unbrace_edge._inference.model import Model
from unbrace_edge._policy.settings import SENSITIVITIES, Sensitivity
from unbrace_edge._sensing.grid import BLOCKS_PER_S
from unbrace_edge._sensing.sensor import Health, Reading

# The kinds of notice that tell of something wrong.
WARNINGS = frozenset(
    {
        "calibration_estimated",
        "calibration_refused",
        "damage",
        "model",
        "recording",
        "sensor_fault",
        "sensor_rate",
        "sensor_restarted",
    }
)


class Sink(Protocol):
    """Where a hub is recorded. `problem` says why it has stopped."""

    problem: str | None

    def start(self, model: Model, present_setup: Callable[[], HubSetup]) -> None:
        """Begin. `present_setup` gives what another hub would need to take over after the last block."""

    def add(self, block: Block, tick_s: float, events: Sequence[Event]) -> None:
        """Take a block, when it was closed, and what came of it."""


class Hub:
    """`start_s` is time zero on the clock of the samples' arrivals. Call it from one thread."""

    def __init__(self, setup: HubSetup, model: Model, *, start_s: float = 0.0, recorder: Sink | None = None) -> None:
        self.setup = setup
        self.model = model
        self.muted = setup.muted
        self.sensitivity: Sensitivity = setup.feedback.sensitivity
        self._start_s = start_s
        self._delay_s = setup.delay_s
        self._pipeline = Pipeline(setup, model)
        self._tracker = self._pipeline.tracker
        self._pending: dict[str, list[Samples]] = {sensor.name: [] for sensor in setup.sensors}
        self._controls: list[Control] = []
        self._notes: list[Notice] = []
        self._last_cue_s: float | None = None
        self._recorder = recorder
        if recorder:
            recorder.start(model, self._present_setup)

    @property
    def due_s(self) -> float:
        """When the next block should be closed."""
        return self._start_s + self._next_end_s + self._delay_s

    @property
    def calibration(self) -> Calibration | None:
        """The calibration in force, as it would be saved."""
        present = self._tracker.calibration
        return present.without_norths() if present else None

    @property
    def calibration_state(self) -> State:
        """The step of the guided calibration, or its outcome."""
        return self._tracker.calibration_state

    @property
    def calibration_message(self) -> str:
        """The last prompt or verdict."""
        return self._tracker.calibration_message

    def health(self) -> list[Health]:
        """How each sensor is doing."""
        return self._tracker.health()

    def push(self, name: str, samples: Samples) -> None:
        """Take samples of the named sensor, as they came."""
        if len(samples.values):
            self._pending[name].append(samples)

    def tick(self, now_s: float | None = None) -> Step:
        """Close one block with all that has been pushed. `now_s` is only recorded."""
        readings = [reading_of(pieces, self._start_s) if pieces else None for pieces in self._pending.values()]
        for pieces in self._pending.values():
            pieces.clear()
        return self.advance([readings], now_s)

    def advance(self, readings: Sequence[Sequence[Reading | None]], now_s: float | None = None) -> Step:
        """Close a block for each row of readings. A simulation, which has many at hand, is far quicker this way."""
        if self._recorder and self._recorder.problem:
            self.note("recording", self._recorder.problem)
            self._recorder = None
        first = self._tracker.blocks + 1
        blocks = [Block(readings[0], self._controls, self._notes), *map(Block, readings[1:])]
        self._controls, self._notes = [], []
        step = self._pipeline.push(blocks)
        events: list[list[Event]] = [[] for _ in blocks]
        for event in step.events:
            events[max(block_of(event) - first, 0)].append(event)
            if isinstance(event, Cue):
                self._last_cue_s = event.t_s
        if self._recorder:
            for number, (block, its_events) in enumerate(zip(blocks, events, strict=True), first):
                tick_s = number / BLOCKS_PER_S + self._delay_s if now_s is None else now_s - self._start_s
                self._recorder.add(block, tick_s, its_events)
        return step

    def set_muted(self, muted: bool) -> None:
        """Silence the cues, or let them through again."""
        if muted != self.muted:
            self.muted = muted
            self._controls.append("mute" if muted else "unmute")

    def set_sensitivity(self, sensitivity: Sensitivity) -> None:
        """Change how readily an episode is detected."""
        if sensitivity not in SENSITIVITIES:
            raise InputError(unknown_name("sensitivity", sensitivity, SENSITIVITIES))
        if sensitivity != self.sensitivity:
            self.sensitivity = sensitivity
            self._controls.append(sensitivity)

    def calibrate_again(self) -> None:
        """Start a guided calibration. There are no cues until it ends."""
        self._controls.append("calibrate")

    def mark_cue_wrong(self, cue_t_s: float | None = None) -> None:
        """Note that the wearer found a cue wrong, by default the last. The notice bears the cue's time."""
        marked_s = self._last_cue_s if cue_t_s is None else cue_t_s
        if marked_s is not None and 0 <= marked_s < self._next_end_s:
            self._notes.append(Notice(marked_s, "mark", "The wearer marked this cue as wrong."))

    def note(self, kind: str, message: str, sensor: str | None = None) -> None:
        """Have a notice, such as a failed link or output, recorded and given with the next step."""
        # An operating system's message can hold bytes that are not text.
        self._notes.append(Notice(self._next_end_s, kind, message.encode(errors="replace").decode(), sensor))

    @property
    def _next_end_s(self) -> float:
        return (self._tracker.blocks + 1) / BLOCKS_PER_S

    def _present_setup(self) -> HubSetup:
        feedback = msgspec.structs.replace(self.setup.feedback, sensitivity=self.sensitivity)
        return replace(self.setup, feedback=feedback, calibration=self._tracker.calibration, muted=self.muted)
