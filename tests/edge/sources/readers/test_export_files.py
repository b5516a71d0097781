import numpy as np
import pytest

from tests.edge.sources.readers import vendor_files
from tests.edge.sources.readers.saved_forms import ENCODINGS
from tests.edge.sources.readers.vendor_files import open_file, write_dot, write_mt, write_opensignals, write_witmotion
from unbrace_bridge._rotations import from_euler, rotated
from unbrace_edge._errors import InputError
from unbrace_edge._sources import ReadOptions
from unbrace_edge._sources.readers.export_folder import exported_sensors
from unbrace_edge._sources.readers.exports.timing import start_times_s, timed_rows

TIMES_S = np.arange(720) / 60
TURNS = from_euler(np.stack([170 * np.sin(TIMES_S), 60 * np.cos(TIMES_S), 29 * TIMES_S - 175], axis=1))
# Starts half a second late, and loses a second.
LOSSY = np.r_[30:200, 260:720]


def rows_of(export):
    times_s, values = zip(*timed_rows(export), strict=True)
    return np.concatenate(times_s), np.concatenate(values)


def opened(folder, segments=None, rate_hz=None, warnings=None):
    streams = exported_sensors(
        folder, ReadOptions(segments=segments or {}, rate_hz=rate_hz), ([] if warnings is None else warnings).append
    )
    return {
        stream.sensor.name: [
            np.concatenate([getattr(part, name) for part in stream]) for name in ("arrival_s", "values")
        ]
        for stream in streams
    }


def assert_same_turns(quaternions, expected):
    assert np.abs((quaternions * expected).sum(axis=1)).min() > 1 - 1e-5


@pytest.mark.parametrize(
    ("write", "options", "second_options"),
    [
        (write_dot, {}, {}),
        (write_dot, {"euler": True}, {}),
        (write_dot, {"synced": False}, {"first_tick": 4_280_000_000}),
        (write_mt, {}, {}),
        *((write_mt, {"delimiter": delimiter}, {}) for delimiter in ",; "),
    ],
)
def test_files_are_aligned_by_their_clocks_across_losses_and_wraps(tmp_path, write, options, second_options):
    write(tmp_path / "Sternum.csv", TIMES_S, TURNS, **options)
    write(tmp_path / "RFemur_20210820.csv", TIMES_S[LOSSY], TURNS[LOSSY], **options, **second_options)
    warnings = []
    streams = opened(tmp_path, warnings=warnings)

    assert np.allclose(streams["chest"][0], TIMES_S, atol=1e-3)
    assert np.allclose(streams["right_thigh"][0], TIMES_S[LOSSY], atol=1e-3)
    assert_same_turns(streams["right_thigh"][1], TURNS[LOSSY])
    assert not warnings


@pytest.mark.parametrize("dialect", vendor_files.WITMOTION_HEADERS)
def test_witmotion_devices_are_parted_and_their_bursts_dated_across_midnight(tmp_path, dialect):
    devices = {"WT901(aa:01)": (TIMES_S, TURNS), "WT901(aa:02)": (TIMES_S[60:], TURNS[60:])}
    write_witmotion(tmp_path / "data_0.csv", devices, dialect=dialect, start_s=86_395)
    streams = opened(tmp_path, {"AA:01": "pelvis", "*02)": "left_shank"})

    assert np.allclose(streams["pelvis"][0], TIMES_S, atol=2e-3)
    assert np.allclose(streams["left_shank"][0], TIMES_S[60:], atol=2e-3)
    assert_same_turns(streams["pelvis"][1], TURNS)


@pytest.mark.parametrize(
    ("name", "labels", "segments"),
    [
        ("emg.txt", ["Lumbar R", "right trapezius"], {}),
        ("right_lumbar-right_trap.txt", ["A1", "A2"], {}),
        ("emg.txt", ["A1", "A2"], {"a1": "right_lumbar", "emg.txt:A2": "right_trapezius"}),
    ],
)
def test_semg_joins_by_the_time_of_day_and_keeps_its_place_after_a_loss(tmp_path, name, labels, segments):
    times_s = 1.25 + np.r_[0:700, 705:2000] / 1000
    write_dot(tmp_path / "pelvis.csv", TIMES_S, TURNS)
    write_opensignals(tmp_path / name, times_s, np.tile([500, 600], (len(times_s), 1)), labels)
    arrivals_s, counts = opened(tmp_path, segments)["right_lumbar+right_trapezius"]
    assert np.allclose(arrivals_s, times_s)
    assert counts[-1].tolist() == [500, 600]


def test_what_is_assumed_or_left_out_is_said(tmp_path):
    write_mt(tmp_path / "pelvis.txt", TIMES_S, TURNS)
    write_dot(tmp_path / "a.csv", TIMES_S, TURNS, tag="Upper arm L")
    write_dot(tmp_path / "left_foot.csv", TIMES_S, TURNS)
    (tmp_path / "right_shank.csv").touch()
    (tmp_path / "video.mp4").write_bytes(bytes(range(256)))
    warnings = []
    assert list(opened(tmp_path, warnings=warnings)) == ["left_upper_arm", "pelvis"]
    assert "left out right_shank.csv: it is empty" in warnings[0]
    assert "left out left_foot.csv" in warnings[1]
    assert "start together" in warnings[2]


def test_radians_under_a_heading_for_degrees_are_refused(tmp_path):
    rows = [[count, 1.5, -0.2, 3.0] for count in range(9)]
    path = vendor_files.write(tmp_path / "a.txt", [], ["Counter", "Roll", "Pitch", "Yaw"], rows, "\t")
    with pytest.raises(InputError, match="Roll to Yaw should be angles in degrees"):
        open_file(path, ReadOptions(rate_hz=100))


