"""A progress bar for long runs on a terminal."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import TypeVar

Item = TypeVar("Item")

_PATIENCE = 1.0  # seconds before the bar appears


def with_progress(items: Iterable[Item], total: int, task_name: str) -> Iterator[Item]:
    """Passes the items on. The bar goes to standard error, and vanishes at the end."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield from items
        return
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(task_name, total=total)
    start = time.monotonic()
    with ExitStack() as shown:
        for item in items:
            bar.advance(task)
            if not bar.live.is_started and time.monotonic() - start >= _PATIENCE:
                shown.enter_context(bar)
            yield item
