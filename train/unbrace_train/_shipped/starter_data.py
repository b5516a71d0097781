"""What `starter` learns from: simulated people, and streams of varied real movement, some of it guarded."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from unbrace_edge._body import AXIS_INDEX, RATE_HZ, Pose, unit
from unbrace_edge._detection import starting_forward
from unbrace_edge._errors import InputError
from unbrace_edge._simulation import ACTIVITIES, draw_person, person_of
from unbrace_train._datasets import DSADS_SENSORS, EVERYDAY, Dataset, Take, category_of, excerpt, load_simulated
from unbrace_train._methods import joined_takes
from unbrace_train._shipped.real_takes import RealTakes, plain_movements
from unbrace_train._shipped.touch_and_go import as_touch_and_go
from unbrace_train._shipped.variation import completed, varied, with_arms_of, with_everyday_bends

# Every smaller seed is a person whom the model has never seen.
FIRST_SEED = 1_000_000
_STREAM_SAMPLES, _EXCERPT_SAMPLES = 40 * RATE_HZ, 10 * RATE_HZ
# For each source: its share of the streams, and the share of their pieces that are cut around a movement.
_SHARES = {"umafall": (0.42, 0.62), "clips": (0.3, 0.4), "ui-prmd": (0.18, 0.58), "dsads": (0.1, 0.25)}
_QUICK_SIT_COPIES = 4
_WORN_SOURCES = ("umafall", "dsads")
_COMPLETED_SHARE, _OTHER_ARMS_SHARE, _EMG_SHARE = 0.7, 0.3, 0.25
_CHEST_AND_THIGHS = [AXIS_INDEX[segment] for segment in ("chest", "left_thigh", "right_thigh")]
_HEIGHTS = np.cos(np.radians([18, 45, 45]))


def starter_dataset(real: RealTakes, simulated_people: int, real_streams: int) -> Dataset:
    """A minute of each simulated person, a third of them with the daily routine, and streams of about 40 s."""
    simulated = [
        _simulated(FIRST_SEED + number, daily=number >= simulated_people * 2 / 3) for number in range(simulated_people)
    ]
    streams = Streams(real)
    drawn = (streams.draw(np.random.default_rng([FIRST_SEED, number])) for number in range(real_streams))
    people = {take.person for takes in real.values() for take in takes}
    provenance = (
        f"{simulated_people} simulated people, and real healthy movement of {len(people)} people, labelled by "
        "geometric rules: UMAFall (Casilari and others, 2017), DSADS (Barshan and Altun, 2010), UI-PRMD (Vakanski and "
        "others, 2018), and motion capture from CMU and ACCAD. All guarding and sEMG are simulated: it has never seen "
        "a patient."
    )
    return Dataset("starter", provenance, (*simulated, *drawn), ACTIVITIES, "protective")


def _simulated(seed: int, *, daily: bool) -> Take:
    (take,) = load_simulated(1, 1, seed, daily=daily).takes
    return with_everyday_bends(take, person_of(seed), np.random.default_rng([seed, 1]))


class _Pool:
    """One source's takes. Someone with many trials counts for more than someone with few, but not in proportion."""

    def __init__(self, takes: Sequence[Take]) -> None:
        self.takes = takes
        self.movements = [(take, span) for take in takes for span in plain_movements(take)]
        kinds = [(take.person, take.activity[start]) for take, (start, _) in self.movements]
        counts = Counter(kinds)
        self._movement_weights = np.array([counts[kind] ** -0.5 for kind in kinds])
        # Upright walking and standing are easy, and the hub's geometry keeps them from being cued anyway.
        leaning = [np.mean((np.abs(take.pose.axes[:, _CHEST_AND_THIGHS, 2]) < _HEIGHTS).any(axis=1)) for take in takes]
        self._weights = np.array(
            [
                len(take) * (0.3 + min(float(share), 0.4)) * (1 if category_of(take) == EVERYDAY else 0.7)
                for take, share in zip(takes, leaning, strict=True)
            ]
        )

    def around_a_movement(self, rng: np.random.Generator) -> Take:
        weights = self._movement_weights
        take, (start, stop) = self.movements[rng.choice(len(weights), p=weights / weights.sum())]
        first, last = start - int(rng.integers(2 * RATE_HZ)), stop + int(rng.integers(2 * RATE_HZ))
        return _whole_movements(take, first, last)

    def anywhere(self, rng: np.random.Generator) -> Take:
        take = self.takes[rng.choice(len(self.takes), p=self._weights / self._weights.sum())]
        first = int(rng.integers(max(len(take) - _EXCERPT_SAMPLES, 0) + 1))
        return _whole_movements(take, first, first + _EXCERPT_SAMPLES)


