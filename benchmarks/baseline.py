"""The wearer's baseline, with the shipped int8 model and no sEMG: `python -m benchmarks.baseline FOLDER [CHECK ...]`.

FOLDER holds the public datasets. `--tuning` runs on the people that the settings were chosen on.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from unbrace_edge._body import RATE_HZ, SENSOR_SETS, Cue, Event, Pose, Repetition, SensorSet
from unbrace_edge._detection import Baseline, Detector, PolicySettings, load_model
from unbrace_edge._simulation import ACTIVITIES, MILD, TRANSITION, MovementVariation, in_manner, simulate_wearer

MODEL = load_model("starter")
LAYOUTS = [replace(SENSOR_SETS[name], emg_sites=()) for name in ("one-side-7", "back-2")]
_GAP = Pose.missing(2 * RATE_HZ)
_CHECKED = ("stand_to_sit", "sit_to_stand", "bend_down")
_LEARNING_S, _FREE_S, _SPELL_REPETITIONS = 600, 1800, 6


def played(poses: Iterable[Pose], sensors: SensorSet, **settings) -> list[Event]:
    """What `replay` gives for one stream."""
    detector = Detector(MODEL, sensors, PolicySettings(**settings))
    return [event for pose in poses for event in detector.push(pose)] + detector.finish()


def cues_in(events: Iterable[Event], from_s: float = 0) -> list[Cue]:
    return [event for event in events if isinstance(event, Cue) and event.t_s >= from_s]


def without_emg(axes: np.ndarray) -> Pose:
    return Pose(axes.astype(np.float32), Pose.missing(len(axes)).emg)


def varied_moves(seed: int) -> Iterator[tuple[str, np.ndarray]]:
    """A free simulated day in which a bend may be to a table or to the floor, at a varying pace, with a hold."""
    rng = np.random.default_rng([seed, 9])
    for motion in simulate_wearer(seed, 0, daily=True):
        activity = next((str(name) for name in motion.activity if name != TRANSITION), TRANSITION)
        axes = motion.pose().axes
        if activity != TRANSITION:
            size = rng.uniform(0.45, 1.1) if activity == "bend_down" else rng.uniform(0.8, 1.2)
            hold_s = rng.exponential(1) if activity == "bend_down" and rng.random() < 0.3 else 0
            slowing = size**0.25 * rng.lognormal(0, 0.08)
            axes = in_manner(axes, MovementVariation(slowing, size, size, hold_s=hold_s), rng)
        yield activity, axes


def spells(_: Path, is_tuning: bool) -> None:
    """Half an hour of free movement for each person; and ten minutes of it, followed by mild guarding.

    A spell counts as cued if the cue comes before its seventh repetition begins.
    """
    seeds = range(7000, 7012) if is_tuning else range(8000, 8030)
    caught, cues = defaultdict(list), defaultdict(list)
    for seed in seeds:
        free, spell, samples, guarded, rng = [], [], 0, 0, np.random.default_rng(seed)
        start_s = 0.0
        for activity, axes in varied_moves(seed):
            free.append(without_emg(axes))
            # The hub does not see every movement, such as those of a leg with no sensor, so there are some to spare.
            guarded += samples >= _LEARNING_S * RATE_HZ and activity != TRANSITION
            if guarded <= 2 * _SPELL_REPETITIONS:
                spell.append(
                    without_emg(in_manner(axes, MILD, rng)) if guarded and activity != TRANSITION else free[-1]
                )
            samples += len(axes)
            start_s = start_s if guarded else samples / RATE_HZ
            if samples >= _FREE_S * RATE_HZ:
                break
        for sensors in LAYOUTS:
            cues[sensors.name] += [cue.name for cue in cues_in(played(free, sensors)) if cue.name != "rest"]
            events = played(spell, sensors)
            starts_s = [one.start_s for one in events if isinstance(one, Repetition) and one.end_s > start_s]
            until_s = [*starts_s[_SPELL_REPETITIONS:], np.inf][0]
            caught[sensors.name].append({cue.name for cue in cues_in(events, start_s) if cue.t_s < until_s} - {"rest"})
    hours = len(seeds) * _FREE_S / 3600
    for name, names in caught.items():
        print(
            f"{name}: of {len(names)} spells, {sum(map(bool, names))} are cued, "
            f"{sum('breathe' in one for one in names)} with breathe. In {hours:g} free hours: "
            f"{len(cues[name])} cues, {cues[name].count('breathe')} of them breathe."
        )


def always_guarded(_: Path, is_tuning: bool) -> None:
    """Three hours of marked guarding. Ten minutes of movement are spread over each, so the hourly limit is not met."""
    totals = {sensors.name: np.zeros(2, int) for sensors in LAYOUTS}
    for seed in range(7100, 7104) if is_tuning else range(8100, 8108):
        moves = [without_emg(motion.pose().axes) for motion in simulate_wearer(seed, 1, 1800)]
        poses = [pose for move in moves for pose in (move, without_emg(move.axes[-1:].repeat(5 * len(move), axis=0)))]
        for sensors in LAYOUTS:
            totals[sensors.name] += [
                sum(cue.name != "rest" for cue in cues_in(played(poses, sensors, baseline=is_on), 7200))
                for is_on in (True, False)
            ]
    for name, (with_baseline, without) in totals.items():
        print(f"{name}: {with_baseline} cues in the third hour with the baseline, and {without} without.")


def own_takes(folder: Path, is_tuning: bool) -> dict[tuple[str, str], list]:
    """For each source and person, the takes with a sit, rise or bend, and where those are."""
    from unbrace_train._shipped import plain_movements, read_real_takes, unseen_people

    real = read_real_takes(folder)
    unseen, by_person = unseen_people(real), defaultdict(list)
    for source, takes in real.items():
        for take in takes:
            spans = [span for span in plain_movements(take) if ACTIVITIES[take.activity[span[0]]] in _CHECKED]
            # UI-PRMD's deliberately incorrect repetitions are not anyone's usual movement.
            if spans and (take.person in unseen) != is_tuning and not take.name.endswith("_inc"):
                by_person[source, take.person].append((take, spans))
    return by_person


def made_marked(folder: Path, is_tuning: bool) -> None:
    """All of a person's takes made markedly guarded, three times over. The third time counts, with no limit on cues."""
    from unbrace_train._shipped import markedly_guarded

    totals = {sensors.name: np.zeros(2, int) for sensors in LAYOUTS}
    for takes in own_takes(folder, is_tuning).values():
        once = Pose.joined([one for take, spans in takes for one in (_changed(take, spans, markedly_guarded), _GAP)])
        for sensors, is_on in product(LAYOUTS, (True, False)):
            events = played([once] * 3, sensors, baseline=is_on, pause_s=0, max_cues_per_hour=3600, rest_after_s=0)
            totals[sensors.name][int(not is_on)] += len(cues_in(events, 2 * len(once) / RATE_HZ))
    for name, (with_baseline, without) in totals.items():
        print(f"{name}: {with_baseline} cues with the baseline, and {without} without.")


