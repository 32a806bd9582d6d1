"""Some routes and empty slots to plan anew, while the other workers keep their routes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsrp_jax.exact.costs import Assignment, Costs
from wsrp_jax.model.arrays import Bools, Floats, Indices


@dataclass(frozen=True)
class Subproblem:
    """K worker types, as in `costs.worker_types`."""

    costs: Costs
    fixed: Assignment  # [V, W] the routes that stay
    is_free: Bools  # [W] whose routes do not
    allowed: Bools  # [K, V] the visits that each worker type's free workers may take

    @cached_property
    def worker_types(self) -> list[Indices]:
        """The free workers of each worker type."""
        return [worker_type[self.is_free[worker_type]] for worker_type in self.costs.worker_types]

    @cached_property
    def sizes(self) -> Indices:
        return np.array([len(worker_type) for worker_type in self.worker_types])

    @cached_property
    def demand(self) -> Indices:
        """[V] what the fixed routes leave."""
        return self.costs.demand - self.fixed.sum(axis=1)

    @cached_property
    def fixed_value(self) -> float:
        costs = self.costs
        kept = np.flatnonzero(~self.is_free).tolist()
        routes = (costs.route_cost(w, np.flatnonzero(self.fixed[:, w])) for w in kept)
        return costs.constant + sum(routes)


def freeing(costs: Costs, assignment: Assignment, is_free: Bools) -> Subproblem:
    """The subproblem made of these workers' routes and the empty slots. is_free: [W]."""
    fixed = assignment & ~is_free
    is_open = fixed.sum(axis=1) < costs.demand
    is_present = np.array([is_free[worker_type].any() for worker_type in costs.worker_types])
    allowed = np.isfinite(costs.assign.T[costs.leaders]) & is_open & is_present[:, None]
    return Subproblem(costs, fixed, is_free, allowed)


def whole_day(costs: Costs) -> Subproblem:
    return freeing(costs, costs.empty_assignment(), np.ones(len(costs.most), bool))


def neighbourhood(
    costs: Costs, assignment: Assignment, regret: Floats, visits: float, rng: np.random.Generator
) -> Subproblem:
    """About this many visits, and workers who could well take each other's.

    regret: [K, V] how unpromising each pair is; infinite for those not worth trying.
    """
    is_free = np.zeros(len(costs.most), bool)
    is_vacant = (assignment.sum(axis=1) < costs.demand) & np.isfinite(regret).any(axis=0)
    is_open = np.zeros(len(assignment), bool)
    first = np.flatnonzero(is_vacant) if is_vacant.any() and rng.random() < 0.7 else len(assignment)
    is_open[rng.choice(first)] = True
    for _ in range(4 * int(visits)):
        if is_open.sum() >= visits:
            break
        visit = rng.choice(np.flatnonzero(is_open))
        is_free |= assignment[visit]
        appeal = np.where(is_free, np.inf, regret[costs.type_of, visit] + 1e-9)
        taker = np.argmin(appeal * rng.exponential(size=len(appeal)))
        is_free[taker] |= np.isfinite(appeal[taker])
        is_open |= assignment[:, is_free].any(axis=1)
    return freeing(costs, assignment, is_free)
