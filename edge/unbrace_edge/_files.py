"""Replacing a file so that a power cut leaves either the old one or the new one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


def replace_atomically(path: Path, content: bytes, *, private: bool = False) -> None:
    """Write `content` to `path` in one step. A private file is readable by its owner alone."""
    with replacing(path, private=private) as file:
        file.write(content)


def set_aside(path: Path) -> str:
    """Rename a file that cannot be used, so that saving never destroys it. Gives the new name."""
    aside = path.with_suffix(".unread")
    with suppress(OSError):
        path.replace(aside)
    return aside.name


@contextmanager
def replacing(path: Path, *, private: bool = False) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block ends well, and leaves no trace otherwise."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        # Renaming over a device or a pipe would destroy it.
        with path.open("wb") as file:
            yield file
        return
    draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}.tmp")
    try:
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if private else 0o666)
        with os.fdopen(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fsync(descriptor)
        draft.replace(target)
    except OSError as error:
        if error.filename not in (None, draft, str(draft)) or isinstance(error, BrokenPipeError):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        if draft.exists():
            draft.unlink()
    sync_folder(target.parent)


def remove_drafts(folder: Path, pattern: str) -> None:
    """Delete what a killed `replacing` left of the files that match `pattern`. Nothing may be writing them now."""
    for draft in folder.glob(f".{pattern}.{'[0-9a-f]' * 8}.tmp"):
        draft.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Make a new or renamed entry of `folder` durable."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
