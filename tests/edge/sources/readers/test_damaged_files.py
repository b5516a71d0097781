"""Whatever is done to a file, a reader gives samples or a refusal: no other error, and no warning."""

import json
from contextlib import suppress
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from tests.edge.sources.readers.bvh_files import bvh_text
from tests.edge.sources.readers.vendor_files import (
    open_file,
    write,
    write_dot,
    write_mt,
    write_opensignals,
    write_witmotion,
)
from unbrace_edge._body import SENSOR_SETS
from unbrace_edge._errors import InputError
from unbrace_edge._simulation import simulate_session
from unbrace_edge._sources import (
    Label,
    ReadOptions,
    open_source,
    read_labels,
    write_joints_csv,
    write_labels,
    write_sto,
)
from unbrace_edge._sources.readers.exports.timing import start_times_s, timed_rows
from unbrace_edge._sources.readers.formats import detect_format

TIMES_S, TURNS = np.arange(8) / 60, np.tile([0.5, 0.5, -0.5, 0.5], (8, 1))
MOTION = simulate_session(0, 0, 0.1).motion
RAW = ["ax", "ay", "az", "gx", "gy", "gz"]
PLAIN_ROWS = [[row / 5, 1, 0, 0, 0, row, 0, 9, 0, 1, 0] for row in range(8)]
RECORDS = [
    {"sensor": sensor, "time": f"{row * 10**8}", "seconds_elapsed": f"{row / 10}", "x": "0", "y": "0", "z": "9"}
    for sensor in ("Gravity", "Gyroscope")
    for row in range(8)
]
STACKED = ["Format=7,,,,Sternum,,", "Time,Accelerometer,,,Gyroscope,,", ",X,Y,Z,X,Y,Z"]
WRITERS = {
    "bvh": lambda path: path.write_text(bvh_text("biped", rate_hz=5)),
    "joints": lambda path: write_joints_csv(path, [MOTION]),
    "labels": lambda path: write_labels(path, [Label(0, 1, "bend_down", True, "a", note='"b",\nc'), Label(1, 2)]),
    "mat": lambda path: savemat(path, {"data": np.pad(MOTION.joints_m.reshape(-1, 66), ((0, 0), (0, 12)))}),
    "dot": lambda path: write_dot(path, TIMES_S, TURNS),
    "mt": lambda path: write_mt(path, TIMES_S, TURNS),
    "witmotion": lambda path: write_witmotion(path, {"a": (TIMES_S, TURNS), "b": (TIMES_S, TURNS)}, burst=2),
    "plain": lambda path: write(path, [], ["time", "qw", "qx", "qy", "qz", *RAW], PLAIN_ROWS, ","),
    "json": lambda path: path.write_text(json.dumps(RECORDS)),
    "stacked": lambda path: write(path, STACKED, [], [[row / 5, 0, 0, 9, 0, 1, 0] for row in range(8)], ","),
    "sto": lambda path: write_sto(path, [MOTION.pose().limited_to(SENSOR_SETS["compact-4"])]),
    "opensignals": lambda path: write_opensignals(path, TIMES_S, TURNS * 99, "abcd"),
}
PIECES = [b"", b"\n", b",", b"\t", b" ", b'"', b"{", b"}", b"-", b"0", b"e99", b"nan", b"\0", b"\xff", b":", b"9" * 400]


def read_through(path):
    format_ = detect_format(path)
    if format_ == "labels":
        return read_labels(path)
    if format_ in ("exports", "archive"):
        exports = open_file(path, ReadOptions(rate_hz=60))
        return start_times_s(exports, str) and [rows for export in exports for rows in timed_rows(export)]
    return [piece if format_ == "sto" else piece.pose() for piece in islice(open_source(path).read(str), 3)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", WRITERS)
def test_damage_gives_samples_or_a_refusal(tmp_path, kind):
    path = tmp_path / "file.mat"
    WRITERS[kind](path)
    whole = path.read_bytes()
    assert read_through(path)
    edit = st.tuples(st.integers(0, len(whole)), st.sampled_from([0, 1, 2, 8, 60, len(whole)]), st.sampled_from(PIECES))

    @settings(max_examples=120)
    @given(st.lists(edit, min_size=1, max_size=4))
    def check(edits):
        content = whole
        for at, removed, added in edits:
            content = content[:at] + added + content[at + removed :]
        path.write_bytes(content)
        with suppress(InputError):
            read_through(path)

    check()
