"""Blocks to steps. Live use hands it one block at a time and replay many, with the same outcome."""

import math
from collections.abc import Sequence
from operator import itemgetter

from unbrace_edge._body.sensor_sets import SensorSet
from unbrace_edge._body.skeleton import BLOCK_SAMPLES
from unbrace_edge._core.core import Core
from unbrace_edge._core.events import Event, Notice, Step
from unbrace_edge._hub.blocks import Block, Control
from unbrace_edge._hub.setup import HubSetup
from unbrace_edge._hub.tracker import Tracker
from unbrace_edge._inference.model import Model
from unbrace_edge._sensing.grid import BLOCKS_PER_S


class Pipeline:
    """One wear's state. `sensors` hides some of what is worn from the model."""

    def __init__(self, setup: HubSetup, model: Model, sensors: SensorSet | None = None) -> None:
        self.tracker = Tracker(setup)
        self.core = Core(model, sensors or setup.sensor_set, setup.feedback)
        self.core.policy.muted = setup.muted

    def push(self, blocks: Sequence[Block]) -> Step:
        """Take one block or more. Each gives its controls and notes, then its notices, its decision and its cue."""
        first_block = self.tracker.blocks
        notices: list[Notice] = []
        pose = self.tracker.push(blocks, notices)
        events: list[Event] = []
        numbered: list[tuple[int, Event]] = []
        judged = 0
        for index, block in enumerate(blocks):
            if block.controls or block.notes:
                # The model is cheaper over many blocks, but those before a control must not feel it.
                events += self.core.push(pose[judged * BLOCK_SAMPLES : index * BLOCK_SAMPLES])
                judged, number = index, first_block + index + 1
                obeyed = [self._obey(control, number / BLOCKS_PER_S) for control in block.controls]
                numbered += [(number, notice) for notice in (*obeyed, *block.notes) if notice]
        events += self.core.push(pose[judged * BLOCK_SAMPLES :] if judged else pose)
        if numbered or notices:
            numbered += [(block_of(event), event) for event in (*notices, *events)]
            events = [event for _, event in sorted(numbered, key=itemgetter(0))]
        return Step(self.tracker.blocks / BLOCKS_PER_S, pose, events)

    def _obey(self, control: Control, end_s: float) -> Notice | None:
        if control == "calibrate":
            return None
        if control == "mute" or control == "unmute":
            self.core.policy.muted = control == "mute"
            return Notice(end_s, control, "Cues are muted." if control == "mute" else "Cues are on.")
        self.core.policy.sensitivity = control
        return Notice(end_s, "sensitivity", control)


def block_of(event: Event) -> int:
    """The number of the block, from 1, in which the event's time lies."""
    return math.ceil(event.t_s * BLOCKS_PER_S - 1e-3)
