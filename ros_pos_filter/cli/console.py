"""What the commands say on standard error, which leaves standard output to results."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from ros_pos_filter.values import Problem

_BAR_AFTER_S = 0.7


def tell(message: str) -> None:
    """Print one line. Control characters from a file or its name cannot break or restyle it."""
    # This loads numpy, which must wait until `main` has set its threads and can catch Ctrl-C.
    from ros_pos_filter.recordings.text import printable

    click.echo(printable(message), err=True)


def tell_problems(problems: Iterable[Problem], about: str = "") -> None:
    for message in dict.fromkeys(problem.message for problem in problems):
        tell(f"note: {about}{message}")


@contextmanager
def progress_bar(doing: str) -> Iterator[Callable[[float], None] | None]:
    """Yield a function that takes the share done, or None when no terminal is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}% {bar} {remaining} left"
    # With a size of its own, the bar also shows on a console that reports none.
    bar = tqdm(
        total=1.0, desc=doing, bar_format=layout, delay=_BAR_AFTER_S, leave=False, ncols=60, nrows=9
    )
    with bar:

        def show(fraction: float) -> None:
            bar.update(min(fraction, 1.0) - bar.n)

        yield show
