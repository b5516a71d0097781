"""Labels, from names to positions and from one list of activities to another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from unbrace_train._datasets.dataset import UNLABELLED, Dataset


def activity_positions(names: NDArray[np.str_], activities: Sequence[str]) -> NDArray[np.integer]:
    """Each name's position in `activities`, or `UNLABELLED`."""
    positions = np.full(len(names), UNLABELLED)
    for position, activity in enumerate(activities):
        positions[names == activity] = position
    return positions


def renumbering(old: Sequence[str], new: Sequence[str]) -> NDArray[np.integer]:
    """Index this with positions in `old` to get those in `new`. What `new` lacks becomes `UNLABELLED`."""
    return np.append(activity_positions(np.array(old, str), new), UNLABELLED)


def with_activities(dataset: Dataset, activities: Sequence[str]) -> Dataset:
    """The same samples, labelled by another list of activities."""
    table = renumbering(dataset.activities, activities)
    takes = tuple(replace(take, activity=table[take.activity]) for take in dataset.takes)
    return replace(dataset, takes=takes, activities=tuple(activities))
