"""Refusing a stored file of a newer format, before its other fields can give a misleading error."""

from pathlib import Path

import msgspec

from unbrace_edge._errors import InputError, UnbraceError


class _Versioned(msgspec.Struct):
    format_version: int


def check_version(
    content: str | bytes | memoryview, path: Path, newest: int, error: type[UnbraceError] = InputError
) -> None:
    """Raise `error` if the JSON is of a format after `newest`, or msgspec's own error if it names none."""
    if (found := msgspec.json.decode(content, type=_Versioned).format_version) > newest:
        raise error(f"{path} has a newer format ({found}) than this release reads ({newest}); upgrade Unbrace")
