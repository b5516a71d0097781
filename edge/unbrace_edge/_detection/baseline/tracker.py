"""Learning a wearer's usual movement from wear, and noticing a spell of movement that is more guarded."""

from collections import deque
from dataclasses import replace

from msgspec import structs

from unbrace_edge._body import Repetition
from unbrace_edge._detection.baseline.comparison import compare
from unbrace_edge._detection.baseline.store import FEWEST_REPETITIONS, MOST_REPETITIONS, Baseline, UsualRepetition

# After the first few, repetitions are kept sparingly, so that the usual spans days and no one day decides it.
_FIRST_REPETITIONS = 16
_KEEP_EVERY_S = 1800.0
# Those of a spell are kept too, but so rarely that only a change that lasts for weeks becomes usual.
_KEEP_IN_SPELL_EVERY_S = 7200.0

# A cumulative sum (CUSUM) of `relative` less an allowance. One repetition adds 0.6 at most, so a spell takes three.
_ALLOWANCE, _SPELL_STARTS, _MOST_EVIDENCE = 0.4, 1.4, 2.0
_SPELL_LAPSES_S = 1800.0


class BaselineTracker:
    """One wearer's state. Add to `worn_s` as judged time passes. `usual_scores` are the kept peak scores, in order."""

    def __init__(self, layout: str, model_sha256: str, start: Baseline | None = None) -> None:
        if start is None or start.layout != layout:
            start = Baseline(layout=layout, model_sha256=model_sha256)
        elif start.model_sha256 != model_sha256:
            unscored = {
                activity: tuple(structs.replace(one, peak_score=None) for one in kept)
                for activity, kept in start.repetitions.items()
            }
            start = structs.replace(start, model_sha256=model_sha256, repetitions=unscored)
        self._begin(start)

    @property
    def baseline(self) -> Baseline:
        """What another tracker would need to carry on."""
        return structs.replace(self._baseline, worn_s=self.worn_s)

    @property
    def is_in_spell(self) -> bool:
        """Whether several of the recent repetitions were more guarded than usual."""
        return self._is_in_spell and self.worn_s - self._last_judged_s < _SPELL_LAPSES_S

    def reset(self) -> None:
        """Forget the usual, and learn it anew."""
        self._begin(structs.replace(self._baseline, worn_s=0.0, repetitions={}))

    def judge(self, repetition: Repetition, peak_score: float | None) -> Repetition:
        """Fill in `relative` and `signs`. A repetition of daily life then counts toward a spell and the usual."""
        kept = self._baseline.repetitions.get(repetition.activity, ())
        if len(kept) >= FEWEST_REPETITIONS:
            relative, signs = compare(repetition.activity, repetition.measures, [one.measures for one in kept])
            repetition = replace(repetition, relative=relative, signs=signs)
        if repetition.context == "daily":
            # Nothing is known of how mild guarding shows in a one-leg stand, so it speaks neither for nor against.
            if repetition.relative is not None and repetition.activity != "one_leg_stand":
                self._follow_spell(repetition.relative)
            measures = {name: value for name, value in repetition.measures.items() if value is not None}
            usual_score = peak_score if (repetition.relative or 0) < 0.5 else None
            self._learn(repetition.activity, UsualRepetition(self.worn_s, measures, usual_score))
        return repetition

    def _begin(self, baseline: Baseline) -> None:
        self.worn_s = self._last_judged_s = baseline.worn_s
        self._evidence, self._is_in_spell = 0.0, False
        self._waiting: deque[tuple[str, UsualRepetition]] = deque(maxlen=MOST_REPETITIONS)
        self._use(baseline)

    def _follow_spell(self, relative: float) -> None:
        earlier = self._evidence if self.worn_s - self._last_judged_s < _SPELL_LAPSES_S else 0.0
        self._evidence = min(max(earlier + relative - _ALLOWANCE, 0), _MOST_EVIDENCE)
        self._is_in_spell = self._evidence >= _SPELL_STARTS or (self.is_in_spell and self._evidence > 0)
        self._last_judged_s = self.worn_s

    def _learn(self, activity: str, new: UsualRepetition) -> None:
        """A guarded repetition waits until it is known whether a spell began with it, or it was ordinary variation."""
        if self.is_in_spell:
            self._waiting.clear()
            self._keep(activity, new, _KEEP_IN_SPELL_EVERY_S)
        elif self._evidence and activity in self._baseline.known_activities:
            self._waiting.append((activity, new))
        else:
            while self._waiting and not self._evidence:
                self._keep(*self._waiting.popleft())
            self._keep(activity, new)

    def _keep(self, activity: str, new: UsualRepetition, every_s: float | None = None) -> None:
        kept = self._baseline.repetitions.get(activity, ())
        every_s = every_s or _KEEP_EVERY_S * (len(kept) >= _FIRST_REPETITIONS)
        if len(kept) < FEWEST_REPETITIONS or new.worn_s - kept[-1].worn_s >= every_s:
            repetitions = self._baseline.repetitions | {activity: (*kept, new)[-MOST_REPETITIONS:]}
            self._use(structs.replace(self._baseline, repetitions=repetitions))

    def _use(self, baseline: Baseline) -> None:
        self._baseline = baseline
        scores = (one.peak_score for kept in baseline.repetitions.values() for one in kept)
        self.usual_scores = sorted(score for score in scores if score is not None)
