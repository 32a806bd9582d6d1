"""`wsrp solve`."""

from collections.abc import Collection
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any

import typer

import wsrp_jax
from wsrp_jax.cli import options
from wsrp_jax.cli.outputs import Handouts, Outputs
from wsrp_jax.cli.terminal import INFEASIBLE, print_json, tell
from wsrp_jax.errors import InputError, quote
from wsrp_jax.ga_common import stages
from wsrp_jax.ga_common.stages import ALL_CROSSOVERS, ALL_MUTATIONS, AnyMethod, Backend, Batching
from wsrp_jax.runtime.devices import keep_to_the_cpu
from wsrp_jax.runtime.process import stop_requests


def _genetic(default: str, meaning: str, **bounds: Any) -> Any:
    panel = "Genetic algorithms (memetic has defaults of its own)"
    return typer.Option(help=meaning, show_default=default, rich_help_panel=panel, **bounds)


def _stage(default: str, names: Collection[str], several: str | None = None) -> Any:
    """several: what they are for, if + may join several."""
    meaning = (
        f"{several}: {', '.join(names)}; several joined by +; or none."
        if several
        else f"One of {', '.join(names)}."
    )
    return _genetic(default, meaning, metavar="NAME")


def _replanning(*names: str, **settings: Any) -> Any:
    return typer.Option(*names, rich_help_panel="Planning again", **settings)


