"""Each published comparison: what is varied, and what its authors found on EmoPain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

_JITTER, _CROP = (0.05, 0.1, 0.15), (0.05, 0.1, 0.15)
_WITHIN = {"windows": "within-activity"}
_CONTINUOUS = {"windows": "continuous"}


@dataclass(frozen=True, slots=True)
class Variant:
    """One row. `published` is the authors' figure: macro F1, then PR-AUC, unless it says otherwise."""

    name: str
    architecture: str
    options: Mapping[str, Any] = field(default_factory=dict)
    published: str = ""
    sensors: str | None = None


@dataclass(frozen=True, slots=True)
class Study:
    """`patients_only` runs only the folds of people with pain, as its source does."""

    question: str
    variants: Sequence[Variant]
    split: str = "loso"
    patients_only: bool = False


def _lstm(name: str, published: str = "", **options: Any) -> Variant:
    return Variant(name, "stacked-lstm", _WITHIN | options, published)


def _architectures(published: Mapping[str, str]) -> list[Variant]:
    return [Variant(name, name, _WITHIN, figure) for name, figure in published.items()]


def _choices(architecture: str, option: str, published: Mapping[str, str]) -> list[Variant]:
    return [Variant(value, architecture, {option: value}, figure) for value, figure in published.items()]


def per_activity(activities: Sequence[str]) -> list[Variant]:
    """One model for each of a dataset's activities."""
    published = {
        "bend_down": "0.77",
        "one_leg_stand": "0.81",
        "sit_to_stand": "0.72",
        "stand_to_sit": "0.83",
        "reach_forward": "0.67",
    }
    return [_lstm(name, published.get(name, ""), activity=name) for name in activities if name != "transition"]


def _augmentation() -> list[Variant]:
    levels = [round(0.05 * step, 2) for step in range(1, 7)]
    return [
        _lstm("none", "0.66", jitter=(), crop=()),
        _lstm("reversal", "0.40", jitter=(), crop=(), reversal=True),
        _lstm("jitter", "0.69", jitter=_JITTER, crop=()),
        _lstm("crop", "0.66", jitter=(), crop=_CROP),
        _lstm("both", "0.82", jitter=_JITTER, crop=_CROP),
        _lstm("both, up to 0.3", jitter=levels, crop=levels),
    ]


def _hierarchy() -> list[Variant]:
    baselines = {
        ("stacked-lstm", "angles"): "0.61",
        ("banet", "angles"): "0.56",
        ("stacked-lstm", "coordinates"): "0.64, 0.32",
        ("banet", "coordinates"): "0.63, 0.27",
    }
    graphs = {
        ("gc-lstm", "cross-entropy"): "0.66, 0.44",
        ("gc-lstm", "cfcc"): "0.71, 0.48",
        ("har-pbd", "cross-entropy"): "0.73, 0.52",
        ("har-pbd", "cfcc"): "0.81, 0.60; activity 0.81",
    }
    return [
        Variant(f"{architecture}, {value}", architecture, _CONTINUOUS | {option: value}, figure)
        for option, published in (("features", baselines), ("loss", graphs))
        for (architecture, value), figure in published.items()
    ]


def _sensor_sets() -> list[Variant]:
    published = {"one-side-14": "0.77, 0.55", "one-side-7": "0.76, 0.53", "symmetric-7": "0.75, 0.51"}
    return [
        Variant("full", "har-pbd", {}, "0.81, 0.60", "full"),
        *(
            Variant(f"{name}, nodes dropped", "har-pbd", {"graph": "published"}, figure, name)
            for name, figure in published.items()
        ),
        *(Variant(f"{name}, as worn", "har-pbd", {"graph": "worn"}, "", name) for name in (*published, "compact-4")),
    ]


