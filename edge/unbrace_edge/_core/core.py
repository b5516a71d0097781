"""Poses in, decisions and cues out. It reads no clock and does no I/O, so live use and replay cannot differ."""

import numpy as np

from unbrace_edge._body.pose import Pose
from unbrace_edge._body.sensor_sets import SENSOR_SETS, SensorSet
from unbrace_edge._body.skeleton import AXES, AXIS_INDEX, BLOCK_SAMPLES, SEGMENTS, Flags
from unbrace_edge._core.events import Event
from unbrace_edge._inference.model import Model
from unbrace_edge._policy.policy import Policy
from unbrace_edge._policy.settings import PolicySettings

_FEWEST_SEGMENTS = 3
_HEADING_AXES = [AXIS_INDEX["pelvis_across"], AXIS_INDEX["chest_across"]]


class Core:
    """One wearer's state. The events do not depend on how the poses are cut into pieces."""

    def __init__(self, model: Model, sensors: SensorSet | None = None, feedback: PolicySettings | None = None) -> None:
        self.model = model
        self.sensors = sensors or SENSOR_SETS["full"]
        self.policy = Policy(feedback or PolicySettings(), model.description.cue_threshold)
        self._runner = model.start()
        self._partial_block = Pose.missing(0)

    def push(self, pose: Pose) -> list[Event]:
        """Take any number of samples, and give the events of the blocks that they complete."""
        if len(self._partial_block):
            pose = Pose.joined([self._partial_block, pose])
        whole_samples = len(pose) - len(pose) % BLOCK_SAMPLES
        self._partial_block = pose[whole_samples:]
        if not whole_samples:
            return []
        seen = pose[:whole_samples].as_seen_by(self.sensors)
        events: list[Event] = []
        for decision in self._runner.push(seen, self._judgeable(seen)):
            events.append(decision)
            if cue := self.policy.update(decision):
                events.append(cue)
        return events

    def _judgeable(self, pose: Pose) -> Flags:
        """For each block, whether enough of the body is fresh at its end."""
        live = np.isfinite(pose.axes.reshape(-1, BLOCK_SAMPLES, len(AXES), 3)[:, -1, :, 0])
        if self.model.description.signal == "acceleration":
            return np.asarray(live.any(axis=1))
        enough = live[:, : len(SEGMENTS)].sum(axis=1) >= min(_FEWEST_SEGMENTS, len(self.sensors.segments))
        return np.asarray(enough & live[:, _HEADING_AXES].any(axis=1))