def _whole_movements(take: Take, first: int, last: int) -> Take:
    """An excerpt, widened so that it cuts through no movement."""
    for start, stop in plain_movements(take):
        first, last = (start if start < first < stop else first), (stop if start < last < stop else last)
    return excerpt(take, max(first, 0), last)


class Streams:
    """An endless supply. Each stream comes from one source, so it has that source's sensors and noise."""

    def __init__(self, real: RealTakes) -> None:
        if empty := [name for name, takes in real.items() if not takes]:
            raise InputError(f"nobody of {', '.join(empty)} is left to learn from; leave fewer people out")
        # UMAFall's people lean so far to sit that a quick version would be a squat.
        quick_sits = [quick for take in real["ui-prmd"] if (quick := as_touch_and_go(take))] * _QUICK_SIT_COPIES
        self._pools = {name: _Pool(takes + quick_sits * (name == "ui-prmd")) for name, takes in real.items()}
        self._lenders = [take for take in real["clips"] if category_of(take) == EVERYDAY and len(take) > RATE_HZ]
        self._standing = [take for take in real["dsads"] if "/a02/" in take.name or "/a07/" in take.name]

    def draw(self, rng: np.random.Generator) -> Take:
        """The next stream."""
        source = str(rng.choice(list(_SHARES), p=[share for share, _ in _SHARES.values()]))
        completes = source in _WORN_SOURCES and rng.random() < _COMPLETED_SHARE
        wearer = draw_person(rng) if rng.random() < _EMG_SHARE else None
        pieces: list[Take] = []
        while sum(map(len, pieces)) < _STREAM_SAMPLES:
            piece = self._piece(source, rng)
            lender = self._lenders[rng.integers(len(self._lenders))]
            if completes:
                piece = with_arms_of(completed(piece, rng), lender, rng, keeps_own=True)
            if rng.random() < _OTHER_ARMS_SHARE:
                piece = with_arms_of(piece, lender, rng, keeps_own=False)
            piece = replace(piece, pose=Pose(starting_forward(piece.pose.axes), piece.pose.emg))
            pieces.append(varied(piece, wearer, rng))
        return joined_takes(pieces, rng)

    def _piece(self, source: str, rng: np.random.Generator) -> Take:
        pool = self._pools[source]
        if rng.random() >= _SHARES[source][1]:
            return pool.anywhere(rng)
        if pool.movements:
            return pool.around_a_movement(rng)
        # DSADS has no sit, rise or bend, so it borrows one and adds the sway and noise of its own standing.
        piece = completed(self._pools["umafall" if rng.random() < 0.6 else "clips"].around_a_movement(rng), rng)
        standing = starting_forward(self._standing[rng.integers(len(self._standing))].pose.axes)
        sway = standing.take(rng.integers(len(standing)) + np.arange(len(piece)), axis=0, mode="clip")
        axes = unit(starting_forward(piece.pose.axes) + sway - sway.mean(axis=0))
        return replace(piece, pose=Pose(axes, piece.pose.emg).limited_to(DSADS_SENSORS))
