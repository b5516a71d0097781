"""One wear as files for a spreadsheet, and for OpenSense."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from datetime import date
from itertools import repeat
from pathlib import Path
from typing import TextIO

from unbrace_edge._body import (
    BEHAVIOR_PRESENT,
    BLOCK_S,
    MEASURES,
    RATE_HZ,
    Cue,
    Decision,
    Notice,
    Pose,
    Repetition,
    WithheldCue,
)
from unbrace_edge._pages.report.contexts import with_contexts
from unbrace_edge._pages.report.episodes import Episode, Episodes
from unbrace_edge._pages.report.measured_joints import measured_joints
from unbrace_edge._pages.report.tables import Disclosure, WriteRow, csv_file, row_writer
from unbrace_edge._pages.report.verdicts import Verdict, Verdicts
from unbrace_edge._pages.report.wears import WearRecord
from unbrace_edge._sources import Label, ReadOptions, raw_samples, write_joints_csv, write_sto

FILES = ("decisions.csv", "repetitions.csv", "episodes.csv", "events.csv", "joints.csv", "orientations.sto")
_CONFIRMED, _SUGGESTED = "confirmed", "model-labelled"
# Released columns keep their places, so measures that came later go at the end of a row.
_FIRST_MEASURES = MEASURES[: MEASURES.index("flexion_relaxation") + 1]
_LATER_MEASURES = MEASURES[len(_FIRST_MEASURES) :]
_HEADINGS = (
    ("time_s", "clock", "activity", "behavior", "model", "posture", "status", "model_activity", "model_behavior"),
    (
        *("start_s", "end_s", "clock", "activity", "behavior", "model", "status", "model_behavior", *_FIRST_MEASURES),
        *("rater", "note", "relative", "signs", "context", *_LATER_MEASURES),
    ),
    ("start_s", "end_s", "clock", "activity", "peak", "model", "status", "rater", "note"),
    ("time_s", "clock", "kind", "sensor", "detail", "probability"),
)
# These notices hold a number or one of a few fixed words, so an anonymous export keeps their text.
_IMPERSONAL_NOTICES = ("pain", "context", "sensitivity")
_FULL = Disclosure()


def export(
    wear: WearRecord,
    folder: Path,
    options: ReadOptions | None = None,
    since: date = date.min,
    until: date = date.max,
    disclosure: Disclosure = _FULL,
) -> None:
    """Write `FILES` into `folder`, and any raw samples into `samples` inside it.

    Only what lies on the days from `since` to `until` is written, and times count from the start of that.
    """
    from_s, to_s = wear.span_on(since, until) or (0.0, 0.0)
    from_s = math.ceil(round(from_s / BLOCK_S, 3)) * BLOCK_S
    *tables, joints_path, orientations_path = (folder / name for name in FILES)
    with ExitStack() as stack:
        rows = (row_writer(stack.enter_context(csv_file(*table))) for table in zip(tables, _HEADINGS, strict=True))
        _EventTables(wear, from_s, to_s, disclosure, *rows).fill()
    write_joints_csv(joints_path, map(measured_joints, _poses(wear, from_s, to_s)))
    write_sto(orientations_path, _poses(wear, from_s, to_s))
    _write_samples(wear, folder / "samples", options, from_s, to_s, has_ticks=not disclosure.is_anonymous)


class _EventTables:
    def __init__(self, wear: WearRecord, from_s: float, to_s: float, disclosure: Disclosure, *rows: WriteRow) -> None:
        self._wear, self._from_s, self._to_s, self._disclosure = wear, from_s, to_s, disclosure
        self._model, self._verdicts = disclosure.model(wear), Verdicts(wear.labels())
        self._decision_row, self._repetition_row, self._episode_row, self._event_row = rows
        sensors = wear.recording.setup.sensors if wear.recording else ()
        self._places = {sensor.name: sensor.segment or "emg" for sensor in sensors}
        # However short a rater made an episode, it stands.
        self._finders = {
            _SUGGESTED: Episodes(wear.description.cue_threshold_for(wear.source.sensors)),
            _CONFIRMED: Episodes(BEHAVIOR_PRESENT, 0),
        }

    def fill(self) -> None:
        repetitions: list[tuple[float, Repetition]] = []
        notices, end_s = [], 0.0
        for event in self._wear.events():
            if isinstance(event, Decision):
                self._decision(event)
                end_s = event.t_s
            elif isinstance(event, Cue | WithheldCue):
                kind = "cue" if isinstance(event, Cue) else "withheld_cue"
                self._event(event.t_s, kind, None, event.name, event.probability)
            elif isinstance(event, Notice):
                self._notice(event)
                notices.append((0.0, event))
            else:
                repetitions.append((0.0, event))
        for status, finder in self._finders.items():
            self._episodes(finder.finish(), status)
        found = [self._verdicts.on(one) for _, one in with_contexts(self._wear, repetitions, notices)]
        found += (verdict for verdict in self._verdicts.missed() if verdict.repetition.start_s < end_s)
        for verdict in sorted(filter(None, found), key=lambda verdict: verdict.repetition.start_s):
            self._repetition(verdict)
        for label in () if self._disclosure.is_anonymous else self._verdicts.noted:
            self._event(min(label.start_s, end_s), "note", None, label.note)

    def _times(self, *times_s: float) -> list[float | str | None] | None:
        """The times as they are written, and then the clock at the first. None outside the days that were asked for."""
        if max(times_s[0], 0) < self._from_s or times_s[0] >= self._to_s:
            return None
        return [*(t_s - self._from_s for t_s in times_s), self._disclosure.clock(self._wear, times_s[0])]

    def _event(self, t_s: float, kind: str, sensor: str | None, text: str | None, chance: float | None = None) -> None:
        if times := self._times(t_s):
            self._event_row(*times, kind, sensor, text, chance)

    def _notice(self, notice: Notice) -> None:
        sensor = self._places.get(notice.sensor or "") if self._disclosure.is_anonymous else notice.sensor
        text = notice.message if notice.kind in _IMPERSONAL_NOTICES else self._disclosure.text(notice.message)
        self._event(notice.t_s, notice.kind, sensor, text)

    def _decision(self, said: Decision) -> None:
        if not (times := self._times(said.t_s)):
            return
        t_s, activity, behavior, status = said.t_s, said.activity, said.behavior, _SUGGESTED
        shown = status
        if self._verdicts.between(t_s - BLOCK_S, t_s):
            activity = self._disclosure.activity(self._wear, self._verdicts.activity_at(t_s - BLOCK_S / 2)) or activity
            if not math.isnan(mark := float(self._verdicts.marks(t_s - BLOCK_S, 1)[0])):
                behavior, status = mark, _CONFIRMED
            shown = "disputed" if self._verdicts.is_disputed_at(t_s - BLOCK_S / 2) else status
        self._decision_row(*times, activity, behavior, self._model, said.posture, shown, said.activity, said.behavior)
        for kind, finder in self._finders.items():
            self._episodes(finder.push(Decision(t_s, activity, behavior if kind == status else None)), kind)

    def _episodes(self, episodes: Iterable[Episode], status: str) -> None:
        for one in episodes:
            by_whom = self._raters_and_notes(self._verdicts.between(one.start_s + BLOCK_S / 2, one.end_s - BLOCK_S / 2))
            if times := self._times(max(one.start_s, self._from_s), one.end_s):
                self._episode_row(*times, one.activity, one.peak, self._model, status, *by_whom)

    def _repetition(self, verdict: Verdict) -> None:
        one = verdict.repetition
        if times := self._times(one.start_s, one.end_s):
            behavior = float(bool(verdict.is_present)) if verdict.is_confirmed else one.behavior
            self._repetition_row(
                *(*times, self._disclosure.activity(self._wear, verdict.activity), behavior, self._model),
                *(verdict.status, one.behavior, *map(one.measures.get, _FIRST_MEASURES)),
                *(*self._raters_and_notes(verdict.labels), one.relative, " ".join(one.signs), one.context),
                *map(one.measures.get, _LATER_MEASURES),
            )

    def _raters_and_notes(self, labels: Sequence[Label]) -> list[str | None]:
        texts = ([label.rater for label in labels if label.is_by_person], [label.note for label in labels])
        return [self._disclosure.text("; ".join(dict.fromkeys(filter(None, each)))) for each in texts]


def _poses(wear: WearRecord, from_s: float, to_s: float) -> Iterator[Pose]:
    first, done = round(from_s * RATE_HZ), 0
    for pose in wear.poses():
        kept = pose[max(first - done, 0) : max(round(min(to_s * RATE_HZ - done, len(pose))), 0)]
        if len(kept):
            yield kept
        if (done := done + len(pose)) >= to_s * RATE_HZ:
            return


def _write_samples(
    wear: WearRecord, folder: Path, options: ReadOptions | None, from_s: float, to_s: float, *, has_ticks: bool
) -> None:
    """A file for each sensor, named for where it was worn. A sensor's own ticks can be the date, as a phone's are."""
    with ExitStack() as stack:
        files, places = dict[str, TextIO](), set[str]()
        for sensor, samples in raw_samples(wear.source, options):
            if sensor.name not in files:
                folder.mkdir(exist_ok=True)
                place = sensor.segment or "emg"
                name = place if place not in places else f"{place}_{len(files) + 1}"
                places.add(place)
                headings = ("time_s", *sensor.layout.channels, "tick")
                files[sensor.name] = stack.enter_context(csv_file(folder / f"{name}.csv", headings))
            # Nine digits give every float32 back exactly.
            form = "%.6f" + ",%.9g" * samples.values.shape[1] + ",%s\n"
            kept = (samples.arrival_s.clip(0) >= from_s) & (samples.arrival_s < to_s)
            ticks = samples.ticks[kept].tolist() if has_ticks and samples.ticks is not None else repeat("")
            rows = zip(
                (samples.arrival_s[kept] - from_s).tolist(), *samples.values[kept].T.tolist(), ticks, strict=False
            )
            files[sensor.name].write("".join([form % row for row in rows]).replace("nan", ""))
