"""Writes simulated sensor samples as each vendor's app would export them."""

import json

import numpy as np

from unbrace_bridge._rotations import to_euler
from unbrace_edge._body import to_matrices
from unbrace_edge._sources.readers.export_folder import open_files

START_S = 10 * 3600 + 5


def clock(time_s, mark="."):
    seconds, milliseconds = divmod(round(time_s * 1000) % 86_400_000, 1000)
    fraction = milliseconds if mark == ":" else f"{milliseconds:03}"
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}{mark}{fraction}"


def write(path, preamble, header, rows, delimiter):
    lines = [*preamble, *([delimiter.join(header)] if header else [])]
    lines += [delimiter.join(f"{cell:.6f}" if isinstance(cell, float) else str(cell) for cell in row) for row in rows]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def write_dot(path, times_s, quaternions, *, tag="Dot", first_tick=4_290_000_000, synced=True, euler=False):
    preamble = [
        "sep=,",
        f"DeviceTag:,{tag},,,",
        f"SyncStatus:,{'Synced' if synced else 'Un-synced'},,,",
        "OutputRate:,60Hz,,,",
        f"StartTime:,2024-12-09 {clock(START_S + times_s[0])} +0100,,,",
        "© Movella,,,,",
        "",
    ]
    names = ["Euler_X", "Euler_Y", "Euler_Z"] if euler else ["Quat_W", "Quat_X", "Quat_Y", "Quat_Z"]
    values = (to_euler(quaternions) if euler else quaternions).tolist()
    rows = [
        [round((time_s - times_s[0]) * 60) + 1, (first_tick + round(time_s * 1e6)) % 2**32, *row, 0]
        for time_s, row in zip(times_s, values, strict=True)
    ]
    return write(path, preamble, ["PacketCounter", "SampleTimeFine", *names, "Status"], rows, ", ")


def write_mt(path, times_s, quaternions, *, states_rate=True, delimiter="\t"):
    preamble = ["// Start Time: Unknown", *(["// Update Rate: 60.0Hz"] if states_rate else [])]
    names = [f"Mat[{row}][{column}]" for column in "123" for row in "123"]
    values = to_matrices(quaternions).swapaxes(1, 2).reshape(-1, 9).tolist()
    rows = [
        [f"{(65_500 + round(time_s * 60)) % 65_536:05}", "", "", *row]
        for time_s, row in zip(times_s, values, strict=True)
    ]
    return write(path, preamble, ["PacketCounter", "SampleTimeFine", "Year", *names], rows, delimiter)


WITMOTION_HEADERS = {
    "2024": ("Time,Device name,Angle X(°),Angle Y(°),Angle Z(°),Temperature(℃)", ",", "."),
    "short": ("time,DeviceName,AngleX(°),AngleY(°),AngleZ(°),Q0()", "\t", ":"),
    "old": ("Time(s),address,AngleX(deg),AngleY(deg),AngleZ(deg),hx", "\t", "."),
    "chinese": ("时间,设备名称,角度X(°),角度Y(°),角度Z(°),加速度X(g)", ",", "."),
}


def write_witmotion(path, devices, *, dialect="2024", burst=4, start_s=START_S):
    """`devices` maps a name to its times and quaternions. Each burst is stamped as its last row arrives."""
    header, delimiter, mark = WITMOTION_HEADERS[dialect]
    rows = []
    for name, (times_s, quaternions) in devices.items():
        arrivals_s = times_s[np.minimum(np.arange(len(times_s)) // burst * burst + burst - 1, len(times_s) - 1)]
        rows += [(time_s, name, row) for time_s, row in zip(arrivals_s, to_euler(quaternions).tolist(), strict=True)]
    rows.sort(key=lambda row: row[0])
    cells = [[f" {clock(start_s + time_s, mark)}", name, *row, 0, 1] for time_s, name, row in rows]
    write(path, [], header.split(","), cells, delimiter)
    if dialect == "chinese":
        path.write_bytes(path.read_text("utf-8").encode("gbk"))
    return path


def write_opensignals(path, times_s, counts, labels):
    """A BITalino at 1 kHz."""
    channels = [f"A{number + 1}" for number in range(counts.shape[1])]
    board = {
        "sensor": ["RAW"] * len(channels),
        "column": ["nSeq", "I1", "I2", "O1", "O2", *channels],
        "label": list(labels),
        "device": "bitalino_rev",
        "comments": "",
        "sampling rate": 1000,
        "time": clock(START_S + times_s[0]),
    }
    preamble = ["# OpenSignals Text File Format", f"# {json.dumps({'20:16:11:02:85:30': board})}", "# EndOfHeader"]
    values = counts.round().astype(int).tolist()
    rows = [
        [(7 + round(time_s * 1000)) % 16, 0, 0, 0, 0, *row, ""] for time_s, row in zip(times_s, values, strict=True)
    ]
    return write(path, preamble, [], rows, "\t")


def open_file(path, options):
    """The devices in one file."""
    return open_files([path], options, lambda _: None)[0]
