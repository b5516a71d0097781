"""Units, clocks and axes of IMU files, settled from the data."""

import numpy as np
import pytest

from tests.edge.sources.readers.vendor_files import open_file, write, write_opensignals
from unbrace_bridge._rotations import from_euler, rotated, to_euler
from unbrace_edge._body import AXIS_INDEX, Pose, inverse, multiply, turn_about
from unbrace_edge._errors import InputError
from unbrace_edge._sources import ReadOptions, find_table, open_source
from unbrace_edge._sources.readers.export_folder import exported_sensors
from unbrace_edge._sources.readers.exports.physics import gravity_error_deg
from unbrace_edge._sources.readers.exports.timing import timed_rows
from unbrace_edge._sources.readers.formats import is_xsens_header

TIMES_S = np.arange(400) / 50
# Still for three seconds, and then swaying about two axes.
SWAY = np.maximum(TIMES_S - 3, 0)
TURNS = from_euler(np.stack([60 + 30 * np.sin(2 * SWAY), 20 + 25 * np.sin(3 * SWAY), 0 * SWAY + 35], axis=1))
ACC_MS2 = rotated(TURNS, np.tile([0, 0, 9.81], (400, 1)), back=True)
GYRO_RADS = 2 * multiply(inverse(TURNS), np.gradient(TURNS, TIMES_S, axis=0))[:, 1:]
RAW = np.hstack([ACC_MS2, GYRO_RADS])
XSENS_RAW = "Acc_X Acc_Y Acc_Z Gyr_X Gyr_Y Gyr_Z"
QUAT = "quat_w quat_x quat_y quat_z"


def saved(path, headings, *columns, preamble=()):
    rows = [[int(cell) if cell == round(cell) else cell for cell in row] for row in np.column_stack(columns).tolist()]
    return write(path, preamble, headings.split(), rows, ",")


def opened(path, **options):
    (export,) = open_file(path, ReadOptions(**options))
    times_s, values = map(np.concatenate, zip(*timed_rows(export), strict=True))
    return times_s, values, export.notes


@pytest.mark.parametrize(
    ("stamp", "rate_hz"),
    [
        (lambda ms: f"{ms}", 50),
        (lambda ms: f"{ms}", 5),
        (lambda ms: f"{ms:03}", 50),
        (lambda ms: f"{ms:03}".rstrip("0") or "0", 50),
    ],
    ids=["unpadded", "unpadded and slow", "padded", "without trailing zeros"],
)
def test_witmotion_milliseconds_however_they_are_padded(tmp_path, stamp, rate_hz):
    times_ms = 10 + np.arange(100) * 1000 // rate_hz
    rows = [[f"2025-1-2 9:5:{ms // 1000}.{stamp(ms % 1000)}", "a", 85, 0, 35] for ms in times_ms]
    path = write(tmp_path / "a.txt", [], ["time", "DeviceName", *(f"Angle{axis}(°)" for axis in "XYZ")], rows, "\t")
    assert opened(path)[0] == pytest.approx(np.arange(100) / rate_hz, abs=1e-6)


def test_an_opensignals_start_counts_its_milliseconds(tmp_path):
    path = write_opensignals(tmp_path / "a.txt", np.arange(3) / 1000, np.ones((3, 1)), ["A1"])
    path.write_text(path.read_text().replace("10:00:05.000", "0:0:5.36"))
    assert open_file(path, ReadOptions())[0].started_s == pytest.approx(5.036)


@pytest.mark.parametrize(
    ("ticks_per_s", "preamble", "options", "is_told"),
    [
        (1e6, [], {}, False),
        (1e4, [], {}, True),
        (1e4, ["DeviceTag: a,SyncStatus: Synced,OutputRate: 50"], {}, False),
        (1e3, [], {"rate_hz": 50}, False),
    ],
)
def test_a_dot_log_in_any_tick_and_with_rows_of_a_stamp_alone(tmp_path, ticks_per_s, preamble, options, is_told):
    ticks = np.round(340_000 + TIMES_S * ticks_per_s)
    path = saved(
        tmp_path / "a.csv", "SampleTimeFine Euler_X Euler_Y Euler_Z", ticks, to_euler(TURNS), preamble=preamble
    )
    path.write_text(path.read_text() + "".join(f"{ticks[-1] + step * ticks_per_s / 50:.0f}\n" for step in (1, 2, 3)))
    times_s, _, notes = opened(path, **options)
    assert times_s == pytest.approx(TIMES_S)
    assert bool(notes) == is_told


