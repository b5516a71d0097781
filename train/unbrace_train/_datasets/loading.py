"""The DATA of every command, told apart by what it holds."""

from pathlib import Path

from unbrace_edge._errors import InputError
from unbrace_train._datasets.daphnet import RUN_NAME, load_daphnet
from unbrace_train._datasets.dataset import Dataset
from unbrace_train._datasets.simulated import load_simulated
from unbrace_train._datasets.ui_prmd import REPETITION_NAME, load_ui_prmd


def load_dataset(data: str) -> Dataset:
    """Read a folder, or simulate people."""
    if data == "simulated":
        return load_simulated()
    files = sorted(Path(data).rglob("*.txt"))
    if repetitions := [path for path in files if REPETITION_NAME.fullmatch(path.name)]:
        return load_ui_prmd(repetitions)
    if runs := [path for path in files if RUN_NAME.fullmatch(path.name)]:
        return load_daphnet(runs)
    raise InputError(f"{data} holds no dataset")
