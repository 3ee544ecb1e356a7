"""The readers' one exception, and the wording that their messages share."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby, islice

__all__ = ["ReadError", "check_rows", "choices", "counted", "listed", "quoted", "reading", "spans"]


class ReadError(ValueError):
    """
    The input cannot be read, or could be read in more than one way.

    The message is one line, fit to show to the user.

    Examples
    --------
    >>> from rcr_astro.readers import ReadError, parse_table
    >>> try:
    ...     parse_table("flux\\n1.5\\n2.5\\nbright").numbers("flux")
    ... except ReadError as error:
    ...     print(error)
    line 4: 'bright' in column 'flux' is not a number
    """


def quoted(text: str) -> str:
    """Return the user's text, shortened and with control characters escaped."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def counted(count: int, noun: str) -> str:
    """Return, for example, "1 row" or "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object], most: int = 5) -> str:
    """Return the first few items, separated by commas."""
    return ", ".join(map(str, items[:most])) + (", ..." if len(items) > most else "")


def spans(numbers: Iterable[int], most: int = 8) -> str:
    """Return the first few of some rising numbers, as in "2, 3, 7-12"."""
    parts: list[object] = []
    for _, run in islice(groupby(enumerate(numbers), lambda item: item[1] - item[0]), most + 1):
        members = [number for _, number in run]
        parts += members if len(members) < 3 else [f"{members[0]}-{members[-1]}"]
    return listed(parts, most)


def choices(names: Sequence[str]) -> str:
    """Return the names among which the user may choose."""
    return listed([quoted(name) for name in names], 30)


def check_rows(count: int, max_rows: int | None) -> None:
    """Refuse more rows than the limit."""
    if max_rows is not None and count > max_rows:
        raise ReadError(f"the table has more than the limit of {counted(max_rows, 'row')}")


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a `ReadError`."""
    try:
        with warnings.catch_warnings():
            # They concern departures from the standard, which real files are full of.
            warnings.simplefilter("ignore")
            yield
    except ReadError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise ReadError(f"not a readable {kind}: {cause}") from error
