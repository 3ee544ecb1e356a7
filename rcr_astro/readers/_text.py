"""Plain text: find what separates its cells, and read it as a table or a list."""

import re
from collections import Counter

from ._errors import ReadError, check_rows, counted, quoted
from ._grid import Grid
from ._layout import find_body
from ._numbers import is_missing, is_number
from ._splitting import GAPS, SPACES, Line, find_headings, is_comment, split_lines
from ._table import InputTable

__all__ = ["read_text"]

_DELIMITERS = ("\t", ";", "|", ",", SPACES, GAPS)
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\0\x1a\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_DETAIL = re.compile(r"[^\W\d][^,;|\t:=]*(: |=)")  # such as "Exposure: 30"
_BRACKETS = re.compile(r"\s*(?:\w+ ?= ?)?(?:[\w.]*\()?[\[({]([^\[\](){}]*)[\])}]\)?\s*")
_ROOM_FOR_TITLES = 10_000


def read_text(
    text: str, delimiter: str | None, decimal: str | None, max_rows: int | None
) -> InputTable:
    """Read delimited or aligned text, or a bare list of numbers."""
    text = _INVISIBLE.sub("", text).replace("\r\r\n", "\n").replace("\r\n", "\n")
    text = text.replace("\r", "\n").rstrip("\n ")
    check_rows(text.count("\n") - _ROOM_FOR_TITLES, max_rows)
    if bracketed := _BRACKETS.fullmatch(text):
        if "..." in bracketed[1]:
            raise ReadError("the list is cut short by '...': paste all of its numbers")
        text = "\n" * text.count("\n", 0, bracketed.start(1)) + bracketed[1]
    lines = list(enumerate(text.split("\n"), 1))
    if hint := re.fullmatch(r'"?sep=([^\w"])"?', lines[0][1]):
        delimiter, lines = delimiter or hint[1], lines[1:]
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ReadError(f"the delimiter must be one character, not {quoted(delimiter)}")
    guessed = delimiter is None
    delimiter = delimiter or _find_delimiter(lines, decimal)

    grid = split_lines(lines, delimiter)
    if not grid.rows:
        raise ReadError("there is no data: the input is empty")
    if _is_list(grid, bool(bracketed)):
        _make_one_column(grid, max_rows)
    body = find_body(grid.rows)
    headings = find_headings(grid, body, dict(lines[:_ROOM_FOR_TITLES]), delimiter)
    is_pairs = guessed and delimiter == "," and body.width == 2 and not headings
    if is_pairs and all(is_number(",".join(row.cells)) for row in grid.rows[-100:]):
        grid.notes.append("commas were read as separating two columns, not as decimal marks")
    return grid.table(
        body,
        headings,
        short_rows={"\t": "any", SPACES: "none", GAPS: "none"}.get(delimiter, "text"),
        decimal=decimal,
        usual_decimal="," if delimiter == ";" else None,
        max_rows=max_rows,
    )


def _find_delimiter(lines: list[Line], decimal: str | None) -> str:
    """Choose the delimiter that makes the most regular table of the file's two ends."""
    filled = [line for line in lines[:_ROOM_FOR_TITLES] if line[1].strip()]
    data = [
        n for n, (_, text) in enumerate(filled) if not (is_comment(text) or _DETAIL.match(text))
    ]
    # The line before the first of these may be a header that looks like a comment.
    sample = filled[max(data[0] - 20, 0) : data[:150][-1] + 1] if data else filled[:150]
    sample = [line for line in sample if not (data and _is_detail(line, filled[data[0]]))]
    sample = [(number, text[:20_000]) for number, text in sample]
    joined = "".join(text for _, text in sample if not is_comment(text))
    candidates = [d for d in _DELIMITERS if d == SPACES or (d in joined and d != decimal)]
    return max(candidates, key=lambda delimiter: _regularity(sample, delimiter))


def _is_detail(line: Line, first_other: Line) -> bool:
    return line[0] < first_other[0] and not is_comment(line[1]) and bool(re.search(r"\d", line[1]))


def _regularity(sample: list[Line], delimiter: str) -> tuple[int, ...]:
    """Score a delimiter: by the lines that it explains, then by the numbers that it frees."""
    try:
        grid = split_lines(sample, delimiter)
    except ReadError:  # perhaps only because the sample ends inside quotes
        sample = [(number, text.replace('"', "")) for number, text in sample]
        grid = split_lines(sample, delimiter)
    if not grid.rows:
        return (0,)
    body = find_body(grid.rows)
    is_spaces = delimiter in (SPACES, GAPS)
    rows = [row.cells for row in grid.rows[body.first :]]
    cells = [cell for row in rows for cell in row if not is_missing(cell)]
    numbers = [cell for cell in cells if is_number(cell)]
    if not numbers if is_spaces else body.width == 1:
        return (0, is_spaces)

    headings = find_headings(grid, body, dict(sample), delimiter)
    regular = [row for row in rows if len(row) == body.width]
    if body.width == 1:
        regular = [row for row in regular if is_number(row[0]) or is_missing(row[0])]
    explained = len(regular) + any(len(row.cells) == body.width for row in headings)
    if headings and numbers and delimiter in ",;|":
        # Under such a header, an uneven row is an error to report, not one to explain away.
        explained = len(rows) + 1
    return explained, bool(numbers), numbers == cells, not is_spaces, len("".join(numbers))


def _is_list(grid: Grid, bracketed: bool) -> bool:
    """Tell whether the rows are one run of numbers, wrapped at will, and not a table."""
    rows = [row.cells for row in grid.rows]
    if len(rows) > 1 and len(rows[0]) == 1 and not is_number(rows[0][0]):
        del rows[0]  # the list's name
    if not all(is_number(cell) or is_missing(cell) for row in rows[:100] for cell in row[:100]):
        return bracketed and len(rows) == 1 and any(map(is_number, rows[0]))
    commonest = Counter(map(len, rows)).most_common(1)[0][1]
    runs_on = len(rows) > 1 and all(not row[-1] for row in rows[:-1]) and bool(rows[-1][-1])
    is_wide = max(map(len, rows)) > 3
    is_ragged = is_wide and commonest <= len(rows) / 2
    return max(map(len, rows)) > 1 and (bracketed or len(rows) == 1 or runs_on or is_ragged)


def _make_one_column(grid: Grid, max_rows: int | None) -> None:
    rows, grid.rows = grid.rows, []
    check_rows(sum(len(row.cells) for row in rows) - len(rows), max_rows)
    for line, cells in rows:
        for cell in filter(None, cells):
            grid.add(line, [cell])
    if len(rows) > 1:
        grid.notes.append(f"read {counted(len(rows), 'line')} as one list of numbers")
