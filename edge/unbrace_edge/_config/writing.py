"""Writing hub.toml."""

from collections.abc import Mapping, Sequence

import tomli_w

from unbrace_edge._config.schema import FORMAT_VERSION

Table = Mapping[str, object]


def config_text(sensors: Sequence[Table], outputs: Sequence[Table] = (), general: Table | None = None) -> str:
    """A configuration with one `[[table]]` for each entry, so that more can be added by hand."""
    parts = [tomli_w.dumps({"format_version": FORMAT_VERSION, **(general or {})})]
    for kind, tables in (("sensor", sensors), ("output", outputs)):
        parts += [f"[[{kind}]]\n{tomli_w.dumps(table)}" for table in tables]
    return "\n".join(parts)