def made_mild(folder: Path, is_tuning: bool) -> None:
    """Each take of a person, as it is and made mild, after all of their other takes."""
    from unbrace_train._shipped import mildly_guarded

    by_person = own_takes(folder, is_tuning)
    for sensors in LAYOUTS:
        flags = defaultdict(list)
        for (source, _), takes in by_person.items():
            for take, spans in takes:
                learner = Detector(MODEL, sensors)
                for other, _ in takes:
                    if other is not take:
                        learner.push(Pose.joined([other.pose, _GAP]))
                for activity in {ACTIVITIES[take.activity[start]] for start, _ in spans}:
                    if activity in learner.usual.baseline.known_activities:
                        wanted = sum(ACTIVITIES[take.activity[start]] == activity for start, _ in spans)
                        for kind, pose in (("unchanged", take.pose), ("mild", _changed(take, spans, mildly_guarded))):
                            found = _flags(pose, sensors, learner.usual.baseline, activity)
                            # A movement that is not found is not flagged.
                            flags[source, kind] += found + [False] * (wanted - len(found))
        for (source, kind), found in sorted(flags.items()):
            print(f"{sensors.name}, {source}, {kind}: {sum(found)} of {len(found)} are flagged.")


def _changed(take, spans: Sequence[tuple[int, int]], rule) -> Pose:
    axes, pieces, done = take.pose.axes, [], 0
    for start, stop in spans:
        pieces += [axes[done:start], rule(axes[start:stop], ACTIVITIES[take.activity[start]])]
        done = stop
    return without_emg(np.concatenate([*pieces, axes[done:]]))


