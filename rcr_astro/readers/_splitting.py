"""Lines of text split into cells, by a delimiter or by spaces."""

import csv
import re
from collections.abc import Iterable, Iterator

from ._errors import ReadError
from ._grid import Grid, delimited_headings
from ._layout import Body, Row

__all__ = ["GAPS", "SPACES", "Line", "find_headings", "is_comment", "split_lines"]

Line = tuple[int, str]

SPACES = " "
GAPS = "  "  # two or more spaces, which leave "NGC 1275" in one piece

_SPREADSHEET_ERROR = r"#(?:N/A|NA\b|[A-Z/0]+[!?]|##+(?:[,;\t]|$))"
_COMMENT = re.compile(rf"\s*(?:(?!{_SPREADSHEET_ERROR})#|##+\s*$|//|%[ %]|! |```)")
_TRAILING_COMMENT = re.compile(rf"(?<=\d) +(?!{_SPREADSHEET_ERROR})#")
_TOKEN = {
    SPACES: re.compile(r'"[^"]*"|(?:\S|(?<=\d)[\xa0\u2009\u202f](?=\d{3}(?!\d)))+'),
    GAPS: re.compile(r'"[^"]*"|\S+(?:[^\S\t]\S+)*'),
}
_SPACED_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}( \d{3})+(,\d+)?")
_NAME_WITH_UNIT = re.compile(r'"[^"]*"|[^\s,]+(?: ?[(\[][^()\[\]]*[)\]])?')


def is_comment(text: str) -> bool:
    """Tell whether a line is a comment. A spreadsheet's #N/A is none."""
    return _COMMENT.match(text) is not None


def split_lines(lines: Iterable[Line], delimiter: str) -> Grid:
    """Split every line into cells, setting comments and blank lines aside."""
    grid = Grid()
    remaining = iter(lines)
    for number, text in remaining:
        if is_comment(text):
            grid.skipped["comment {}"].append(number)
            continue
        remark = _TRAILING_COMMENT.search(text) if "#" in text else None
        if remark and (delimiter in _TOKEN or delimiter not in text[remark.end() :]):
            text = text[: remark.start()]
        grid.add(number, _split(number, text, delimiter, remaining))
    return grid


def _split(number: int, text: str, delimiter: str, following: Iterator[Line]) -> list[str]:
    if delimiter == SPACES and text.isascii() and '"' not in text:
        return text.split()
    if delimiter in _TOKEN:
        return [token.strip('"').strip() for token in _TOKEN[delimiter].findall(text)]
    cells = (
        text.split(delimiter) if '"' not in text else _quoted(number, text, delimiter, following)
    )
    cells = [cell.strip() for cell in cells]
    if delimiter == ";" and " " in text:  # beside other delimiters, a space may end a cell
        return [c.replace(" ", "\xa0") if _SPACED_THOUSANDS.fullmatch(c) else c for c in cells]
    return cells


def _quoted(number: int, text: str, delimiter: str, following: Iterator[Line]) -> list[str]:
    """Split a line with quotes, and take further lines if a quoted cell runs on."""
    taken = [text]

    def feed() -> Iterator[str]:
        yield text + "\n"
        for _, more in following:
            taken.append(more)
            yield more + "\n"

    def parse(lines: Iterable[str], strict: bool) -> list[str]:
        return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict))

    try:
        cells = parse(feed(), strict=False)
        if len(taken) > 1:
            parse(taken, strict=True)
            # Two stray quotes, such as ditto marks, would swallow the rows between them.
            if {line.count(delimiter) for line in taken} == {max(text.count(delimiter), 1)}:
                raise csv.Error
    except csv.Error:
        raise ReadError(f"line {number}: a quotation mark is not closed") from None
    return cells


def find_headings(grid: Grid, body: Body, lines: dict[int, str], delimiter: str) -> list[Row]:
    """Return the lines that could name the columns; comments count if nothing else does."""
    first = grid.rows[min(body.first, len(grid.rows) - 1)]
    comments = [
        Row(number, _split(number, _uncommented(lines[number]), delimiter, iter(())))
        for number in grid.skipped["comment {}"]
        if number < first.line and lines[number].lstrip().startswith(("#", "%", "!", "//"))
    ]
    comments = [row for row in comments[-100:] if re.search(r"[^\W\d_]", "".join(row.cells))]
    for rows in (grid.rows[: body.first], comments):
        if delimiter in _TOKEN:
            named = (_spaced_names(row, lines[row.line], lines[first.line], body) for row in rows)
            headings = [row for row in named if row and body.is_text(row.cells)]
        else:
            headings = delimited_headings(rows, body)
            if rows is comments:
                headings = [row for row in headings if len(row.cells) == body.width]
        if headings := [_with_row_names(row, lines, first) for row in headings]:
            return headings
    return []


def _uncommented(text: str) -> str:
    """Blank out the comment sign, so that the names keep their places."""
    return re.sub(r"(?i)^ *[#%!/]+( *columns?:)?", lambda sign: " " * len(sign[0]), text)


def _has_row_names(names: int, header: str, data: str, width: int) -> bool:
    """R quotes its row names, and leaves them out of the header."""
    return names == width - 1 and header.startswith('"') and data.startswith('"')


def _with_row_names(row: Row, lines: dict[int, str], first: Row) -> Row:
    if _has_row_names(len(row.cells), lines[row.line], lines[first.line], len(first.cells)):
        return Row(row.line, ["", *row.cells])
    return row


def _spaced_names(row: Row, text: str, data: str, body: Body) -> Row | None:
    """Find one name for each column in a line whose spaces may also lie inside names."""
    if _has_row_names(len(row.cells), text, data, body.width):
        return Row(row.line, ["", *row.cells])
    text = _uncommented(text) if is_comment(text) else text
    if body.width > 1 and "=" in text.split():  # a detail, such as "Filter = V"
        return None
    if body.width == 1:
        # "x,y" above "1,5" heads two columns, not one with decimal commas.
        is_pair = "," in data and re.search(r",\S", text) and not text.startswith('"')
        return None if is_pair else Row(row.line, [text.strip().strip('"')])
    for pattern in (_TOKEN[GAPS], _NAME_WITH_UNIT):
        if len(names := pattern.findall(text)) == body.width:
            return Row(row.line, [name.strip('",') for name in names])
    return _aligned_names(row.line, text, data, body.width)


def _aligned_names(line: int, text: str, data: str, width: int) -> Row | None:
    """With too few names, give each to the column that it stands above."""
    words = list(_NAME_WITH_UNIT.finditer(text))
    spans = [cell.span() for cell in _TOKEN[SPACES].finditer(data)]
    if GAPS not in text or GAPS not in data or not len(words) < len(spans) == width <= 200:
        return None
    names = [""] * width
    for word in words:
        below = [
            n for n, (start, end) in enumerate(spans) if start < word.end() > word.start() < end
        ]
        if not below or names[below[0]] or (len(below) > 1 and word is not words[-1]):
            return None
        names[below[0]] = word[0]
    return Row(line, names) if len(words) >= width / 2 else None
