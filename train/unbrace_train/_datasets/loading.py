"""The DATA of every command, told apart by what it holds."""

from collections.abc import Callable
from pathlib import Path

from unbrace_edge._errors import InputError
from unbrace_train._datasets.cache import cached
from unbrace_train._datasets.daphnet import RUN_NAME, load_daphnet
from unbrace_train._datasets.dataset import Dataset
from unbrace_train._datasets.ui_prmd import REPETITION_NAME, load_ui_prmd


def load_dataset(data: str, warn: Callable[[str], None] = lambda _: None) -> Dataset:
    """Read a folder or a file, or simulate people. `warn` hears what a reader had to assume."""
    root = Path(data).expanduser()
    kind, _, settings = data.partition(":")
    if kind == "simulated" and not root.exists():
        from unbrace_train._datasets.simulated import load_simulated, simulation_settings

        return load_simulated(*simulation_settings(settings))
    if not data or not root.exists():
        raise InputError(f"there is no {data!r}; give a dataset's folder, a folder of recordings, or `simulated`")
    folder = root if root.is_dir() else root.parent
    files = [path for path in sorted(root.rglob("[!.]*")) if path.is_file()] if root.is_dir() else [root]
    if repetitions := [path for path in files if REPETITION_NAME.fullmatch(path.name)]:
        twins = [path for path in files if "positions" in path.name.lower()]
        # Without the twins in sight, a change to one would go unnoticed.
        return cached(repetitions + twins, lambda: load_ui_prmd(repetitions)) if twins else load_ui_prmd(repetitions)
    if runs := [path for path in files if RUN_NAME.fullmatch(path.name)]:
        return cached(runs, lambda: load_daphnet(runs))
    if matrices := [path for path in files if path.suffix.lower() == ".mat"]:
        from unbrace_train._datasets.emopain import load_emopain

        return load_emopain(folder, matrices, warn)
    from unbrace_train._datasets.recordings import load_recordings

    return load_recordings(root, warn)
