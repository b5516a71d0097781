"""Plain arrays on disk, read without running any code."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unbrace_edge._errors import ModelError
from unbrace_edge._files import replace_atomically

Arrays = Mapping[str, NDArray[Any]]


def save_arrays(path: Path, arrays: Arrays) -> None:
    """Write an `.npz` file in one step."""
    content = io.BytesIO()
    np.savez_compressed(content, **arrays)  # type: ignore[arg-type]
    replace_atomically(path, content.getvalue())


def load_arrays(path: Path) -> Arrays:
    """Read what `save_arrays` wrote."""
    content = io.BytesIO(path.read_bytes())
    try:
        with zipfile.ZipFile(content) as archive:
            return {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name), allow_pickle=False)
                for name in archive.namelist()
            }
    except Exception as error:  # A damaged archive raises whatever its decompressor does.
        raise damaged(path) from error


def damaged(path: Path) -> ModelError:
    """The error for a saved file that cannot be used."""
    return ModelError(f"{path} is damaged, or belongs to another model; train again")
