"""OR-Tools' router on a public day, in a process of its own since it brings its own HiGHS.

    python experiments/rivals/or_tools_routing.py DAY PLAN SECONDS STRATEGY

Costs and times go in as matrices, so the search never calls Python, and links go in as precedences,
which its filters understand. It has no counterpart of the greatest lateness, the greatest idle time
or a break at either end of a leg. Building the model is not counted in its seconds.
"""

import sys
from itertools import pairwise

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

import wsrp_jax as wsrp
from wsrp_jax.evaluation.tables import tabulate_pairs
from wsrp_jax.model.precedence import links

TICKS = 1000  # in a minute. OR-Tools takes whole numbers.
HORIZON = 4 * 24 * 60 * TICKS
# Of four ways to a first solution this was far the best, as it is the one that weighs lateness.
FIRST_SOLUTION = routing_enums_pb2.FirstSolutionStrategy.LOCAL_CHEAPEST_COST_INSERTION
ONWARD = routing_enums_pb2.LocalSearchMetaheuristic
STRATEGIES = (ONWARD.GUIDED_LOCAL_SEARCH, ONWARD.TABU_SEARCH, ONWARD.SIMULATED_ANNEALING)


def ticks(minutes):
    return min(round(TICKS * minutes), HORIZON)


class Model:
    """Its nodes are the visits, then each worker's start, then each worker's end."""

    def __init__(self, day):
        self.day, self.visits = day, day.slots
        visits, workers = len(self.visits), len(day.workers)
        starts, ends = (list(range(visits + n, visits + n + workers)) for n in (0, workers))
        self.manager = pywrapcp.RoutingIndexManager(visits + 2 * workers, workers, starts, ends)
        self.routing = pywrapcp.RoutingModel(self.manager)
        self.index = {v.id: self.manager.NodeToIndex(node) for node, v in enumerate(self.visits)}
        places = day.geography.places(
            [visit.location for visit in self.visits]
            + [worker.start_location for worker in day.workers]
            + [worker.finish_location for worker in day.workers]
        )
        minutes = day.geography.minutes(places[:, None], places[None, :])
        minutes[visits:, visits:] = 0
        self._add_costs(minutes)
        self._add_times(minutes)

    def _matrix(self, values):
        return self.routing.RegisterTransitMatrix(np.rint(TICKS * values).astype(int).tolist())

    def _add_costs(self, minutes):
        routing, weights, pairs = self.routing, self.day.weights, tabulate_pairs(self.day)
        by_wishes = {}
        for vehicle, shortfall in enumerate(pairs.shortfall.T):
            if (wishes := shortfall.tobytes()) not in by_wishes:
                costs = weights.operational * minutes
                costs[:, : len(shortfall)] += weights.preference * shortfall
                by_wishes[wishes] = self._matrix(costs)
            routing.SetArcCostEvaluatorOfVehicle(by_wishes[wishes], vehicle)
        groups = {}
        for visit, qualified in zip(self.visits, pairs.qualified, strict=True):
            index = self.index[visit.id]
            routing.VehicleVar(index).SetValues([-1, *np.flatnonzero(qualified).tolist()])
            is_required = visit.skip_cost is None
            price = weights.unassigned if is_required else weights.skipped * visit.skip_cost
            routing.AddDisjunction([index], round(TICKS * price))
            groups.setdefault(visit.group, []).append(index)
        for group in groups.keys() - {None}:
            routing.AddSameActivityGroup(groups[group])

    def _add_times(self, minutes):
        routing, weights = self.routing, self.day.weights
        durations = np.pad([v.duration for v in self.visits], (0, 2 * len(self.day.workers)))
        strides = self._matrix(minutes + durations[:, None])
        routing.AddDimension(strides, HORIZON, HORIZON, False, "time")
        self.time = time = routing.GetDimensionOrDie("time")
        time.SetSlackCostCoefficientForAllVehicles(round(weights.waiting))

        def limit(index, opens, closes, leeway, rate):
            time.CumulVar(index).SetRange(ticks(opens), ticks(closes + leeway))
            if leeway and rate:
                time.SetCumulVarSoftUpperBound(index, ticks(closes), round(rate))

        for visit in self.visits:
            index, windows = self.index[visit.id], visit.start_windows
            limit(index, windows[0][0], windows[-1][1], visit.max_late, weights.lateness)
            for (_, closes), (opens, _) in pairwise(windows):
                time.CumulVar(index).RemoveInterval(ticks(closes) + 1, ticks(opens) - 1)
        for vehicle, worker in enumerate(self.day.workers):
            time.CumulVar(routing.Start(vehicle)).SetMin(ticks(worker.shift[0]))
            limit(routing.End(vehicle), *worker.shift, worker.max_overtime, weights.overtime)
        for earlier, later in links(self.visits):
            pair = self.index[earlier.id], self.index[later.id]
            time.AddNodePrecedence(*pair, ticks(later.min_gap))
            time.AddNodePrecedence(*reversed(pair), -ticks(later.max_gap))
            if later.max_gap == 0:
                first, second = map(routing.VehicleVar, pair)
                routing.solver().Add((first != second).Var() + (first == -1).Var() >= 1)
        for index in self.index.values():
            routing.AddVariableMinimizedByFinalizer(time.CumulVar(index))

    def solve(self, seconds, strategy):
        settings = pywrapcp.DefaultRoutingSearchParameters()
        settings.first_solution_strategy = FIRST_SOLUTION
        settings.local_search_metaheuristic = STRATEGIES[strategy % len(STRATEGIES)]
        settings.time_limit.FromMilliseconds(round(1000 * seconds))
        solution, teams, starts = self.routing.SolveWithParameters(settings), {}, {}
        for visit, index in self.index.items() if solution else ():
            if (vehicle := solution.Value(self.routing.VehicleVar(index))) >= 0:
                teams[visit] = [self.day.workers[vehicle].id]
                starts[visit] = solution.Min(self.time.CumulVar(index)) / TICKS
        return wsrp.Plan(self.day.name, teams, starts)


if __name__ == "__main__":
    day_path, plan_path, seconds, strategy = sys.argv[1:]
    model = Model(wsrp.load_instance(day_path))
    wsrp.save(model.solve(float(seconds), int(strategy)), plan_path, instance=model.day)