def test_clocks_that_are_not_said_to_be_shared_are_not_trusted_far(tmp_path):
    for name, start_s in (("pelvis", 100), ("chest", 130)):
        saved(tmp_path / f"{name}.csv", f"time_s {QUAT}", start_s + TIMES_S, TURNS)
    notes = []
    assert [sensor.start_s for sensor in exported_sensors(tmp_path, ReadOptions(), notes.append)] == [0, 0]
    assert "start together" in notes[0]


@pytest.mark.parametrize("preamble", [[], ["// Update Rate: 50Hz"], ["OutputRate:,50Hz"]])
@pytest.mark.parametrize("per_rads", [1, 180 / np.pi])
def test_gravity_settles_the_gyros_unit_whatever_the_header(tmp_path, preamble, per_rads):
    columns = (np.arange(400), ACC_MS2, GYRO_RADS * per_rads)
    path = saved(tmp_path / "a.csv", f"PacketCounter {XSENS_RAW}", *columns, preamble=preamble)
    assert opened(path, rate_hz=50)[1] == pytest.approx(RAW, abs=1e-5)


def test_a_stated_gyro_unit_holds_and_is_doubted_where_it_does_not_fit(tmp_path):
    path = saved(tmp_path / "a.csv", "time_s ax ay az gx gy gz", TIMES_S, RAW)
    _, values, notes = opened(path, gyro_unit="dps")
    assert values[:, 3:] == pytest.approx(np.radians(GYRO_RADS), abs=1e-5)
    assert "does not match how gravity moves" in notes[0]


def test_an_accelerometer_axis_that_runs_against_the_gyro_is_reversed(tmp_path):
    _, values, notes = opened(saved(tmp_path / "a.csv", "time_s ax ay az gx gy gz", TIMES_S, RAW * (1, 1, -1, 1, 1, 1)))
    assert values == pytest.approx(RAW, abs=1e-5)
    assert "az reversed" in notes[0]


@pytest.mark.parametrize(
    ("turns", "told"),
    [
        (inverse(TURNS), "from the room to the sensor"),
        (multiply(turn_about(0, np.pi), TURNS), "with -Z up"),
        (multiply(turn_about(0, -np.pi / 2), TURNS), "with Y up"),
    ],
)
def test_an_orientation_in_another_convention_is_brought_to_its_gravity(tmp_path, turns, told):
    _, values, notes = opened(saved(tmp_path / "a.csv", f"time_s {QUAT} acc_x acc_y acc_z", TIMES_S, turns, ACC_MS2))
    assert values[:, 4:] == pytest.approx(ACC_MS2, abs=1e-5)
    assert rotated(values[:, :4], ACC_MS2)[:, 2] == pytest.approx(9.81, abs=1e-3)
    assert told in notes[0]


def test_an_orientation_that_fits_no_gravity_gives_way_to_the_gyro_or_is_doubted(tmp_path):
    columns = (TIMES_S, np.roll(TURNS, 1, axis=1))
    _, values, notes = opened(saved(tmp_path / "a.csv", f"time_s {QUAT} {XSENS_RAW}", *columns, RAW))
    assert values == pytest.approx(RAW, abs=1e-5)
    assert "acceleration and gyro instead" in notes[0]
    assert "may be wrong" in opened(saved(tmp_path / "a.csv", f"time_s {QUAT} ax ay az", *columns, ACC_MS2))[2][0]


def test_every_real_orientation_agrees_with_its_own_gravity(shared, real_data):
    paths = [*(shared / "exports").glob("xsens*"), *real_data("worn").rglob("MT*.txt")]
    assert len(paths) == 12
    for path in paths:
        table, (export,) = find_table(path, is_xsens_header), open_file(path, ReadOptions(rate_hz=40))
        acc = table.first_rows().numbers([table.column(f"Acc_{axis}") for axis in "XYZ"])
        whole = np.isfinite(acc).all(axis=1)
        assert gravity_error_deg(next(export.read())[1][whole, :4], acc[whole], export.rate_hz) < 8, path
        assert not export.notes


