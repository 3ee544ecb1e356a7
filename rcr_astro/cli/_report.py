"""What a command prints: the result on standard output, and remarks on standard error."""

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_WIDE = 10_000  # rich would cut digits off to fit a narrow window


def _printable(text: str, stream: Any) -> str:
    """Keep users' text from steering the terminal, or from failing in its encoding."""
    text = "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in text)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return (
        text.replace("±", "±" if "utf" in encoding.lower() else "+/-")
        .encode(encoding, "backslashreplace")
        .decode(encoding)
    )


def tell(kind: str, message: str) -> None:
    """Print one line, such as ``note: ...``, on standard error."""
    print(f"{kind}: {_printable(message, sys.stderr)}", file=sys.stderr)


def say(text: str = "") -> None:
    """Print one line of the result."""
    print(_printable(text, sys.stdout))


def show_rows(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> None:
    """Print aligned columns: labels and their values or, with a header, a table of numbers."""
    table = Table(box=box.SIMPLE_HEAD if header else None, show_header=bool(header))
    table.show_edge = table.pad_edge = False
    for number, title in enumerate(header or ("", "")):
        justify: Any = "right" if header and number else "left"
        table.add_column(Text(_printable(title, sys.stdout)), justify=justify)
    for row in rows:
        table.add_row(*(Text(_printable(cell, sys.stdout)) for cell in row))
    console = Console(width=_WIDE)
    with console.capture() as capture:
        console.print(table)
    print(*(line.rstrip() for line in capture.get().splitlines()), sep="\n")


def show_json(fields: Mapping[str, Any]) -> None:
    """Print fields as strict JSON, one to a line: what is not finite becomes null."""
    lines = (f"  {json.dumps(name)}: {json.dumps(_plain(value))}" for name, value in fields.items())
    print("{", ",\n".join(lines), "}", sep="\n")


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = getattr(value, "value", value).tolist()
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, int | float | None) else str(value)
