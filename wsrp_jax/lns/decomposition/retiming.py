"""The best starts for a whole week's routes. No subproblem can move all of a series at once."""

from wsrp_jax.lns.build.context import Shape
from wsrp_jax.lns.build.make_problem import begin
from wsrp_jax.lns.decode import plan_of
from wsrp_jax.lns.decomposition.master_solution import MasterSolution, Subproblem
from wsrp_jax.lns.driver.timing_lp import TimedRoutes, best_starts
from wsrp_jax.model.plan import Plan

_MOST_SLOTS = 2500  # Its tables grow as the square.


def retimed(master: MasterSolution, same_series: int) -> tuple[Subproblem, Plan] | None:
    """As `put` takes them. None if the week is too large, or has no series that can move."""
    horizon = master.horizon
    if not same_series or len(horizon.day.slots) > _MOST_SLOTS:
        return None
    routes = range(len(horizon.day.workers))
    whole = master.take(routes, master.visits, Shape(same_series=same_series))
    first = begin(whole.day, horizon.commitments, whole.context)
    first.lay(whole.plan)
    problem, linked = first.builder.problem, first.builder.linked
    found = TimedRoutes(linked.route, linked.next, *first.builder.arcs_and_starts())
    return whole, plan_of(whole.day, problem, linked.route, best_starts(problem, found))
