"""Recordings whose stored events a test spells out."""

import re
from collections import defaultdict
from datetime import datetime, timedelta, timezone
from html import unescape

from tests.edge.wear import ECHO, SEVEN
from unbrace_edge._body import MEASURES, Decision, Repetition
from unbrace_edge._hub import Block, Entry, HubSetup, PartWriter
from unbrace_edge._hub.recording.format import RecordingHeader, WallClock
from unbrace_edge._pages import find, open_wears, render

EVENING = datetime(2026, 3, 2, 23, 59, 50, tzinfo=timezone(timedelta(hours=9)))
MORNING = EVENING.replace(hour=9, minute=0, second=0)


def decided(*spans):
    """Decisions from (seconds, activity, score) with or without a posture, and any other events as they are."""
    block = 0
    for span in spans:
        if not isinstance(span, tuple):
            yield span
            continue
        for _ in range(round(span[0] * 10)):
            block += 1
            yield Decision(block / 10, *span[1:3], None, *span[3:])


def done(start_s, end_s, score, activity="bend_down", **measures):
    measures = dict.fromkeys(MEASURES) | {"duration_s": end_s - start_s} | measures
    return Repetition(end_s, start_s, end_s, activity, score, measures)


def store(path, events, started_at=None, *, is_set=True, **facts):
    """A recording without samples. Each event lies in the block of the decision before it."""
    by_block, block = defaultdict(list), 1
    for event in events:
        block = round(event.t_s * 10) if isinstance(event, Decision) else block
        by_block[block].append(event)
    usual = {"wear": "", "part": 1, "first_block": 0, "setup": HubSetup(SEVEN), "configuration": "", "simulated": False}
    header = RecordingHeader(**usual | {"model": ECHO.description, "model_sha256": ECHO.sha256} | facts)
    blocks = range(header.first_block + 1, block + 1)
    entries = [Entry(Block([None] * len(header.setup.sensors)), number / 10, by_block[number]) for number in blocks]
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        writer = PartWriter(file, header, indexed=bool(header.wear))
        if started_at:
            writer.write_clock(WallClock(started_at.timestamp(), started_at.utcoffset().seconds, is_set))
        for first in range(0, len(entries), 100):
            writer.write(entries[first : first + 100])
        writer.finish()
    return path


def found_in(*paths, **options):
    remarks = []
    return find(open_wears(list(map(str, paths)), None, tell=remarks.append), remarks=remarks, **options)


def text_of(page):
    return " ".join(unescape(re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.S)).split())


def report_on(*paths, **options):
    return text_of(render(found_in(*paths, **options)))
