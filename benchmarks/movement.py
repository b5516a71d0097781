"""Repetitions, posture and measures on real people. The figures are in docs/measures.md.

    python -m benchmarks.movement repetitions UMAFALL EVERYDAY
    python -m benchmarks.movement touch-and-go UI_PRMD
    python -m benchmarks.movement chest UMAFALL EVERYDAY
    python -m benchmarks.movement belt SISFALL
    python -m benchmarks.movement cue-names UMAFALL EVERYDAY
    python -m benchmarks.movement dsads DSADS
    python -m benchmarks.movement worn WORN
    python -m benchmarks.movement measures EVERYDAY
    python -m benchmarks.movement typical UMAFALL EVERYDAY UI_PRMD    # rewrites the package's table

The rules were built without UMAFall's even-numbered people, DSADS's p8, SisFall's `TEST_PEOPLE` and those in
`HELD_BACK`. docs/measures.md says which of them later changed a rule.
"""

import argparse
import csv
import inspect
import tempfile
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from benchmarks.sensing import TRUNK_AND_LEGS, bare_imus, through_sensors
from unbrace_bridge import Samples
from unbrace_edge._body import (
    BLOCK_S,
    JOINT_INDEX,
    RATE_HZ,
    SIDES,
    Cue,
    Motion,
    Pose,
    Repetition,
    parse_sensor_set,
    unit,
)
from unbrace_edge._detection import Detector, PolicySettings, Typical, find_movements, load_model
from unbrace_edge._sources import open_source, poses_from_streams, read_bvh, read_ui_prmd, replay
from unbrace_train._datasets import (
    _LEFT_OUT,
    SEAT_CHANGES,
    TEST_PEOPLE,
    TRIAL_NAME,
    _read_trial,
    healthy_take,
    load_dataset,
    runs_of,
    sisfall_trials,
    with_guarded_copies,
)

SIT, RISE, BEND = "stand_to_sit", "sit_to_stand", "bend_down"
SETS = ("full", "back-3", "back-2")
HELD_BACK = ("s02", "s05", "s07", "cmu-14", "hdm05-mm", "hdm05-tr")
# Model-labelled from plots of the joints, before any rule existed: when each sit and each rise in turn is half done.
STOOL_CLIPS_S = {
    "14_27": (2.3, 9.3, 13.2),
    "14_28": (2.7, 6.7, 9.9, 16.1),
    "14_29": (2.2, 6.0, 10.0, 13.7, 16.5),
    "14_30": (1.9, 5.8, 11.3),
    "14_31": (1.8, 7.4, 10.9, 15.3),
    "14_32": (2.2, 6.1, 11.1, 16.8, 19.7),
}
# Every trial that the loader keeps shows these in its plot.
TRIALS = {"Bending": (BEND,), "Sitting_GettingUpOnAChair": (SIT, RISE)}
DSADS_DEVELOPED_ON = ("p1", "p2", "p4", "p5", "p6")
DSADS_POSTURES = {"a01": "sitting", "a02": "standing", "a03": "lying", "a04": "lying", "a07": "standing"}
DSADS_POSTURES |= dict.fromkeys(("a09", "a10", "a11"), "walking")
QMT_SEGMENTS = {"hip": "pelvis", "upper_back": "chest", "head": "head"} | {
    f"{part}_{side}": f"{side}_{segment}"
    for side in SIDES
    for part, segment in (("upper_leg", "thigh"), ("lower_leg", "shank"), ("upper_arm", "upper_arm"))
}
FEWEST_REPETITIONS, FEWEST_PEOPLE = 10, 3


def found_in(pose, sensors="full"):
    return find_movements(pose.as_seen_by(parse_sensor_set(sensors)))[0]


def clip(path):
    return Motion.joined(list(read_bvh(path)))


def sits_and_bends(everyday):
    """Each such clip's person, path and the activities that its description promises."""
    with (everyday / "index.csv").open() as index:
        rows = [row for row in csv.DictReader(index) if row["category"] == "everyday"]
    promised = {"sit": (SIT, RISE), "bend": (BEND,), "bend walk": (BEND,)}
    return [(row["person"], everyday / row["file"], promised[row["tags"]]) for row in rows if row["tags"] in promised]


def trials(umafall):
    """Each bending or sitting trial's person, pose and activities."""
    takes = load_dataset(str(umafall)).takes
    return [(take.person, take.pose, TRIALS[kind]) for take in takes if (kind := take.name.split("/")[1]) in TRIALS]


