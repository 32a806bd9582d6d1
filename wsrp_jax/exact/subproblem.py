"""A part of the day to plan anew, while the other workers keep their routes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsrp_jax.exact.costs import Costs, Staffing
from wsrp_jax.model.arrays import Bools, Floats, Indices


@dataclass(frozen=True)
class Part:
    """K cohorts, as in `costs.cohorts`."""

    costs: Costs
    fixed: Staffing  # [V, W] the routes that stay
    is_free: Bools  # [W] whose routes do not
    allowed: Bools  # [K, V] the visits that each cohort's free workers may take

    @cached_property
    def cohorts(self) -> list[Indices]:
        """The free workers of each cohort."""
        return [cohort[self.is_free[cohort]] for cohort in self.costs.cohorts]

    @cached_property
    def sizes(self) -> Indices:
        return np.array([len(cohort) for cohort in self.cohorts])

    @cached_property
    def demand(self) -> Indices:
        """[V] what the fixed routes leave."""
        return self.costs.demand - self.fixed.sum(axis=1)

    @cached_property
    def fixed_value(self) -> float:
        costs = self.costs
        kept = np.flatnonzero(~self.is_free).tolist()
        return costs.constant + sum(
            costs.route_cost(w, np.flatnonzero(self.fixed[:, w])) for w in kept
        )


def freeing(costs: Costs, staffing: Staffing, is_free: Bools) -> Part:
    """The part made of these workers' routes and the empty slots. is_free: [W]."""
    fixed = staffing & ~is_free
    is_open = fixed.sum(axis=1) < costs.demand
    is_present = np.array([is_free[cohort].any() for cohort in costs.cohorts])
    allowed = np.isfinite(costs.assign.T[costs.leaders]) & is_open & is_present[:, None]
    return Part(costs, fixed, is_free, allowed)


def whole_day(costs: Costs) -> Part:
    return freeing(costs, costs.empty_staffing(), np.ones(len(costs.most), bool))


def neighbourhood(
    costs: Costs, staffing: Staffing, dislike: Floats, visits: float, rng: np.random.Generator
) -> Part:
    """About this many visits, and workers who could well take each other's.

    dislike: [K, V] how unpromising each pair is; infinite for those not worth trying.
    """
    is_free = np.zeros(len(costs.most), bool)
    is_vacant = (staffing.sum(axis=1) < costs.demand) & np.isfinite(dislike).any(axis=0)
    is_open = np.zeros(len(staffing), bool)
    first = np.flatnonzero(is_vacant) if is_vacant.any() and rng.random() < 0.7 else len(staffing)
    is_open[rng.choice(first)] = True
    for _ in range(4 * int(visits)):
        if is_open.sum() >= visits:
            break
        visit = rng.choice(np.flatnonzero(is_open))
        is_free |= staffing[visit]
        appeal = np.where(is_free, np.inf, dislike[costs.cohort_of, visit] + 1e-9)
        taker = np.argmin(appeal * rng.exponential(size=len(appeal)))
        is_free[taker] |= np.isfinite(appeal[taker])
        is_open |= staffing[:, is_free].any(axis=1)
    return freeing(costs, staffing, is_free)
