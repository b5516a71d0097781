"""Every method by name. Each is imported only when asked for, so that listing them does not start TensorFlow."""

from collections.abc import Mapping
from typing import Any

from unbrace_edge._errors import InputError, unknown_name
from unbrace_train._methods.interface import Method

_FORESTS_AND_MAPS = ("random-forest", "adr", "extra-trees")
ARCHITECTURES = (
    "graph-tcn",
    "stacked-lstm",
    "dual-stream-lstm",
    "bi-lstm",
    "cnn",
    "conv-lstm",
    "banet",
    "banet-time",
    "banet-body",
    "banet-compat",
    "banet-dense",
    "gc-lstm",
    "har-pbd",
    "har-pbd-fusion",
    "agreement",
    *_FORESTS_AND_MAPS,
)


def check_architecture(name: str) -> None:
    """Refuse a name that is no method's."""
    if name not in ARCHITECTURES:
        raise InputError(unknown_name("architecture", name, ARCHITECTURES))


def is_neural(architecture: str) -> bool:
    """Whether the method's models convert to a .tflite file."""
    return architecture not in _FORESTS_AND_MAPS


def is_published(architecture: str) -> bool:
    """Whether the method is one of the published ones, which share their options and windows."""
    return architecture not in ("graph-tcn", "extra-trees")


def check_options(architecture: str, options: Mapping[str, Any]) -> None:
    """Refuse an option that the method does not have, or a value out of range, without starting TensorFlow."""
    check_architecture(architecture)
    if architecture == "graph-tcn":
        from unbrace_train._graph_tcn.options import options_from

        options_from(options)
    elif is_published(architecture):
        from unbrace_train._published.options import options_for

        options_for(architecture, options)
    elif options:
        raise InputError(f"{architecture} has no options; drop --set")


def find_method(architecture: str) -> Method:
    """The method of that name."""
    check_architecture(architecture)
    if architecture == "graph-tcn":
        from unbrace_train._graph_tcn.method import GraphTcn

        return GraphTcn()
    if architecture == "extra-trees":
        from unbrace_train._methods.extra_trees import ExtraTrees

        return ExtraTrees()
    from unbrace_train._published.methods import method

    return method(architecture)
