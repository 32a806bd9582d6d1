"""What a solver returns, and what it tells while it runs."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from wsrp_jax.errors import InputError
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Change, Plan
from wsrp_jax.model.rota import make_rota
from wsrp_jax.model.scoring import Score
from wsrp_jax.model.vacancies import Vacancy

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A search so far. `fraction` is the share of its budget that is spent."""

    seconds: float
    fraction: float
    objective: float
    lower_bound: float | None = None  # from auto
    generation: int | None = None  # from a genetic algorithm

    @property
    def gap(self) -> float | None:
        """How far the bound is below the objective, as a share of it."""
        if self.lower_bound is None:
            return None
        return max(0.0, 1 - self.lower_bound / self.objective) if self.objective > 0 else 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The best plan that a run found. `run` says how, and `history` how fast."""

    instance: Instance
    plan: Plan = field(repr=False)
    score: Score
    lower_bound: float | None
    vacancies: tuple[Vacancy, ...] = field(default=(), repr=False)
    changes: tuple[Change, ...] | None = field(default=None, repr=False)
    run: Mapping[str, Any] = field(repr=False)
    history: "pd.DataFrame" = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The scored plan in the JSON format."""
        scored = self.plan.to_dict() | self.score.to_dict() | {"lower_bound": self.lower_bound}
        scored["vacancies"] = [asdict(vacancy) for vacancy in self.vacancies]
        if self.changes is not None:
            scored["changes"] = [asdict(change) for change in self.changes]
        return scored | {"run": dict(self.run)}

    # The report package is imported on demand, since Matplotlib is slow to load.

    def to_frame(self) -> "pd.DataFrame":
        """A row for each visit and worker, as in a plan's CSV file."""
        import pandas as pd

        from wsrp_jax.formats.plan_tables import plan_to_table

        header, *rows = plan_to_table(make_rota(self.instance, self.plan))
        return pd.DataFrame(rows, columns=list(header)).drop(columns="format")

    def plot_timeline(self) -> "Figure":
        from wsrp_jax.report.plan_figures import timeline_figure

        return timeline_figure(make_rota(self.instance, self.plan))

    def plot_routes(self) -> "Figure":
        from wsrp_jax.report.plan_figures import routes_figure

        return routes_figure(make_rota(self.instance, self.plan))

    def plot_progress(self) -> "Figure":
        from wsrp_jax.report.plan_figures import progress_figure

        return progress_figure(self.history)

    def _repr_html_(self) -> str:
        from wsrp_jax.report.plan_page import summary_html

        return summary_html(self)


def day_and_plan(plan: Result | Plan, instance: Instance | None) -> tuple[Instance, Plan]:
    """A result has its own day. A bare plan must be given one."""
    if isinstance(plan, Result):
        return plan.instance, plan.plan
    if instance is None:
        raise InputError("a plan is shown with its day's times and places; give instance too")
    return instance, plan
