"""Showing a search's progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress

from wsrp_jax.cli.terminal import console, tell
from wsrp_jax.solving.result import Progress, Result

_SECONDS_TO_THE_FIRST_LINE, _SECONDS_BETWEEN_LINES = 1.0, 5.0
COMPILING = "compiling; the time limit starts after that"


@contextmanager
def progress_bar(opening: str) -> Iterator[Callable[[float, str], None]]:
    """A function of (fraction done, status): a live bar on a terminal, else a line now and then."""
    screen = console(stderr=True)
    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
    )
    is_hidden = not screen.is_terminal
    with progress.Progress(*columns, console=screen, transient=True, disable=is_hidden) as bar:
        task = bar.add_task(opening, total=None)
        next_line = bar.get_time() + _SECONDS_TO_THE_FIRST_LINE

        def show(fraction: float, status: str) -> None:
            nonlocal next_line
            bar.update(task, total=1.0, completed=fraction, description=status)
            if not screen.is_terminal and bar.get_time() >= next_line:
                tell(f"{fraction:4.0%} {status}")
                next_line = bar.get_time() + _SECONDS_BETWEEN_LINES

        yield show


def search_status(progress: Progress) -> str:
    if progress.generation is not None:
        return f"generation {progress.generation}, best f(S) {progress.objective:.2f}"
    if progress.is_compiling:
        return f"plan {progress.objective:.2f}, {COMPILING}"
    if progress.lower_bound is None:
        return f"plan {progress.objective:.2f}"
    figures = progress.objective, progress.lower_bound, progress.gap
    return "plan {:.2f}, bound {:.2f}, gap {:.2%}".format(*figures)


def ending(result: Result) -> str:
    run = result.run
    verb = "Interrupted after" if run["stopped_by"] == "request" else "Searched for"
    counts = "".join(f" ({run[unit]} {unit})" for unit in ("generations", "rounds") if unit in run)
    return f"{verb} {run['search_seconds']:.1f} s{counts}."
