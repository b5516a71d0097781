"""Blocks to steps. Live use hands it one block at a time and replay many, with the same outcome."""

import math
from collections.abc import Iterable
from operator import itemgetter

from unbrace_edge._body.pose import Pose
from unbrace_edge._body.sensor_sets import SensorSet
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

    def push(self, blocks: Iterable[Block]) -> Step:
        """Take one block or more. Within a block, notices come before the decision."""
        poses: list[Pose] = []
        notices: list[Notice] = []
        notice_blocks: list[int] = []
        judged: list[Event] = []
        waiting = 0
        for block in blocks:
            if block.controls:
                # The model is cheaper over many blocks, but those before a control must not feel it.
                if poses[waiting:]:
                    judged += self.core.push(Pose.joined(poses[waiting:]))
                waiting = len(poses)
                notices += filter(None, map(self._obey, block.controls))
            notices += block.notes
            poses.append(self.tracker.push(block, notices))
            notice_blocks += [self.tracker.blocks] * (len(notices) - len(notice_blocks))
        pose = poses[0] if len(poses) == 1 else Pose.joined(poses)
        judged += self.core.push(Pose.joined(poses[waiting:]) if waiting else pose)
        if notices:
            numbered = zip([*notice_blocks, *map(_block_of, judged)], [*notices, *judged], strict=True)
            judged = [event for _, event in sorted(numbered, key=itemgetter(0))]
        return Step(self.tracker.blocks / BLOCKS_PER_S, pose, judged)

    def _obey(self, control: Control) -> Notice | None:
        end_s = (self.tracker.blocks + 1) / BLOCKS_PER_S
        if control == "calibrate":
            return None
        if control == "mute" or control == "unmute":
            self.core.policy.muted = control == "mute"
            return Notice(end_s, control, "Cues are muted." if control == "mute" else "Cues are on.")
        self.core.policy.sensitivity = control
        return Notice(end_s, "sensitivity", control)


def _block_of(event: Event) -> int:
    return math.ceil(event.t_s * BLOCKS_PER_S - 1e-3)
