"""`wsrp solve`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import wsrp_jax
from wsrp_jax.cli.options import AsJson, InstanceFile, Seed, check_output
from wsrp_jax.cli.terminal import INFEASIBLE, print_json, tell
from wsrp_jax.names import Backend, Batching, CrossoverName, Method, MutationName


def _genetic(default: str, meaning: str, **bounds: Any) -> Any:
    return typer.Option(
        help=meaning, show_default=default, rich_help_panel="Genetic algorithms", **bounds
    )


def solve(
    instance: InstanceFile,
    *,
    method: Annotated[
        Method | None, typer.Option(help="How to search.", show_default="genga")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds to search.")
    ] = None,
    seed: Seed = 0,
    out: Annotated[Path | None, typer.Option(metavar="PLAN", help="Write the plan here.")] = None,
    as_json: AsJson = False,
    crossover: Annotated[CrossoverName | None, _genetic("ux", "The crossover.")] = None,
    mutation: Annotated[MutationName | None, _genetic("rsm", "The mutation.")] = None,
    crossover_rate: Annotated[float | None, _genetic("1", "The chance to cross a pair.")] = None,
    mutation_rate: Annotated[float | None, _genetic("0.3", "The chance to mutate a child.")] = None,
    population: Annotated[int | None, _genetic("100", "Individuals; at least 6.")] = None,
    generations: Annotated[
        int | None, _genetic("2000, without --time-limit", "Generations to run.")
    ] = None,
    backend: Annotated[Backend | None, _genetic("jax", "numpy runs the slow reference.")] = None,
    batching: Annotated[
        Batching | None, _genetic("auto", "map suits a CPU, vmap an accelerator.")
    ] = None,
) -> None:
    """Find a plan for a day. Ctrl-C ends the search and keeps the best plan so far."""
    from wsrp_jax.cli import plan_view, watching
    from wsrp_jax.compile_cache import enable_compile_cache

    day = wsrp_jax.load_instance(instance)
    check_output(out, instance)
    enable_compile_cache()
    with watching.interruption() as interrupted:
        with watching.progress_bar("compiling") as show:

            def on_progress(progress: wsrp_jax.Progress) -> bool:
                show(progress.fraction, watching.search_status(progress))
                return interrupted.is_set()

            result = wsrp_jax.solve(
                day,
                method=method,
                seed=seed,
                time_limit=time_limit,
                generations=generations,
                crossover=crossover,
                mutation=mutation,
                crossover_rate=crossover_rate,
                mutation_rate=mutation_rate,
                population=population,
                backend=backend,
                batching=batching,
                on_progress=on_progress,
            )
        ending = "Interrupted after" if interrupted.is_set() else "Ran"
        tell(f"{ending} {result.run['generations']} generations in {result.run['seconds']:.1f} s.")
        try:
            if out is not None:
                wsrp_jax.save(result, out)
                tell(f"Wrote {out}")
        finally:  # A plan that could not be saved is still shown.
            if as_json:
                print_json(result.to_dict())
            else:
                plan_view.show_routes(day, result.plan)
                plan_view.show_score(day, result.score)
    raise typer.Exit(0 if result.score.feasible else INFEASIBLE)