@pytest.mark.parametrize(
    ("headings", "columns", "expected"),
    [
        (f"time_ms {QUAT}", (TIMES_S * 1e3, TURNS), TURNS),
        (f"time_us {QUAT}", ((TIMES_S * 1e6 - 2e6).round() % 2**32, TURNS), TURNS),
        ("qx qy qz qw timestamp", (np.roll(TURNS, -1, axis=1), 1.7e18 + TIMES_S * 1e9), TURNS),
        ("time roll_deg pitch_deg yaw_deg", (1.7e9 + TIMES_S, to_euler(TURNS)), TURNS),
        (
            "time_s acc_x_g acc_y_g acc_z_g gyro_x_dps gyro_y_dps gyro_z_dps",
            (TIMES_S, ACC_MS2 / 9.80665, np.degrees(GYRO_RADS)),
            RAW,
        ),
        ("t ax ay az gx gy gz", (TIMES_S * 1e3, ACC_MS2 / 9.80665e-3, np.degrees(GYRO_RADS)), RAW),
    ],
)
def test_a_plain_csv(tmp_path, headings, columns, expected):
    times_s, values, _ = opened(saved(tmp_path / "a.csv", headings, *columns))
    assert times_s == pytest.approx(TIMES_S, abs=1e-5)
    assert values == pytest.approx(expected, abs=1e-4)


def test_thousands_marks_in_a_plain_csv_are_refused(tmp_path):
    rows = [[f"{ms:,}", 1, 0, 0, 0] for ms in range(0, 2000, 20)]
    with pytest.raises(InputError, match="line 52: time_ms '1,000' has a thousands mark"):
        opened(write(tmp_path / "a.csv", [], ["time_ms", *QUAT.split()], rows, ";"))


def test_a_plain_csv_without_times_needs_its_rate(tmp_path):
    path = saved(tmp_path / "a.csv", QUAT, TURNS)
    with pytest.raises(InputError, match="--rate"):
        opened(path)
    assert opened(path, rate_hz=50)[0] == pytest.approx(TIMES_S)


def test_plain_files_replay_alone_and_as_a_folder_with_their_headings_mapped(tmp_path):
    def axes_of(path):
        notes = []
        return Pose.joined(list(open_source(path).read(notes.append))).axes, notes

    # Without noise, stillness looks like a frozen sensor.
    turns = TURNS + np.random.default_rng(0).normal(0, 1e-4, TURNS.shape)
    axes, notes = axes_of(saved(tmp_path / "imu.csv", f"time_s {QUAT}", TIMES_S, turns))
    assert "on the chest" in notes[0]
    assert axes[60, AXIS_INDEX["chest"], 2] == pytest.approx(1, abs=1e-3)
    assert np.nanmin(axes[:, AXIS_INDEX["chest"], 2]) < 0.9

    (folder := tmp_path / "wear").mkdir()
    for name in ("sternum", "right_thigh"):
        saved(folder / f"{name}.csv", "Zeit a b c d", TIMES_S * 1000, turns)
    names = zip(["Zeit", *"abcd"], ["time_ms", *QUAT.split()], strict=True)
    (folder / "hub.toml").write_text("[exports.columns]\n" + "".join(f'{old} = "{new}"\n' for old, new in names))
    both, _ = axes_of(folder)
    assert both[60, [AXIS_INDEX["chest"], AXIS_INDEX["right_thigh"]], 2] == pytest.approx([1, -1], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("walk.c3d", b"\2\x50" + bytes(600), "C3D.*ezc3d"),
        ("walk", b"\2\x50" + bytes(600), "C3D"),
        ("walk.trc", b"PathFileType\t4\t(X/Y/Z)\nFrame#\tTime\tASIS\n1\t0\t1\t2\t3\n", "TRC.*joints CSV"),
        ("walk.xdf", b"XDF:\1\0", "XDF.*pyxdf"),
        ("walk.dat", b"\x89HDF\r\n\x1a\n\0", "HDF5.*h5py"),
        ("walk.xlsx", b"PK\3\4\0", "spreadsheet.*CSV"),
    ],
)
def test_formats_that_need_converting_are_named_with_a_way(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    for path in (tmp_path / name, tmp_path):
        with pytest.raises(InputError, match=cause):
            open_source(path)
