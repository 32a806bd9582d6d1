"""Other solvers on a wsrp day. Each maps (day, seconds, seed) to a plan, or to None if too large.

Building a peer's model is not counted in its seconds.
"""

import highspy
import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import wsrp_jax as wsrp
from wsrp_jax.exact.bound import prove
from wsrp_jax.exact.costs import make_costs, plan_of, visits_in_order
from wsrp_jax.exact.mip import FlowModel
from wsrp_jax.exact.subproblem import whole_day

MOST_BYTES = 4 * 2**30
MOST_ARCS = 3_000_000
MONEY, TIME = 100, 1000  # PyVRP takes whole numbers


def genga(day, seconds, seed):
    return wsrp.solve(day, method="genga", time_limit=seconds, seed=seed).plan


def highs(day, seconds, seed):
    """The arc-flow model on every arc. Identical workers are merged, which only helps it."""
    costs = make_costs(day)
    may, follows = np.isfinite(costs.assign[:, costs.leaders]), np.isfinite(costs.leg)
    if ((follows @ may.astype(float)) * may).sum() > MOST_ARCS:
        return None
    whole = whole_day(costs)
    arcs = prove(whole, np.zeros(len(costs.demand)), np.inf, 2 * MOST_ARCS, lambda: None).arcs
    model, solver = FlowModel(whole, arcs, costs.empty_assignment()), highspy.Highs()
    for name, value in (("output_flag", False), ("time_limit", seconds), ("random_seed", seed)):
        solver.setOptionValue(name, value)
    solver.passModel(model.program())
    solver.run()
    solution = solver.getSolution()
    assignment = model.assignment(solution.col_value) if solution.value_valid else whole.fixed
    return plan_of(day, assignment)


def pyvrp_optional(day, seconds, seed):
    """Each slot is optional, with the cost of leaving it empty as its prize."""
    return _pyvrp(day, seconds, seed, is_required=False)


def pyvrp_required(day, seconds, seed):
    """Each slot must be filled."""
    return _pyvrp(day, seconds, seed, is_required=True)


def _pyvrp(day, seconds, seed, is_required):
    """A client for each slot, and for each kind of worker a vehicle type with its own profile.

    A profile's distances carry the whole cost, its worker's legs from and to base included, so one
    depot serves all. Minutes worked are a load. Minimum hours have no counterpart.
    """
    costs, visits = make_costs(day), visits_in_order(day)
    visit_of = np.repeat(np.arange(len(visits)), costs.demand)
    size = len(visit_of) + 1
    if 2 * 16 * len(costs.worker_types) * size**2 > MOST_BYTES:  # two matrices, copied once
        return None
    forbidden = 2 * costs.empty.max()
    places = day.geography.places(visits[visit].location for visit in visit_of)
    driving = np.pad(day.geography.minutes(places[:, None], places[None, :]), ((1, 0), (1, 0)))
    durations = np.ceil(TIME * (driving - 1e-6)).clip(0).astype(np.int64)
    np.fill_diagonal(durations, 0)
    price = day.weights.operational * day.travel.cost_per_distance
    legs = price * day.geography.distance(places[:, None], places[None, :])

    def profile(worker):
        matrix = np.zeros((size, size))
        matrix[1:, 1:], matrix[0, 1:] = legs, costs.first[visit_of, worker]
        matrix[:, 1:] += np.minimum(costs.assign[visit_of, worker], forbidden)
        matrix[1:, 0] = costs.last[visit_of, worker]
        np.fill_diagonal(matrix, 0)
        return np.rint(MONEY * matrix).astype(np.int64)

    clients = [
        pyvrp.Client(
            location=slot + 1,
            delivery=[visits[visit].duration],
            service_duration=TIME * visits[visit].duration,
            tw_early=round(TIME * visits[visit].start),
            tw_late=round(TIME * visits[visit].start),
            prize=0 if is_required else round(MONEY * costs.empty[visit]),
            required=is_required,
        )
        for slot, visit in enumerate(visit_of)
    ]
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in range(size)],
        clients=clients,
        depots=[pyvrp.Depot(location=0)],
        vehicle_types=[
            pyvrp.VehicleType(len(workers), capacity=[int(costs.most[workers[0]])], profile=index)
            for index, workers in enumerate(costs.worker_types)
        ],
        distance_matrices=[profile(worker) for worker in costs.leaders],
        duration_matrices=[durations] * len(costs.worker_types),
    )
    best = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    assignment, idle = costs.empty_assignment(), [list(workers) for workers in costs.worker_types]
    for route in best.routes():
        made = visit_of[[stop.idx for stop in route if stop.is_client()]]
        assignment[made, idle[route.vehicle_type()].pop()] = True
    return plan_of(day, assignment)


PEERS = {
    "GenGA": [genga],
    "PyVRP": [pyvrp_optional, pyvrp_required],
    "HiGHS": [highs],
}