def _flags(pose: Pose, sensors: SensorSet, baseline: Baseline, activity: str) -> list[bool]:
    detector = Detector(MODEL, sensors, baseline=baseline)
    repetitions = (event for event in detector.push(pose) + detector.finish() if isinstance(event, Repetition))
    return [(one.relative or 0) >= 0.5 for one in repetitions if one.activity == activity]


def slow_after_quick(folder: Path, is_tuning: bool) -> None:
    """SisFall's sits and rises, with one sensor on a belt. Eight trials are learned, and the other two are judged."""
    from unbrace_train._datasets import QUICK, SLOW, TEST_PEOPLE, sisfall_trials

    sensors, poses = SENSOR_SETS["pelvis-1"], defaultdict(lambda: defaultdict(list))
    for trial in sisfall_trials(folder):
        if trial.code in QUICK + SLOW and (trial.person in TEST_PEOPLE) != is_tuning:
            poses[trial.person]["quick" if trial.code in QUICK else "slow"].append(trial.pose())
    flags = defaultdict(list)
    for own in poses.values():
        for usual, trials in own.items():
            for left_out in range(5) if len(trials) == 10 else ():
                learner = Detector(MODEL, sensors)
                for number, pose in enumerate(trials):
                    if number % 5 != left_out:
                        learner.push(Pose.joined([pose, _GAP]))
                for judged, activity in product({usual, "slow"}, _CHECKED[:2]):
                    for pose in own[judged][left_out::5]:
                        found = _flags(pose, sensors, learner.usual.baseline, activity)
                        flags[f"{judged} after {usual}"].append(any(found))
    for name, found in sorted(flags.items()):
        print(f"{name}: {sum(found)} of {len(found)} are flagged ({np.mean(found):.1%}).")


def exercise(folder: Path, is_tuning: bool) -> None:
    """All 200 repetitions of one UI-PRMD person, joined into one stream: in order, and shuffled."""
    from unbrace_train._datasets import public_datasets
    from unbrace_train._methods import joined_takes

    dataset, rng = public_datasets(folder)["ui-prmd"](), np.random.default_rng(0)
    for person in (person for person in dataset.people if (person in ("s02", "s07")) != is_tuning):
        takes = [take for take in dataset.takes if take.person == person]
        for order, own in (("in order", takes), ("shuffled", [takes[index] for index in rng.permutation(len(takes))])):
            pose = joined_takes(own, rng).pose
            counts = {
                one.name: [len(cues_in(played([pose], one, baseline=is_on))) for is_on in (True, False)]
                for one in (SENSOR_SETS["full"], *LAYOUTS)
            }
            print(
                f"{person}, {order}, {len(pose) / RATE_HZ / 60:.1f} min; cues with and without the baseline: {counts}"
            )


CHECKS = {
    check.__name__: check for check in (made_mild, made_marked, slow_after_quick, spells, always_guarded, exercise)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=", ".join(CHECKS))
    parser.add_argument("--tuning", action="store_true")
    arguments = parser.parse_args()
    for name in arguments.checks or CHECKS:
        print(f"{name}: {CHECKS[name].__doc__}")
        CHECKS[name](arguments.folder, arguments.tuning)