def stool_counts(everyday, sensors):
    """Right, found and true. A repetition is right if it has the activity, and spans the labelled time."""
    counts = np.zeros(3, int)
    for name, times_s in STOOL_CLIPS_S.items():
        found = found_in(clip(everyday / "cmu" / f"{name}.bvh").pose(), sensors)
        right = sum(
            any(one.activity == (SIT, RISE)[index % 2] and one.start_s <= t_s <= one.end_s for one in found)
            for index, t_s in enumerate(times_s)
        )
        counts += right, len(found), len(times_s)
    return counts


def repetitions(umafall, everyday):
    """F1, and the number of true repetitions."""
    figures, people = {}, trials(umafall)
    for sensors in SETS:
        counts = defaultdict(lambda: np.zeros(3, int), stools=stool_counts(everyday, sensors))
        for person, pose, true in people:
            group = "umafall_developed_on" if int(person[3:]) % 2 else "umafall_held_back"
            counts[group] += counted([one.activity for one in found_in(pose, sensors)], true)
        counts["held_back"] = counts["stools"] + counts["umafall_held_back"]
        for group, (right, found, true) in counts.items():
            figures |= {f"{sensors}_{group}_f1": 2 * right / (found + true), f"{group}_true": true}
    return figures


def is_held_back(person):
    return person in HELD_BACK or (person.startswith("uma") and int(person[3:]) % 2 == 0)


def counted(found, true):
    """Right, found and true, from two lists of activities."""
    return np.array([(Counter(found) & Counter(true)).total(), len(found), len(true)])


def f1_figures(counts):
    figures = {}
    for group, (right, found, true) in counts.items():
        figures |= {f"{group}_f1": 2 * right / (found + true), f"{group}_true": true}
    return figures


def touch_and_go(ui_prmd):
    """The share of sits that give a sit and a rise, by person if done correctly. And of squats, which should not."""
    shares = defaultdict(list)
    for path in sorted(ui_prmd.glob("*/Kinect/Angles/m0[15]_*")):
        pose, kind = read_ui_prmd(path).pose(), "sits" if path.name.startswith("m05") else "squats"
        group = f"faulty_{kind}" if "inc" in path.name else f"sits_{path.name[4:7]}" if kind == "sits" else kind
        for sensors in ("full", "back-2"):
            shares[f"{sensors}_{group}"].append([one.activity for one in found_in(pose, sensors)] == [SIT, RISE])
    return {name: np.mean(each) for name, each in sorted(shares.items())}


def chest(umafall, everyday):
    """Held-back people with the chest's raw signals alone. Each UMAFall trial is calibrated from itself."""
    counts, sensors = defaultdict(lambda: np.zeros(3, int)), bare_imus("chest", 20.0)
    for path in sorted(umafall.rglob("UMAFall_*.csv")):
        number, kind, _, day, time = TRIAL_NAME.fullmatch(path.name).groups()
        # Lying down holds sits that nobody labelled. Jogging and hopping are no everyday movement.
        if int(number) % 2 or kind.startswith(("Lying", "Jogging", "Hopping")) or f"{day}_{time}" in _LEFT_OUT:
            continue
        trial = _read_trial(path, kind)
        samples = Samples(trial.tags["chest"].astype(np.float32), None, trial.times_s)
        pose = Pose.joined(list(poses_from_streams(sensors, {"chest": [samples]})))
        group = "umafall_never_seen" if int(number) % 4 == 0 else "umafall_seen"
        counts[group] += counted([one.activity for one in found_in(pose, "chest-1")], TRIALS.get(kind, ()))
    for seed, (person, path, true) in enumerate(sits_and_bends(everyday)):
        if is_held_back(person):
            true = [(SIT, RISE)[index % 2] for index in range(len(STOOL_CLIPS_S.get(path.stem, ())))] or true
            pose = clip(path).pose()
            pose = through_sensors(Pose.joined([pose, *[still(pose[-1:])] * RATE_HZ]), bare_imus("chest"), seed)
            counts["clips"] += counted([one.activity for one in found_in(pose, "chest-1")], true)
    return f1_figures(counts | {"all": sum(counts.values())})


def still(pose):
    return Pose(pose.axes, pose.emg, pose.vertical_ms2 * 0)


def belt(sisfall, last_trial=5):
    """Sits and rises among walks, jogs, stairs and stoops, of held-back people. Each trial calibrates itself."""
    counts, false = defaultdict(lambda: np.zeros(3, int)), Counter()
    for trial in sisfall_trials(sisfall):
        if trial.person in TEST_PEOPLE and trial.code in SEAT_CHANGES and int(trial.path.stem[-2:]) <= last_trial:
            found = [one.activity for one in found_in(trial.pose(), "pelvis-1") if one.activity in (SIT, RISE)]
            counts["older" if trial.person.startswith("SE") else "young"] += counted(found, SEAT_CHANGES[trial.code])
            if not SEAT_CHANGES[trial.code]:
                false[f"false_in_{trial.code}"] += len(found)
    return f1_figures(counts | {"all": sum(counts.values())}) | false


