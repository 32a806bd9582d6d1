"""A leg as a given worker makes it. Only operators are used, so it serves NumPy and JAX alike."""

from typing import NamedTuple

from wsrp_jax.lns.core.problem import Problem, Table
from wsrp_jax.lns.core.ticks import LAST_START


class Leg(NamedTuple):
    ticks: Table
    cost: Table
    paid: Table  # the ticks that count as work


def as_travelled(
    problem: Problem, route: Table, origin: Table, destination: Table, ticks: Table, cost: Table
) -> Leg:
    """ticks, cost: from `problem.legs`, between those two places. The arrays broadcast."""
    features, contracts = problem.features, problem.contracts
    if (roads := problem.roads) is not None:
        leg = roads.way[route], origin, destination
        ticks, cost = roads.ticks[leg], roads.cost[leg]
    if features.travel_factors:
        here, there = problem.site[origin], problem.site[destination]
        parking = problem.parking * ((here != there) & (ticks > 0))
        moving = (ticks - parking).astype("float32") * contracts.travel_factor[route] + 0.5
        slowed = moving.clip(0, LAST_START).astype("int32") + parking
        ticks = slowed.clip(ticks * (ticks > LAST_START))  # No travel factor makes up for no route.
    if features.has("mileage_rate"):
        cost = cost * contracts.mileage[route]
    if features.has("travel_time"):
        cost = cost + problem.weights["travel_time"] * ticks.astype("float32")
    if not features.paid_travel:
        return Leg(ticks, cost, 0)
    paid = ticks * is_paid(problem, origin, destination)
    return Leg(ticks, cost + contracts.wage[route] * paid, paid)


def is_paid(problem: Problem, origin: Table, destination: Table) -> Table:
    """Whether a leg is between two visits' places."""
    visit_places = len(problem.legs.ticks_out)
    return (origin < visit_places) & (destination < visit_places)
