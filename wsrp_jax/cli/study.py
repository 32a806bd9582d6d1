"""`wsrp sweep` and `wsrp report`."""

from pathlib import Path
from typing import Annotated

import typer

import wsrp_jax
from wsrp_jax.cli.options import Force
from wsrp_jax.cli.terminal import INTERRUPTED, console, plain, tell
from wsrp_jax.errors import InputError
from wsrp_jax.ga_common.stages import Batching
from wsrp_jax.runtime.devices import keep_to_the_cpu
from wsrp_jax.runtime.process import interruptible
from wsrp_jax.study import Measure, RayDevice


def sweep(
    study_file: Annotated[Path, typer.Argument(metavar="STUDY", help="The study, as TOML.")],
    *,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The study's folder.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Count the runs and time a sample; store nothing.")
    ] = False,
    jobs: Annotated[
        int | None, typer.Option(help="Cores or devices to use.", show_default="all")
    ] = None,
    ray: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Ray cluster, or on 'local'.")
    ] = None,
    ray_device: Annotated[
        RayDevice | None,
        typer.Option(help="What each Ray task asks for.", show_default="the best that is there"),
    ] = None,
    batching: Annotated[
        Batching, typer.Option(help="map suits a CPU, vmap an accelerator.")
    ] = "auto",
) -> None:
    """Run a grid of configurations and seeds. Run it again to resume or extend it."""
    from wsrp_jax.cli.views import progress_bar
    from wsrp_jax.runtime.compiling import enable_compile_cache
    from wsrp_jax.study.definition import load_study
    from wsrp_jax.study.running.estimate import estimate
    from wsrp_jax.study.running.runner import Placement, SweepProgress, run_missing

    study = load_study(study_file, out)
    placement = Placement(jobs=jobs, ray=ray, ray_device=ray_device, batching=batching)
    if ray is None and not study.grid.has_a_ga:
        keep_to_the_cpu()
    enable_compile_cache()
    at_most = "at most " if study.grid.race else ""
    if dry_run:
        console().print(f"{study.run_count} runs on {len(study.days)} days.")
        with progress_bar("timing a sample"):
            guess = estimate(study, out, placement)
        time = (
            f": about {_duration(guess.seconds)} on {guess.workers} workers"
            if guess.missing > 0
            else ""
        )
        console().print(f"{at_most.capitalize()}{guess.missing} to do{time}.")
        return
    if out is None:
        raise InputError("the runs need a folder; give --out DIR")

    try:
        with interruptible(), progress_bar("starting") as show:

            def on_progress(now: SweepProgress) -> None:
                left = (
                    "compiling"
                    if now.seconds_left is None
                    else f"{at_most}{_duration(now.seconds_left)} left"
                )
                show(now.fraction, f"{now.done} of {at_most}{now.total} runs, {left}")

            meter = run_missing(study, out, placement, on_progress)
    except KeyboardInterrupt:
        tell("Interrupted. Finished runs are kept; the same command does the rest.")
        raise typer.Exit(INTERRUPTED) from None
    were_there = meter.done - meter.did
    tell(f"Did {meter.did} runs; {were_there} were there already. See {out / 'runs.csv'}")
    if study.grid.race:
        tell(f"The race took {meter.done / study.run_count:.1%} of the whole grid's runs.")


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that sweep wrote.")],
    *,
    by: Annotated[
        Measure | None, typer.Option(help="What to rank on.", show_default="the study's own")
    ] = None,
    gaps: Annotated[
        bool, typer.Option("--gaps", help="Solve each day too, and show the gaps to its bound.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Where to write.", show_default="DIR/report"),
    ] = None,
    force: Force = False,
) -> None:
    """Write a study's tables as Markdown, CSV and LaTeX, and one page that works offline."""
    from wsrp_jax.cli.views import progress_bar
    from wsrp_jax.runtime.compiling import enable_compile_cache

    keep_to_the_cpu()
    enable_compile_cache()
    with progress_bar("writing the report"):
        page = wsrp_jax.write_report(folder, by=by, out=out, gaps=gaps, force=force)
    console().print(plain(f"Wrote {page}, with its tables and figures beside it."), soft_wrap=True)


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.0f} s"
