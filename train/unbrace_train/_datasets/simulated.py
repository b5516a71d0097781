"""Simulated people, with four simulated raters."""

import numpy as np

from unbrace_edge._simulator.wearer import ACTIVITIES, simulate_session
from unbrace_train._datasets.dataset import Dataset, Take
from unbrace_train._datasets.labels import activity_positions

# One person in three never guards, much as 12 of EmoPain's 30 have no pain.
_GUARDING = (0.3, 0.6, 0.0)


def load_simulated(people: int = 9, minutes: float = 5.0, seed: int = 0) -> Dataset:
    """One take of each person. Their seeds count up from `seed`, and each is named after theirs."""
    takes = tuple(_take(person_seed, minutes) for person_seed in range(seed, seed + people))
    provenance = f"Simulated: {people} people, {minutes:g} minutes each, from seed {seed}. Nobody in it is real."
    return Dataset("simulated", provenance, takes, tuple(ACTIVITIES), "protective")


def _take(seed: int, minutes: float) -> Take:
    session = simulate_session(seed, _GUARDING[seed % len(_GUARDING)], minutes * 60)
    motion = session.motion
    assert motion.activity is not None and motion.behavior is not None
    return Take(
        f"sim{seed:03}",
        f"sim{seed:03}",
        motion.pose(),
        activity_positions(motion.activity, ACTIVITIES),
        motion.behavior.astype(np.float32),
        session.raters.astype(np.float32),
        session.pain_level,
    )