def test_a_missing_rate_is_asked_for(tmp_path):
    write_mt(tmp_path / "pelvis.txt", TIMES_S, TURNS, states_rate=False)
    with pytest.raises(InputError, match="--rate"):
        opened(tmp_path)
    assert np.allclose(opened(tmp_path, rate_hz=60)["pelvis"][0], TIMES_S)


def test_rows_that_repeat_or_swap_change_nothing(tmp_path):
    order = np.r_[0:50, 51, 50, 51, 52:720]
    write_dot(tmp_path / "pelvis.csv", TIMES_S[order], TURNS[order])
    assert_same_turns(opened(tmp_path)["pelvis"][1], TURNS)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a.csv": (TIMES_S, TURNS)}, "no body part for a.csv.*exports.segments"),
        ({"r_thigh.csv": (TIMES_S, TURNS)}, "only right_thigh.*pelvis or chest"),
        ({"pelvis.csv": (TIMES_S, TURNS), "sacrum.csv": (TIMES_S, TURNS)}, "both on pelvis"),
        ({"pelvis.csv": (TIMES_S / 1000, TURNS)}, "states 60 Hz"),
        ({"pelvis.csv": (TIMES_S, TURNS * 32768)}, "length 1"),
        ({"pelvis.csv": (TIMES_S % 8, TURNS)}, "jumps by -8.0 s"),
        ({f"{number}.csv": (TIMES_S[:3], TURNS[:3]) for number in range(65)}, "limit of 64 sensors"),
    ],
)
def test_refusals_name_the_cause(tmp_path, files, cause):
    for name, samples in files.items():
        write_dot(tmp_path / name, *samples)
    with pytest.raises(InputError, match=cause):
        opened(tmp_path)


@pytest.mark.parametrize(
    ("preamble", "row", "expected"),
    [
        ("OutputRate:,60Hz", [0.0, 0.0, 9.8, 180.0, 0.0, 0.0], [0, 0, 9.8, np.pi, 0, 0]),
        ("// Update Rate: 60Hz", [0.0, 0.0, 9.8, 3.0, 0.0, 0.0], [0, 0, 9.8, 3, 0, 0]),
        ("// Update Rate: 60Hz", [0.0, 0.0, 9.8, 180.0, 0.0, 0.0], "radians a second"),
        ("// Update Rate: 60Hz", [0.0, 0.0, 1.0, 3.0, 0.0, 0.0], "gravity is 9.81"),
    ],
)
def test_raw_inertial_columns_come_in_each_vendors_units(tmp_path, preamble, row, expected):
    header = ["PacketCounter", *(f"{name}_{axis}" for name in ("Acc", "Gyr") for axis in "XYZ")]
    path = vendor_files.write(tmp_path / "a.csv", [preamble], header, [[count, *row] for count in range(9)], ",")
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            open_file(path, ReadOptions())
    else:
        assert rows_of(open_file(path, ReadOptions())[0])[1][0] == pytest.approx(expected)


REAL = {
    "dot_extended_quaternion_rfemur.csv": (60, 381),
    "dot_extended_quaternion_lfemur_lossy.csv": (60, 195),
    "xsens_mt_matrix_100hz.txt": (100, 600),
    "xsens_mt2022_tab_nan.txt": (40, 5),
    "xsens_mt46_quaternion.txt": (100, 5),
    "xsens_mt_legacy_50hz.txt": (50, 500),
    "opensignals_biosignalsplux_emg.txt": (1000, 6600),
    "opensignals_bitalino_eda.txt": (1000, 2000),
}


@pytest.mark.parametrize("name", REAL)
def test_real_exports_however_they_were_saved(shared, tmp_path, name):
    (export,) = open_file(shared / "exports" / name, ReadOptions(rate_hz=40))
    clean = rows_of(export)
    assert (export.rate_hz, len(clean[0])) == REAL[name]
    text = export.path.read_text("utf-8")
    european = text.replace("\t", ";") if "opensignals" in name else text.translate(str.maketrans(",\t.", ";;,"))
    for content in (european.encode(), *(form(text) for form in ENCODINGS.values())):
        (tmp_path / name).write_bytes(content)
        np.testing.assert_equal(rows_of(open_file(tmp_path / name, ReadOptions(rate_hz=40))[0]), clean)


def test_a_real_rotation_matrix_turns_its_acceleration_upward(shared):
    quaternions = rows_of(open_file(shared / "exports" / "xsens_mt_matrix_100hz.txt", ReadOptions())[0])[1]
    assert rotated(quaternions[:1, :4], np.array([[0.102, 4.888, -8.503]]))[0] == pytest.approx([0, 0, 9.81], abs=0.1)


def test_real_synced_dots_share_one_grid(shared):
    exports = [open_file(path, ReadOptions())[0] for path in (shared / "exports").glob("dot_*.csv")]
    assert start_times_s(exports, pytest.fail) == [0, 0]
    assert sorted(round(rows_of(export)[0][-1] * 60) + 1 for export in exports) == [352, 381]


@pytest.mark.parametrize("mark", [",", ".", "\N{NO-BREAK SPACE}"])
def test_thousands_marks_in_counts_are_not_taken_for_decimals(tmp_path, mark):
    path = write_opensignals(tmp_path / "a.txt", np.arange(3) / 1000, np.array([[32936], [32000], [999]]), ["A1"])
    path.write_text(path.read_text().replace("\t32", f"\t32{mark}"), "utf-8")
    assert rows_of(open_file(path, ReadOptions())[0])[1].ravel().tolist() == [32936, 32000, 999]
