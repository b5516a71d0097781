"""From a study and a dataset to the experiments that can be run."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from unbrace_edge._body.sensor_sets import SENSOR_SETS
from unbrace_edge._errors import InputError
from unbrace_train._datasets.checks import has_poses, live_segments
from unbrace_train._datasets.dataset import Dataset
from unbrace_train._evaluation.conditions import conditions_for, worn_for
from unbrace_train._evaluation.experiments import Experiment
from unbrace_train._methods.interface import Settings
from unbrace_train._published.options import accepted_options, options_for
from unbrace_train._studies.catalogue import Variant


def plan(
    variants: Sequence[Variant], dataset: Dataset, settings: Settings, tell: Callable[[str], None]
) -> list[Experiment]:
    """A variant that needs what the data lacks is left out, and `tell` hears why.

    The options in `settings` go to each method that has them, unless the study varies them.
    """
    if not variants:
        raise InputError(f"this study needs activity labels, and {dataset.name} has none; choose other data")
    for name, value in settings.options.items():
        if not any(name in accepted_options(variant.architecture) for variant in variants):
            options_for(variants[0].architecture, {name: value})  # Words the refusal.
    experiments, lacking = [], {}
    for variant in variants:
        shared = {
            name: value for name, value in settings.options.items() if name in accepted_options(variant.architecture)
        }
        sensors = SENSOR_SETS[variant.sensors] if variant.sensors else settings.sensors
        own = replace(settings, sensors=sensors, options={**shared, **variant.options})
        if need := _unmet_need(variant.architecture, own, dataset):
            lacking[variant.name] = need
        else:
            experiments.append(
                Experiment(variant.name, variant.architecture, own, tuple(conditions_for(dataset, [worn_for(own)])))
            )
    if not experiments:
        needs = " or ".join(dict.fromkeys(lacking.values()))
        raise InputError(f"this study needs {needs}, which {dataset.name} lacks; choose other data")
    for name, need in lacking.items():
        tell(f"left out {name!r}: it needs {need}, which {dataset.name} lacks")
    return experiments


def _unmet_need(architecture: str, settings: Settings, dataset: Dataset) -> str | None:
    options, takes = options_for(architecture, settings.options), dataset.takes
    has_emg = any(
        np.isfinite(take.pose.emg if take.angle_features is None else take.angle_features[:, -4:]).any()
        for take in takes
    )
    asked = worn_for(settings).segments if settings.sensors and has_poses(dataset) else ()
    unmet = {
        "sEMG": options.emg and not has_emg,
        "coordinates": options.features == "coordinates" and not has_poses(dataset),
        "activity labels": "activity_gamma" in accepted_options(architecture) and not dataset.activities,
        "each rater's marks": (options.classes > 2 or architecture == "agreement")
        and any(take.raters is None for take in takes),
        "pain levels": options.target == "pain" and len({take.pain_level for take in takes} - {None}) < 2,
        "more sensors": not set(asked) <= set(live_segments(dataset)),
    }
    return next((need for need, is_unmet in unmet.items() if is_unmet), None)