def solve(
    context: typer.Context,
    instance: options.InstanceFile,
    *,
    method: Annotated[
        AnyMethod | None, typer.Option(help="How to search.", show_default="auto")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="S", help="Seconds to search, once compiled.", show_default="30; 60 for a week"
        ),
    ] = None,
    rounds: Annotated[
        int | None, typer.Option(help="Rounds of lns. With these, a seed gives one plan.")
    ] = None,
    patience: Annotated[
        int | None,
        typer.Option(metavar="N", help="Stop after so many generations or rounds with no gain."),
    ] = None,
    seed: options.Seed = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Write it: .json, .csv or .xlsx.")
    ] = None,
    benchmark_out: Annotated[
        Path | None,
        typer.Option(metavar="SOLUTION", help="Write it as an HHCRSP or UHHC solution."),
    ] = None,
    report: options.Report = None,
    sheets: options.Sheets = None,
    payroll: options.Payroll = None,
    letters: options.Letters = None,
    date: options.SheetDate = None,
    with_notes: options.WithNotes = False,
    as_json: options.AsJson = False,
    encoding: options.Encoding = None,
    headings: options.HeadingsFile = None,
    ignore_unread: options.IgnoreUnread = False,
    force: options.Force = False,
    dates: options.Dates = None,
    preset: options.PresetName = None,
    from_plan: Annotated[
        Path | None,
        _replanning("--from", metavar="PLAN", help="The plan so far, or last week's."),
    ] = None,
    without: Annotated[
        list[str] | None,
        _replanning(metavar="WORKER...", help="The absent, by id or name: Ann, or Ann@wed-fri."),
    ] = None,
    keep_before: Annotated[
        str | None,
        _replanning(metavar="TIME", help="Keep what starts earlier: 11:00, or wed 11:00."),
    ] = None,
    change_cost: Annotated[
        float | None, _replanning(help="For each changed assignment.", show_default="25")
    ] = None,
    move_cost: Annotated[
        float | None, _replanning(help="For each minute that a visit moves.", show_default="0.5")
    ] = None,
    crossover: Annotated[str | None, _stage("ux", ALL_CROSSOVERS, "For a pair")] = None,
    mutation: Annotated[str | None, _stage("rsm", ALL_MUTATIONS, "For a child")] = None,
    crossover_rate: Annotated[float | None, _genetic("1", "The chance to cross a pair.")] = None,
    mutation_rate: Annotated[float | None, _genetic("0.3", "The chance to mutate a child.")] = None,
    population: Annotated[int | None, _genetic("100", "Individuals; at least 6.")] = None,
    generations: Annotated[
        int | None, _genetic("2000, without --time-limit", "Generations to run.")
    ] = None,
    evaluations: Annotated[int | None, _genetic("no limit", "Individuals to score.")] = None,
    initial: Annotated[str | None, _stage("random", stages.INITIALS)] = None,
    first_repairs: Annotated[
        str | None, _stage("tcr+wsr", stages.REPAIRS, "For the first population")
    ] = None,
    repairs: Annotated[str | None, _stage("wsr", stages.REPAIRS, "For later individuals")] = None,
    repair_rate: Annotated[float | None, _genetic("1", "The chance to repair one.")] = None,
    selection: Annotated[
        str | None, _stage("tournament", (*stages.SELECTIONS, "tournament-N"))
    ] = None,
    survival: Annotated[str | None, _stage("method", stages.SURVIVALS)] = None,
    adapt: Annotated[str | None, _stage("none", stages.ADAPTERS)] = None,
    backend: Annotated[Backend | None, _genetic("jax", "numpy runs the slow reference.")] = None,
    batching: Annotated[
        Batching | None, _genetic("auto", "map suits a CPU, vmap an accelerator.")
    ] = None,
) -> None:
    """Find a plan for a day or a week. Ctrl-C ends the search and keeps the best plan so far."""
    from wsrp_jax.cli import views
    from wsrp_jax.cli.overwriting import check_output
    from wsrp_jax.cli.views import COMPILING, ending, progress_bar, search_status
    from wsrp_jax.formats.benchmarks.solutions import check_fits_a_solution
    from wsrp_jax.formats.documents import check_plan_can_be_saved, save_solution
    from wsrp_jax.ga_common.algorithm import GASettings
    from wsrp_jax.runtime.compiling import enable_compile_cache
    from wsrp_jax.solving.settings import ALL_OPTIONS, settings_for
    from wsrp_jax.solving.solver import solve_with

    if context.args and without is None:
        raise InputError(f"{quote(context.args[0])} is one argument too many; remove it")
    day = wsrp_jax.load_instance(
        instance,
        preset=options.preset_for(preset, from_plan, encoding),
        encoding=encoding,
        headings=headings,
        dates=dates,
        ignore_unread=ignore_unread,
    )
    previous = None
    if from_plan is not None:
        previous = wsrp_jax.load_plan(from_plan, day, encoding=encoding, is_earlier=True)
    check_output(out, "plan", instance, headings, force=force)
    if out is not None:
        check_plan_can_be_saved(day, out)
    if benchmark_out is not None:
        check_output(benchmark_out, "solution", instance, out, force=force)
        check_fits_a_solution(day)
    handouts = Handouts(report, sheets, payroll, letters, date, with_notes)
    handouts = handouts.checked(day, instance, headings, from_plan, out, benchmark_out, force=force)
    # The options of the search have the names that `wsrp_jax.solve` gives them.
    chosen = {name: context.params.get(name) for name in ALL_OPTIONS}
    chosen["without"] = [*without, *context.args] if without else None
    settings = settings_for(day, **chosen)
    if not (isinstance(settings, GASettings) and settings.suits_an_accelerator(len(day.slots))):
        keep_to_the_cpu()
    enable_compile_cache()
    with ExitStack() as until_the_end:
        # Before the first news there is no plan to keep, so a signal still ends the command.
        requests = cache(lambda: until_the_end.enter_context(stop_requests()))
        if isinstance(settings, GASettings):  # It has one to give at any time.
            requests()
        with progress_bar("starting") as show:

            def on_progress(progress: wsrp_jax.Progress) -> bool:
                interrupted = requests()
                show(progress.fraction, search_status(progress))
                return interrupted.is_set()

            def while_compiling() -> bool:
                interrupted = requests()
                show(0, COMPILING)
                return interrupted.is_set()

            result = solve_with(day, settings, previous, on_progress, while_compiling)
        tell(ending(result))
        outputs = Outputs()
        is_saved = outputs.write(out, partial(wsrp_jax.save, result))
        outputs.write(benchmark_out, partial(save_solution, result))
        outputs.write_handouts(handouts, result, day)
        outputs.show(lambda: print_json(result.to_dict()) if as_json else views.show_result(result))
        outputs.finish(None if is_saved else result)
    raise typer.Exit(0 if result.score.feasible else INFEASIBLE)
