"""A subproblem as an integer program of flows, and solving that with HiGHS.

Each worker type's workers flow from their base through visits and back.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wsrp_jax.exact.bound import Arcs
from wsrp_jax.exact.costs import BASE, Assignment
from wsrp_jax.exact.incumbent import CLOSE_ENOUGH, SharedIncumbent
from wsrp_jax.exact.subproblem import Subproblem
from wsrp_jax.model.arrays import Floats, Indices

_Entries = tuple[Indices, Indices, ArrayLike]  # of a matrix: rows, columns and values

_TOLERANCE = 1e-6  # HiGHS takes objectives this close for equal, however small they are
_FINISHED = highspy.HighsModelStatus.kOptimal
_CUT_SHORT = (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kInterrupt)


class FlowModel:
    """The columns are A arcs, then V counts of empty slots, then K counts of hours short.

    Where visits must be whole, each of the V counts empty visits.

    The arcs of `start`, an assignment that agrees with the fixed routes, are always among them.
    """

    def __init__(self, sub: Subproblem, arcs: Arcs, start: Assignment) -> None:
        self._sub, self._start = sub, start
        self._shape = len(sub.worker_types), len(sub.demand) + 1, len(sub.demand) + 1
        self._slots_a_count = np.maximum(sub.demand * sub.costs.is_whole, 1)
        self._start_keys = self._keys(*_arcs_of(sub, start).T)
        self._known = np.union1d(
            self._keys(arcs["worker_type"], arcs["tail"], arcs["head"]), self._start_keys
        )
        worker_type, tail, head = np.unravel_index(self._known, self._shape)
        self._type, self._tail, self._head = worker_type, tail - 1, head - 1

    def program(self) -> highspy.HighsLp:
        sub, costs, head = self._sub, self._sub.costs, self._head
        workers = costs.leaders[self._type]
        making = np.where(head == BASE, 0, costs.assign[head, workers])
        arc_cost = costs.arc_cost(workers, self._tail, head) + making
        capacity = np.minimum(sub.sizes[self._type], sub.demand[np.maximum(self._tail, head)])
        empty = costs.empty * (costs.demand if costs.is_whole else 1)
        cost = np.concatenate([arc_cost, empty, np.full(len(sub.worker_types), costs.hour)])

        rows = _Rows(len(cost))
        self._add_flow(rows)
        most_hours_short = self._add_minutes(rows)
        most_empty = sub.demand // self._slots_a_count
        program = rows.program(cost, np.concatenate([capacity, most_empty, most_hours_short]))
        program.offset_ = sub.fixed_value
        return program

    def _add_flow(self, rows: "_Rows") -> None:
        """What enters a visit leaves it. Every slot is filled or empty. A worker has one route."""
        sub, worker_type, tail, head = self._sub, self._type, self._tail, self._head
        enters, leaves, opens = map(np.flatnonzero, (head != BASE, tail != BASE, tail == BASE))
        visits = np.arange(len(sub.demand))
        stops = np.concatenate(
            [(worker_type * len(visits) + head)[enters], (worker_type * len(visits) + tail)[leaves]]
        )
        nodes, node = np.unique(stops, return_inverse=True)
        entered, left = np.split(node, [len(enters)])
        rows.add(np.zeros(len(nodes)), 0, (entered, enters, 1), (left, leaves, -1))
        empties = visits, len(worker_type) + visits, self._slots_a_count
        rows.add(sub.demand, sub.demand, (head[enters], enters, 1), empties)
        rows.add(np.zeros(len(sub.worker_types)), sub.sizes, (worker_type[opens], opens, 1))

    def _add_minutes(self, rows: "_Rows") -> Floats:
        """Minutes stay under the maximum, and with the hours short they reach the minimum.

        Returns how many hours short each worker type can be [K].
        """
        sub, costs, worker_type = self._sub, self._sub.costs, self._type
        is_counted = costs.counts_minutes[costs.leaders] & (sub.sizes > 0)
        timed = np.flatnonzero((self._head != BASE) & is_counted[worker_type])
        worked = worker_type[timed], timed, costs.minutes[self._head[timed]]
        least = np.where(is_counted, costs.least[costs.leaders], 0)
        worker_types = np.arange(len(sub.worker_types))
        rows.add(np.zeros(len(worker_types)), costs.most[costs.leaders], worked)
        short_hours = len(worker_type) + len(sub.demand) + worker_types
        rows.add(least, np.inf, worked, (worker_types, short_hours, 60))
        return np.ceil(least / 60)

    def start_values(self) -> Floats:
        sub, costs = self._sub, self._sub.costs
        taken = np.searchsorted(self._known, self._start_keys)
        flow = np.bincount(taken, minlength=len(self._known))
        short = np.ceil(np.maximum(costs.least - costs.minutes @ self._start, 0) / 60)
        short = np.where(costs.counts_minutes & sub.is_free, short, 0)[costs.leaders]
        empty = (costs.demand - self._start.sum(axis=1)) // self._slots_a_count
        return np.concatenate([flow, empty, short])

    def assignment(self, values: ArrayLike) -> Assignment:
        """values: of a solution's columns."""
        flow = np.rint(np.asarray(values)[: len(self._known)]).astype(int)
        onward: dict[tuple[int, int], list[int]] = defaultdict(list)
        for arc in np.flatnonzero(flow):
            source = int(self._type[arc]), int(self._tail[arc])
            onward[source] += [int(self._head[arc])] * flow[arc]
        assignment = self._sub.fixed.copy()
        for index, worker_type in enumerate(self._sub.worker_types):
            for worker in worker_type[: len(onward[index, BASE])]:
                route = [onward[index, BASE].pop()]
                while route[-1] != BASE:
                    route.append(onward[index, route[-1]].pop())
                assignment[route[:-1], worker] = True
        return assignment

    def _keys(self, worker_type: ArrayLike, tail: ArrayLike, head: ArrayLike) -> Indices:
        ends = (np.asarray(worker_type), np.add(tail, 1), np.add(head, 1))
        return np.asarray(np.ravel_multi_index(np.broadcast_arrays(*ends), self._shape))


