"""A part of the day as an integer flow over some of its arcs, in the form HiGHS takes.

Each cohort's workers flow from their base through visits and back. Only consecutive visits are
tested for clashes; a route that clashes further apart is cut off once it turns up.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wsrp_jax.exact.bound import Arcs
from wsrp_jax.exact.costs import BASE, Staffing
from wsrp_jax.exact.subproblem import Part
from wsrp_jax.model.arrays import Floats, Indices

Path = tuple[int, ...]  # visits, of which only the first and the last clash


class FlowModel:
    """The columns are A arcs, then V counts of empty slots, then K counts of hours short.

    Where visits must be whole, each of the V counts empty visits.

    The arcs of `start`, a staffing that agrees with the part's fixed routes, are always among them.
    """

    def __init__(self, part: Part, arcs: Arcs, start: Staffing) -> None:
        self._part, self._start = part, start
        self._shape = len(part.cohorts), len(part.demand) + 1, len(part.demand) + 1
        self._slots_a_count = np.maximum(part.demand * part.costs.is_whole, 1)
        self._start_keys = self._keys(*_arcs_of(part, start).T)
        self._known = np.union1d(
            self._keys(arcs["cohort"], arcs["tail"], arcs["head"]), self._start_keys
        )
        cohort, tail, head = np.unravel_index(self._known, self._shape)
        self._cohort, self._tail, self._head = cohort, tail - 1, head - 1

    def program(self, cuts: Sequence[Path]) -> tuple[highspy.HighsLp, bool]:
        """The integer program, and whether every legal staffing on these arcs satisfies it."""
        part, costs, head = self._part, self._part.costs, self._head
        workers = costs.leaders[self._cohort]
        making = np.where(head == BASE, 0, costs.assign[head, workers])
        arc_cost = costs.arc_cost(workers, self._tail, head) + making
        capacity = np.minimum(part.sizes[self._cohort], part.demand[np.maximum(self._tail, head)])
        empty = costs.empty * (costs.demand if costs.is_whole else 1)
        cost = np.concatenate([arc_cost, empty, np.full(len(part.cohorts), costs.hour)])

        rows = _Rows(len(cost))
        self._add_flow(rows)
        most_hours_short = self._add_minutes(rows)
        is_relaxation = self._add_cuts(rows, cuts)
        most_empty = part.demand // self._slots_a_count
        program = rows.program(cost, np.concatenate([capacity, most_empty, most_hours_short]))
        program.offset_ = part.fixed_value
        return program, is_relaxation

    def _add_flow(self, rows: "_Rows") -> None:
        """What enters a visit leaves it. Every slot is filled or empty. A worker has one route."""
        part, cohort, tail, head = self._part, self._cohort, self._tail, self._head
        enters, leaves, opens = map(np.flatnonzero, (head != BASE, tail != BASE, tail == BASE))
        visits = np.arange(len(part.demand))
        stops = np.concatenate(
            [(cohort * len(visits) + head)[enters], (cohort * len(visits) + tail)[leaves]]
        )
        nodes, node = np.unique(stops, return_inverse=True)
        entered, left = np.split(node, [len(enters)])
        rows.add(np.zeros(len(nodes)), 0, (entered, enters, 1), (left, leaves, -1))
        empties = visits, len(cohort) + visits, self._slots_a_count
        rows.add(part.demand, part.demand, (head[enters], enters, 1), empties)
        rows.add(np.zeros(len(part.cohorts)), part.sizes, (cohort[opens], opens, 1))

    def _add_minutes(self, rows: "_Rows") -> Floats:
        """Minutes stay under the maximum, and with the hours short they reach the minimum.

        Returns how many hours short each cohort can be [K].
        """
        part, costs, cohort = self._part, self._part.costs, self._cohort
        is_counted = costs.counts_minutes[costs.leaders] & (part.sizes > 0)
        timed = np.flatnonzero((self._head != BASE) & is_counted[cohort])
        worked = cohort[timed], timed, costs.minutes[self._head[timed]]
        least, cohorts = (
            np.where(is_counted, costs.least[costs.leaders], 0),
            np.arange(len(part.cohorts)),
        )
        rows.add(np.zeros(len(cohorts)), costs.most[costs.leaders], worked)
        rows.add(least, np.inf, worked, (cohorts, len(cohort) + len(part.demand) + cohorts, 60))
        return np.ceil(least / 60)

    def _add_cuts(self, rows: "_Rows", cuts: Sequence[Path]) -> bool:
        """No cohort uses every arc of a clashing path. True if that spares all legal staffings."""
        part, spares_all = self._part, True
        for path in cuts:
            for index, columns in self._columns_along(path):
                rows.add(np.zeros(1), len(columns) - 1, (np.zeros_like(columns), columns, 1))
                # Two of a cohort who share a visit can use all these arcs between them, legally.
                if part.sizes[index] > 1 and part.demand[list(path[1:-1])].max() > 1:
                    spares_all = False
        return spares_all

    def start_values(self) -> Floats:
        part, costs = self._part, self._part.costs
        flow = np.bincount(
            np.searchsorted(self._known, self._start_keys), minlength=len(self._known)
        )
        short = np.ceil(np.maximum(costs.least - costs.minutes @ self._start, 0) / 60)
        short = np.where(costs.counts_minutes & part.is_free, short, 0)[costs.leaders]
        empty = (costs.demand - self._start.sum(axis=1)) // self._slots_a_count
        return np.concatenate([flow, empty, short])

    def staffing(self, values: ArrayLike) -> tuple[Staffing, list[Path]]:
        """A solution as a legal staffing, and the paths in it that clashed and lost their end."""
        flow = np.rint(np.asarray(values)[: len(self._known)]).astype(int)
        onward: dict[tuple[int, int], list[int]] = defaultdict(list)
        for arc in np.flatnonzero(flow):
            onward[self._cohort[arc], self._tail[arc]] += [int(self._head[arc])] * flow[arc]
        staffing, clash, clashing = self._part.fixed.copy(), self._part.costs.clash, []
        for index, cohort in enumerate(self._part.cohorts):
            for worker in cohort[: len(onward[index, BASE])]:
                route = [onward[index, BASE].pop()]
                while route[-1] != BASE:
                    route.append(onward[index, route[-1]].pop())
                for stop, visit in enumerate(route[:-1]):
                    if len(earlier := np.flatnonzero(clash[visit, route[:stop]])):
                        clashing.append(tuple(route[earlier[-1] : stop + 1]))
                    else:
                        staffing[visit, worker] = True
        return staffing, clashing

    def _keys(self, cohort: ArrayLike, tail: ArrayLike, head: ArrayLike) -> Indices:
        ends = (np.asarray(cohort), np.add(tail, 1), np.add(head, 1))
        return np.asarray(np.ravel_multi_index(np.broadcast_arrays(*ends), self._shape))

    def _columns_along(self, path: Path) -> Iterator[tuple[int, Indices]]:
        """For each cohort that has all the path's arcs, their columns."""
        keys = self._keys(np.arange(self._shape[0])[:, None], path[:-1], path[1:])
        for index in np.flatnonzero(np.isin(keys, self._known).all(axis=1)):
            yield int(index), np.searchsorted(self._known, keys[index])


def _arcs_of(part: Part, staffing: Staffing) -> Indices:
    """[N, 3] the cohort, tail and head of each arc of the free workers' routes."""
    arcs = [
        (part.costs.cohort_of[worker], *ends)
        for worker in np.flatnonzero(part.is_free & staffing.any(axis=0))
        for ends in pairwise([BASE, *np.flatnonzero(staffing[:, worker]), BASE])
    ]
    return np.array(arcs, np.intp).reshape(-1, 3)


class _Rows:
    """A sparse constraint matrix, built a block of rows at a time."""

    def __init__(self, columns: int) -> None:
        self._columns = columns
        self._blocks: list[sparse.coo_array] = []
        self._bounds: list[Floats] = []

    def add(
        self, lower: ArrayLike, upper: ArrayLike, *terms: tuple[Indices, Indices, ArrayLike]
    ) -> None:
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