def _adr() -> list[Variant]:
    published = {("behavior", "forest"): "0.61", ("pain", "forest"): "MCC 0.43 (0.12 on the test people)"}
    return [
        Variant(f"{target}, {kind}", "adr", {"target": target, "classifier": kind}, published.get((target, kind), ""))
        for target in ("behavior", "pain")
        for kind in ("lda", "nearest", "tree", "forest")
    ]


STUDIES = {
    "models": Study(
        "Which model is best within an activity?",
        _architectures(
            {
                "random-forest": "0.67",
                "cnn": "0.70",
                "conv-lstm": "0.77",
                "bi-lstm": "0.79",
                "dual-stream-lstm": "0.80",
                "stacked-lstm": "0.82",
                "banet": "0.84",
            }
        ),
    ),
    "attention": Study(
        "Which of BANet's two attentions matters, and in which order?",
        _architectures(
            {"banet-compat": "0.57", "banet-dense": "0.79", "banet-time": "0.76", "banet-body": "0.83", "banet": "0.84"}
        ),
    ),
    "per-activity": Study("How well does a model do that knows one activity?", ()),
    "padding": Study(
        "What should fill a window that runs past its activity?",
        [
            _lstm(kind, figure, padding=kind)
            for kind, figure in {"zeros": "0.82", "following": "0.79", "last": "0.72"}.items()
        ],
    ),
    "augmentation": Study("Which augmentation helps?", _augmentation()),
    "window-length": Study(
        "How long should a window be?",
        [
            _lstm(f"{seconds:g} s", {2.5: "0.78", 3: "0.82", 4: "0.73"}.get(seconds, ""), window_s=seconds)
            for seconds in (1, 2, 2.5, 3, 4, 5, 6, 7)
        ],
    ),
    "per-step": Study(
        "Do windows of mixed lengths help a prediction at every time step?",
        [_lstm("one length", "0.74", per_step=True), _lstm("mixed lengths", "0.84", mixed_windows_s=(2.5, 3, 4))],
    ),
    "labels": Study(
        "Can the raters' doubt be a class of its own?",
        [
            _lstm("two classes", "0.82"),
            _lstm("three classes, 2 raters", "0.63", classes=3, raters_needed=2),
            _lstm("three classes, 3 raters", "0.65", classes=3, raters_needed=3),
            _lstm("four classes", "0.55", classes=4),
        ],
    ),
    "hierarchy": Study("In continuous data, what do the graph, the loss and the activity add?", _hierarchy()),
    "strategy": Study(
        "How should the activity and behavior modules be trained?",
        _choices(
            "har-pbd",
            "strategy",
            {
                "frozen": "0.81, 0.60",
                "joint-activity": "0.70",
                "joint-behavior": "0.74",
                "joint-both": "0.71",
                "pretrained-activity": "0.74",
                "pretrained-behavior": "0.79",
                "pretrained-both": "0.76",
            },
        ),
    ),
    "sensor-sets": Study("What is lost with fewer sensors?", _sensor_sets()),
    "fusion": Study(
        "Where should sEMG join the movement?",
        _choices(
            "har-pbd-fusion",
            "fusion",
            {
                "none": "0.83, 0.73 (thesis: 0.81)",
                "early": "0.82, 0.72",
                "late": "0.81, 0.69 (thesis: 0.83)",
                "central": "0.89, 0.86 (thesis: 0.88)",
                "attention": "0.93, 0.94",
            },
        ),
        patients_only=True,
    ),
    "agreement": Study(
        "Is it better to learn from every rater than from their vote?",
        [
            Variant("majority vote", "har-pbd", {}, "agreement ratio 1.045"),
            Variant("every rater", "agreement", {"head": "none"}),
            Variant("linear agreement", "agreement", {"head": "linear"}),
            Variant("agreement", "agreement", {}, "agreement ratio 1.055"),
            Variant("agreement, kappa loss", "agreement", {"rater_loss": "kappa"}),
        ],
        patients_only=True,
    ),
    "adr": Study("Which classifier suits the active data representation?", _adr(), split="holdout"),
}
