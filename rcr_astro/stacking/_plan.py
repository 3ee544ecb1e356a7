"""The steps of combining, written once for every way of running them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

from .._core.stacking import SCENE_REACH, VERDICT_REACH
from ._frames import Layout, Span, Stack
from ._levels import measure_levels
from ._noise import measure_noise
from ._settings import Settings
from ._survey import pick_telling, pick_typical, runs_of, survey_strips
from ._tiles import combine_tile


class Runner(Protocol):
    """Runs the steps now, or on a cluster, or records them for later."""

    def map(self, step: Callable[..., Any], spans: Sequence[Span], *arguments: Any) -> Iterable:
        """``step(block, span, *arguments)`` for the block of each span, in order."""

    def call(self, step: Callable[..., Any], *arguments: Any) -> Any:
        """``step(*arguments)``, which may hold what `map` and `call` returned."""


class LocalRunner:
    """Runs each step when its result is asked for, so one block is in memory at a time."""

    def __init__(self, stack: Stack) -> None:
        self.stack = stack

    def map(self, step: Callable[..., Any], spans: Sequence[Span], *arguments: Any) -> Iterable:
        return (run_on_span(self.stack, span, step, *arguments) for span in spans)

    def call(self, step: Callable[..., Any], *arguments: Any) -> Any:
        return step(*arguments)


def run_on_span(stack: Stack, span: Span, step: Callable[..., Any], *arguments: Any) -> Any:
    """One task of `Runner.map`."""
    return step(stack.read(span.rows), span, *arguments)


def run_steps(
    runner: Runner, layout: Layout, settings: Settings, height: int
) -> tuple[Any, list[range], Iterable]:
    """The model, the rows of each tile, and the tiles."""

    def spans(runs: list[range], reach: int) -> list[Span]:
        last = layout.n_rows
        return [
            Span(range(max(r.start - reach, 0), min(r.stop + reach, last)), r, last) for r in runs
        ]

    strips, quota = survey_strips(layout)
    model = runner.call(
        measure_levels, list(runner.map(pick_typical, spans(strips, 0), quota)), settings
    )
    samples = list(runner.map(pick_telling, spans(strips, SCENE_REACH), quota, model))
    model = runner.call(measure_noise, samples, model)
    runs = runs_of(layout.n_rows, height)
    tiles = runner.map(combine_tile, spans(runs, VERDICT_REACH), model, layout.result_dtypes)
    return model, runs, tiles
