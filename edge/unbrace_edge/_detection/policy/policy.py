"""Which cue to give, and when to stay quiet."""

import math
from collections import deque
from collections.abc import Sequence

from unbrace_edge._body import Cue, Decision, Repetition, WithheldCue
from unbrace_edge._detection.policy.episodes import EpisodeDetector
from unbrace_edge._detection.policy.geometry_check import GeometryCheck
from unbrace_edge._detection.policy.settings import PolicySettings, Sensitivity
from unbrace_edge._detection.policy.study import StudyDay

_HOUR_S = 3600.0
# A spell that goes on is cued again after this long, and its cue lapses if it has to wait too long.
_SPELL_REPEAT_S, _SPELL_WAIT_S = 1800.0, 30.0
_ODDS_FACTORS: dict[Sensitivity, float] = {"low": 3.0, "normal": 1.0, "high": 1 / 3}
# A wearer whose usual movement scores high gets a threshold a margin above nearly all of it, up to a limit. Above that
# limit guarding is marked, whoever does it. Both are factors of the odds.
_USUAL_SHARE, _USUAL_MARGIN, _MOST_QUIETING = 0.98, 2.0, 3.5
_FEWEST_SCORES = 5
# A sit and a bend begin alike, and a cue for the wrong one is worse than a late one.
_NAMING_WAIT_S = 1.3
_RESTING_ACTIVITIES = (None, "transition")


