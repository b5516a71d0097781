"""Choosing the score at which a cue is given."""

from collections.abc import Sequence

import numpy as np

from unbrace_edge._body.sensor_sets import DEFAULT_SENSOR_SET, SENSOR_SETS
from unbrace_train._datasets.dataset import Take
from unbrace_train._evaluation.felt import Felt, felt_in
from unbrace_train._graph_tcn.trained import TrainedGraphTcn

_CANDIDATES = np.arange(50, 96) / 100


def threshold_within_budget(trained: TrainedGraphTcn, streams: Sequence[Take], false_cues_per_hour: float) -> float:
    """The lowest threshold, from 0.5 to 0.95, that keeps the false cues on `streams` within the budget."""
    header = trained.header
    sensors = None if header.sensors or header.signal != "direction" else SENSOR_SETS[DEFAULT_SENSOR_SET]
    decided = [(take, trained.predict(take, sensors)) for take in streams]
    lowest, highest = 0, len(_CANDIDATES) - 1
    while lowest < highest:
        middle = (lowest + highest) // 2
        felt = sum((felt_in(*pair, header.activities, _CANDIDATES[middle]) for pair in decided), Felt())
        lowest, highest = (
            (lowest, middle) if felt.false_cues <= false_cues_per_hour * felt.hours else (middle + 1, highest)
        )
    return float(_CANDIDATES[lowest])
