"""`unbrace export`: decisions, episodes, events and joints as CSV."""

import argparse
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from unbrace_edge._errors import InputError
from unbrace_edge._replay.printing import model_lines, printable
from unbrace_edge._report.export import FILES, export
from unbrace_edge._report.wears import Wear, add_wear_arguments, open_wears


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_wear_arguments(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new or empty folder for the files")


def run(arguments: argparse.Namespace) -> int:
    """Fill the folder in one step, readable by its owner alone. Several wears get a folder each."""
    out: Path = arguments.out.resolve()
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{arguments.out} already holds something; give --out a new or empty folder")
    wears = open_wears(arguments.paths, arguments.model)
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out.parent, prefix=f".{out.name}.") as scratch:
        for wear, name in zip(wears, _folder_names(wears), strict=True):
            Path(scratch, name).mkdir(exist_ok=True)
            export(wear, Path(scratch, name))
        out.mkdir(mode=0o700, exist_ok=True)
        for entry in Path(scratch).iterdir():
            shutil.move(entry, out)
    where = f"{arguments.out}" if len(wears) == 1 else f"each of {len(wears)} folders in {arguments.out}"
    print(printable(f"Wrote {', '.join(FILES)} to {where}"))
    for description in {wear.sha256: wear.description for wear in wears}.values():
        print(*model_lines(description), sep="\n")
    return 0


def _folder_names(wears: Sequence[Wear]) -> list[str]:
    if len(wears) == 1:
        return [""]
    return [f"{number:0{len(str(len(wears)))}}-{Path(wear.name).stem}" for number, wear in enumerate(wears, start=1)]