def cue_names(umafall, everyday):
    """What the first cue of each sit, rise and bend says, in held-back people's takes that were guarded by rule."""
    clips = [(person, path) for person, path, _ in sits_and_bends(everyday) if is_held_back(person)]
    dataset, model, figures = load_dataset(str(umafall)), load_model(), {}
    takes = [take for take in dataset.takes if is_held_back(take.person) and take.name.split("/")[1] in TRIALS]
    takes += [healthy_take(person, "everyday", path.stem, clip(path).pose()) for person, path in clips]
    guarded = with_guarded_copies(replace(dataset, takes=tuple(takes)))
    settings = PolicySettings(pause_s=0, breathe_after_episodes=0, baseline=False)
    for sensors in ("back-3", "back-2", "chest-1"):
        counts = Counter()
        for take in guarded.takes[len(takes) :]:
            events = Detector(model, parse_sensor_set(sensors), settings).push(take.pose)
            for start, stop in runs_of(take.activity):
                if take.behavior[start] and (
                    own := settings.activity_cues.get(guarded.activities[take.activity[start]])
                ):
                    names = (one.name for one in events if isinstance(one, Cue) and start < one.t_s * RATE_HZ <= stop)
                    counts[{own: "right", "ease": "plain", None: "none"}.get(next(names, None), "wrong")] += 1
        cued = counts.total() - counts["none"]
        figures |= {"movements": counts.total(), f"{sensors}_cued": cued / counts.total()}
        figures |= {f"{sensors}_{kind}": counts[kind] / max(cued, 1) for kind in ("right", "wrong")}
    return figures


def dsads(folder):
    """In a01 to a11: repetitions an hour, all taken as false, and the share of blocks with the right posture."""
    takes = [(*take.name.split("/")[1:], take.pose) for take in load_dataset(str(folder)).takes]
    figures = {}
    for sensors in SETS:
        blocks, false, right = Counter(), Counter(), defaultdict(list)
        for activity, person, pose in takes:
            if activity <= "a11":
                group = f"{sensors}_{'developed_on' if person in DSADS_DEVELOPED_ON else 'held_back'}"
                found, postures = find_movements(pose.as_seen_by(parse_sensor_set(sensors)))
                blocks[group] += len(postures)
                false[group] += len(found)
                if true := DSADS_POSTURES.get(activity):
                    right[f"{group}_{true}"] += [posture == true for posture in postures]
        figures |= {f"{group}_false_per_hour": false[group] * 3600 / (blocks[group] * BLOCK_S) for group in blocks}
        figures |= {name: np.mean(shares) for name, shares in right.items()}
    return figures


def worn(folder):
    """The repetitions and cues that `replay` gives for two real wears. Of qmt, only the raw signals are used."""
    recorded, figures = loadmat(next((folder / "qmt").glob("*.mat")), simplify_cells=True), Counter()
    with tempfile.TemporaryDirectory() as qmt:
        for name, segment in QMT_SEGMENTS.items():
            rows = np.column_stack([recorded["t"], recorded[name]["acc"], recorded[name]["gyr"]])
            header = "time (s)," + ",".join(
                f"{kind}_{axis} ({units})" for kind, units in (("acc", "m/s^2"), ("gyr", "rad/s")) for axis in "xyz"
            )
            np.savetxt(Path(qmt, f"{segment}.csv"), rows, "%.4f", ",", header=header, comments="")
        for name, path in (("opensense", folder / "opensense"), ("qmt", Path(qmt))):
            source = open_source(path)
            figures[f"{name}_sensors"] = len(source.sensors.segments)
            for event in (event for step in replay(source, load_model()) for event in step.events):
                if isinstance(event, Repetition | Cue):
                    figures[f"{name}_{getattr(event, 'activity', 'cues')}"] += 1
    return figures


