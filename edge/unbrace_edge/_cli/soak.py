"""`unbrace soak`: run the hub through staged faults, and say whether it kept its promises."""

import argparse
import json
import sys

from unbrace_edge._cli.arguments import between

_SIMULATED_MINUTES = 24 * 60
_REAL_MINUTES = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "--minutes",
        type=between(float, 1, 100_000),
        help=f"how long the wear lasts (default: {_SIMULATED_MINUTES}, or {_REAL_MINUTES} in real time)",
    )
    parser.add_argument("--seed", type=between(int, 0, 2**32), default=0, help="chooses the wearer and the faults")
    parser.add_argument(
        "--real-time", action="store_true", help="go through bleak and pyserial, to stand-ins; needs dbus-daemon"
    )
    parser.add_argument("--json", action="store_true", help="print the outcome as one JSON object")


def run(arguments: argparse.Namespace) -> int:
    """Give 0 if every promise was kept, else 1."""
    from unbrace_edge._inference.model import load_model

    if arguments.real_time:
        from unbrace_edge._live.soak import soak_in_real_time

        outcome = soak_in_real_time(60 * (arguments.minutes or _REAL_MINUTES), arguments.seed)
    else:
        from unbrace_edge._soak.simulated import soak

        outcome = soak(load_model(), 60 * (arguments.minutes or _SIMULATED_MINUTES), arguments.seed)
    if arguments.json:
        print(json.dumps({"figures": outcome.figures, "failures": outcome.failures}))
    else:
        for name, figure in outcome.figures.items():
            print(f"{name.replace('_', ' '):<28}{round(figure, 2):g}")
        print("failed" if outcome.failures else "passed")
    for failure in outcome.failures:
        print(f"unbrace: {failure}", file=sys.stderr)
    return int(bool(outcome.failures))
