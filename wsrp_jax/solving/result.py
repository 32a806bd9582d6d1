"""What a solver returns, and what it tells while it runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from wsrp_jax.explain.result_data import ResultData
from wsrp_jax.explain.rota import make_rota

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A search so far. `fraction` is the share of its budget that is spent."""

    seconds: float
    fraction: float
    objective: float  # the best so far
    lower_bound: float | None = None  # from auto, on a day that has one
    generation: int | None = None  # from a genetic algorithm
    is_compiling: bool = False  # from auto or lns. The time limit leaves that out

    @property
    def gap(self) -> float | None:
        """How far the bound is below the objective, as a share of it."""
        if self.lower_bound is None:
            return None
        return max(0.0, 1 - self.lower_bound / self.objective) if self.objective > 0 else 0.0


OnProgress = Callable[[Progress], bool | None]  # True ends the search


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(ResultData):
    """The best plan that a run found. In a notebook it shows a summary.

    `run` has the method, settings, seed, versions, device and seconds. The `history` of auto and
    lns has `seconds` and `best`, and `lower_bound` if there is a bound. That of lns, and of its
    memetic method, counts its steps as `generation`. That of a genetic algorithm
    has `generation`, `seconds`, `best` and `mean`, and is thinned evenly past 131,072 generations.

    `score` is the checker's. A genetic algorithm's `history` also counts `own_terms`, by their
    weights. With NSGA-II, `front` has the `cost`, `satisfaction` and `plan` of each feasible plan
    in the last population that no other beats on both. Cost is f(S) without its preference term.
    """

    front: "pd.DataFrame | None" = field(default=None, repr=False)

    @property
    def own_terms(self) -> Mapping[str, float]:
        """The plan's unweighted value of each of the `terms` that `solve` was given."""
        return self.run.get("own_terms", {})

    # The report package is imported on demand, since Matplotlib is slow to load.

    def to_frame(self) -> "pd.DataFrame":
        """A row for each visit and worker, as in a plan's CSV file."""
        import pandas as pd

        from wsrp_jax.formats.plan.write import plan_to_table

        header, *rows = plan_to_table(make_rota(self.instance, self.plan, self.score))
        return pd.DataFrame(rows, columns=list(header)).drop(
            columns=["as_planned", "format"], errors="ignore"
        )

    def plot_timeline(self) -> "Figure":
        """Each worker's visits and travel through the day, as a Matplotlib figure."""
        from wsrp_jax.report.plan_figures import timeline_figure

        return timeline_figure(make_rota(self.instance, self.plan, self.score))

    def plot_routes(self) -> "Figure":
        """The routes on a map. The day must have coordinates."""
        from wsrp_jax.report.plan_figures import routes_figure

        return routes_figure(make_rota(self.instance, self.plan, self.score))

    def plot_progress(self) -> "Figure":
        """The `history` of the search."""
        from wsrp_jax.report.plan_figures import progress_figure

        return progress_figure(self.history)

    def _repr_html_(self) -> str:
        from wsrp_jax.report.plan_page import summary_html

        return summary_html(self)