def _arcs_of(sub: Subproblem, assignment: Assignment) -> Indices:
    """[N, 3] the worker type, tail and head of each arc of the free workers' routes."""
    arcs = [
        (sub.costs.type_of[worker], *ends)
        for worker in np.flatnonzero(sub.is_free & assignment.any(axis=0))
        for ends in pairwise([BASE, *np.flatnonzero(assignment[:, worker]), BASE])
    ]
    return np.array(arcs, np.intp).reshape(-1, 3)


class _Rows:
    """A sparse constraint matrix, built a block of rows at a time."""

    def __init__(self, columns: int) -> None:
        self._columns = columns
        self._blocks: list[sparse.coo_array] = []
        self._bounds: list[Floats] = []

    def add(self, lower: ArrayLike, upper: ArrayLike, *terms: _Entries) -> None:
        """lower: [R]. Each term is the rows, columns and values of some entries."""
        bounds = np.array(np.broadcast_arrays(lower, upper), np.float64)
        row, column, value = np.concatenate([np.broadcast_arrays(*term) for term in terms], axis=1)
        shape = bounds.shape[1], self._columns
        self._blocks.append(sparse.coo_array((value, (row, column)), shape=shape))
        self._bounds.append(bounds)

    def program(self, cost: Floats, upper: Floats) -> highspy.HighsLp:
        """Minimise over whole numbers from 0 to `upper`."""
        matrix, program = sparse.vstack(self._blocks, format="csc"), highspy.HighsLp()
        program.num_row_, program.num_col_ = matrix.shape
        program.col_cost_, program.col_lower_, program.col_upper_ = cost, np.zeros(len(cost)), upper
        program.row_lower_, program.row_upper_ = np.concatenate(self._bounds, axis=1)
        program.a_matrix_.start_, program.a_matrix_.index_ = matrix.indptr, matrix.indices
        program.a_matrix_.value_ = matrix.data.astype(np.float64)
        program.integrality_ = [highspy.HighsVarType.kInteger] * len(cost)
        return program


class FlowAnswer(NamedTuple):
    is_finished: bool
    bound: float  # on every legal assignment that uses only these arcs


def solve_flow(
    best: SharedIncumbent, sub: Subproblem, arcs: Arcs, start: Assignment, seconds: float, seed: int
) -> FlowAnswer:
    """Offer the incumbent the best assignments that these arcs and those of `start` allow."""
    model = FlowModel(sub, arcs, start)
    best.checkpoint()
    solver = _solver(best, model, min(seconds, best.budget.seconds_left), seed)
    solver.passModel(model.program())
    opening = highspy.HighsSolution()
    opening.col_value = model.start_values()
    solver.setSolution(opening)
    solver.run()
    status, solution = solver.getModelStatus(), solver.getSolution()
    has_a_bound = status in (_FINISHED, *_CUT_SHORT)
    bound = solver.getInfo().mip_dual_bound - _TOLERANCE if has_a_bound else -np.inf
    if solution.value_valid:
        best.offer(model.assignment(solution.col_value))
    return FlowAnswer(solution.value_valid and status == _FINISHED, bound)


def _solver(best: SharedIncumbent, model: FlowModel, seconds: float, seed: int) -> highspy.Highs:
    def offer(event: Any) -> None:
        best.offer(model.assignment(event.data_out.mip_solution))

    def stop_if_over(event: Any) -> None:
        if best.budget.is_over:
            event.interrupt()

    solver = highspy.Highs()
    limits = {"time_limit": max(seconds, 0.001), "mip_rel_gap": CLOSE_ENOUGH / 4}
    options = {"output_flag": False, "threads": 1, "random_seed": seed, **limits}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.cbMipImprovingSolution.subscribe(offer)
    solver.cbMipInterrupt.subscribe(stop_if_over)
    return solver