class Policy:
    """Turns decisions into cues. While `muted` it keeps watching, and gives none.

    With a `gate`, an episode's cue waits until the geometry bears it out. `borne_out` counts those episodes.
    """

    def __init__(self, settings: PolicySettings, model_threshold: float, gate: GeometryCheck | None = None) -> None:
        self.borne_out = 0
        self._gate = gate if settings.check_geometry else None
        self._cue_is_owed = False
        self._name_by_s = math.inf
        self.muted = False
        self.study: StudyDay | None = None
        self.settings = settings
        self._normal_threshold = model_threshold if settings.threshold is None else settings.threshold
        self.episodes = EpisodeDetector(self._normal_threshold, settings.hysteresis, settings.min_duration_s)
        self._wearer_threshold = self._normal_threshold
        self.sensitivity = settings.sensitivity
        self._episode_times_s: deque[float] = deque(maxlen=settings.breathe_after_episodes)
        self._cue_times_s: deque[float] = deque(maxlen=settings.max_cues_per_hour)
        self._active_since_s: float | None = None
        self._last_active_s = self._spell_seen_s = self._spell_cued_s = -math.inf

    @property
    def sensitivity(self) -> Sensitivity:
        """How readily an episode is detected."""
        return self._sensitivity

    @sensitivity.setter
    def sensitivity(self, sensitivity: Sensitivity) -> None:
        self.episodes.threshold = _with_odds(self._wearer_threshold, _ODDS_FACTORS[sensitivity])
        self._sensitivity = sensitivity

    def allow_for(self, usual_scores: Sequence[float]) -> None:
        """Raise the threshold for a wearer whose usual repetitions reach these scores, which are in rising order.

        It is not raised if two in three of them would be cued, since marked guarding is then what is usual.
        """
        normal, limit = self._normal_threshold, _with_odds(self._normal_threshold, _MOST_QUIETING)
        scores = [score for score in usual_scores if score < limit]
        may_raise = len(scores) >= _FEWEST_SCORES and usual_scores[len(usual_scores) // 3] < normal
        usual = scores[int(_USUAL_SHARE * (len(scores) - 1))] if may_raise else 0.0
        self._wearer_threshold = min(max(normal, _with_odds(usual, _USUAL_MARGIN)), limit)
        self.sensitivity = self._sensitivity

    def note_repetition(self, repetition: Repetition, is_in_spell: bool) -> None:
        """Take a judged repetition. If it is part of a spell of guarding, the next decisions may give `breathe`."""
        if not is_in_spell:
            self._spell_seen_s = self._spell_cued_s = -math.inf
        elif repetition.context == "daily" and (repetition.relative or 0) >= 0.5:
            self._spell_seen_s = repetition.t_s

    def update(self, decision: Decision) -> Cue | WithheldCue | None:
        """Take the next decision, and give the cue that it calls for, if any."""
        rest_is_due = self._track_activity(decision)
        self._cue_is_owed = self.episodes.update(decision) or (self._cue_is_owed and self.episodes.active)
        if self._cue_is_owed and self._is_borne_out(decision.activity):
            self._cue_is_owed = False
            self._name_by_s = min(self._name_by_s, decision.t_s + _NAMING_WAIT_S)
            self.borne_out += 1
        if self._name_by_s < math.inf and (name := self._activity_cue(decision)):
            self._name_by_s = math.inf
            self._episode_times_s.append(decision.t_s)
            if self._is_frequent(decision.t_s):
                name = "breathe"
        elif self._spell_is_due(decision):
            name = "breathe"
        elif rest_is_due and (self._cue_is_owed or not self.episodes.active):
            name = "rest"
        else:
            return None
        if not self._may_cue(decision.t_s):
            return None
        self._cue_times_s.append(decision.t_s)
        if name == "breathe":
            self._episode_times_s.clear()
            self._spell_cued_s = decision.t_s
        elif name == "rest":
            self._active_since_s = None
        if self.study is None:
            return Cue(decision.t_s, name)
        # A withheld cue uses up the pause and the hour's limit too, so that both arms are due equally often.
        kind = Cue if self.study.gives_cue(decision.t_s) else WithheldCue
        return kind(decision.t_s, name, self.study.cue_probability)

    def _spell_is_due(self, decision: Decision) -> bool:
        t_s = decision.t_s
        if t_s - self._spell_seen_s > _SPELL_WAIT_S or t_s - self._spell_cued_s < _SPELL_REPEAT_S:
            return False
        may_breathe = self.settings.breathe_after_episodes > 0 and decision.behavior is not None
        return may_breathe and not (self._gate and self._gate.is_shut)

    def _track_activity(self, decision: Decision) -> bool:
        moves = decision.posture == "walking" or decision.activity not in _RESTING_ACTIVITIES
        if not moves or decision.posture == "lying":
            return False
        if self._active_since_s is None or decision.t_s - self._last_active_s > self.settings.rest_break_s:
            self._active_since_s = decision.t_s
        self._last_active_s = decision.t_s
        is_due = 0 < self.settings.rest_after_s <= decision.t_s - self._active_since_s
        return is_due and not (self._gate and self._gate.is_shut)

    def _is_borne_out(self, activity: str | None) -> bool:
        return not self._gate or self._gate.bears_out(activity) or self._gate.shows_movement()

    def _activity_cue(self, decision: Decision) -> str | None:
        """The activity's own cue once model and geometry agree, or the plain one when there is no more time."""
        gate = self._gate
        if not gate or gate.confirms(decision.activity):
            return self.settings.activity_cues.get(decision.activity or "", "ease")
        may_wait = gate.may_wait and self.episodes.active and decision.t_s + gate.hop_s < self._name_by_s + 1e-6
        return None if may_wait and self._is_borne_out(decision.activity) else "ease"

    def _is_frequent(self, t_s: float) -> bool:
        times_s = self._episode_times_s
        return 0 < len(times_s) == times_s.maxlen and t_s - times_s[0] <= self.settings.breathe_window_s

    def _may_cue(self, t_s: float) -> bool:
        times_s = self._cue_times_s
        if self.muted or not times_s.maxlen or (times_s and t_s - times_s[-1] < self.settings.pause_s):
            return False
        return len(times_s) < times_s.maxlen or t_s - times_s[0] >= _HOUR_S


def _with_odds(score: float, factor: float) -> float:
    """Scaling the odds keeps a threshold between 0 and 1, wherever the model put it."""
    return score * factor / (score * factor + 1 - score)