def joint_angles_deg(joints_m, upright):
    """The greatest of each angle, straight from the joints at 60 Hz. `upright` is the sample of the standing end."""

    def line(start, end):
        return unit(joints_m[:, JOINT_INDEX[end]] - joints_m[:, JOINT_INDEX[start]])

    def between(first, second):
        return np.degrees(np.arccos(np.clip(np.sum(first * second, axis=-1), -1, 1)))

    def tilt(up, left):
        return np.degrees(np.arctan2(np.sum(up * unit(np.cross(left, (0, 0, 1))), axis=-1), up[:, 2]))

    trunk = tilt(line("chest", "neck"), line("right_shoulder", "left_shoulder"))
    pelvic = tilt(line("pelvis", "spine"), line("right_hip", "left_hip"))
    pelvic -= pelvic[upright]
    legs = [(line(f"{side}_hip", f"{side}_knee"), line(f"{side}_knee", f"{side}_ankle")) for side in SIDES]
    return {
        "trunk_flexion_deg": trunk.max(),
        "lumbar_flexion_deg": (trunk - trunk[upright] - pelvic).max(),
        "pelvic_flexion_deg": pelvic.max(),
        "hip_flexion_deg": max((between(thigh, (0, 0, -1)) + pelvic).max() for thigh, _ in legs),
        "knee_flexion_deg": max(between(*leg).max() for leg in legs),
    }


def measures(everyday, every=1):
    """Median errors through virtual raw IMUs, strapped on anyhow and calibrated, against the clips' own joints."""
    errors, true_count = defaultdict(list), 0
    for seed, (_, path, activities) in enumerate(sits_and_bends(everyday)[::every]):
        motion = clip(path)
        pose = motion.pose()
        sensed = found_in(through_sensors(pose, bare_imus(TRUNK_AND_LEGS), seed, pose_error_deg=2.0))
        for true in found_in(pose):
            if true.activity not in activities:
                continue
            true_count += 1
            middle_s = (true.start_s + true.end_s) / 2
            joints_m = motion.joints_m[round(true.start_s * RATE_HZ) : round(true.end_s * RATE_HZ)]
            wanted = joint_angles_deg(joints_m, -(true.activity == RISE)) | {"duration_s": true.end_s - true.start_s}
            for one in sensed:
                if one.activity == true.activity and one.start_s < middle_s < one.end_s:
                    for name, value in wanted.items():
                        errors[name].append(np.inf if one.measures[name] is None else abs(one.measures[name] - value))
    medians = {name: np.median(values) for name, values in errors.items()}
    return {"repetitions": true_count, "found_again": len(errors["duration_s"]), **medians}


def typical_ranges(umafall, everyday, ui_prmd):
    """Rewrite the table, from what each source measures well. HDM05's terms keep it out of the package.

    UMAFall's belt does not follow the pelvis. UI-PRMD's sits are hurried, and its Kinect hardly sees the spine bend.
    """
    trusted = parse_sensor_set("chest,right_thigh")
    sources = [(person, pose.limited_to(trusted), true) for person, pose, true in trials(umafall)]
    sources += [
        (person, clip(path).pose(), true) for person, path, true in sits_and_bends(everyday) if "hdm05" not in person
    ]
    chairs = sorted(ui_prmd.glob("Segmented Movements/Kinect/Angles/m05_*"))
    sources += [(f"kinect-{path.name[4:7]}", read_ui_prmd(path).pose(), (SIT, RISE)) for path in chairs]
    seen = defaultdict(list)
    for person, pose, activities in sources:
        for one in found_in(pose):
            for name, value in one.measures.items():
                is_trusted = name.startswith(("hip", "knee")) or not person.startswith("kinect")
                if one.activity in activities and value is not None and is_trusted:
                    seen[one.activity, name].append((person, value))
    rows = defaultdict(str)
    for (activity, name), pairs in sorted(seen.items()):
        people, values = zip(*pairs, strict=True)
        if len(values) >= FEWEST_REPETITIONS and len(set(people)) >= FEWEST_PEOPLE:
            row = (*np.percentile(values, (10, 50, 90)).round(1).tolist(), len(values), len(set(people)))
            rows[activity] += f'        "{name}": Typical{row},\n'
    table = "".join(f'    "{activity}": {{\n{text}    }},\n' for activity, text in rows.items())
    path = Path(inspect.getfile(Typical))
    path.write_text(f"{path.read_text().partition(' = {')[0]} = {{\n{table}}}\n")
    return {f"{activity}_measures": text.count("\n") for activity, text in rows.items()}


def main():
    runs = {"repetitions": repetitions, "dsads": dsads, "worn": worn, "measures": measures, "typical": typical_ranges}
    runs |= {"touch-and-go": touch_and_go, "chest": chest, "belt": belt, "cue-names": cue_names}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("run", choices=runs)
    parser.add_argument("folders", nargs="+", type=Path)
    arguments = parser.parse_args()
    for name, value in runs[arguments.run](*arguments.folders).items():
        print(f"{name:<45}{value:8.3f}")


if __name__ == "__main__":
    main()
