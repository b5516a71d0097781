"""Keeping a dataset that is slow to parse. Only public data is kept, never a user's own recordings."""

import contextlib
import hashlib
import os
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from unbrace_edge._errors import UnbraceError
from unbrace_train._datasets.arrays import load_saved_dataset, save_dataset
from unbrace_train._datasets.dataset import Dataset

_KEPT = 4


def cached(files: list[Path], load: Callable[[], Dataset]) -> Dataset:
    """What `load` gives, read afresh after any change to `files`. A cache that cannot be used is passed over."""
    stamps = [
        (str(path.absolute()), (stat := path.stat()).st_size, stat.st_mtime_ns, stat.st_ctime_ns) for path in files
    ]
    key = hashlib.sha256(repr((version("unbrace"), stamps)).encode()).hexdigest()[:24]
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser(), "unbrace", "datasets")
    path = folder / f"{key}.npz"
    with contextlib.suppress(OSError, UnbraceError):
        return load_saved_dataset(path)
    dataset = load()
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        save_dataset(path, dataset)
        for old in sorted(folder.glob("*.npz"), key=os.path.getmtime)[:-_KEPT]:
            old.unlink()
    return dataset
