"""A linear program in times, whose every constraint is on the difference of two."""

import highspy
import numpy as np
from numpy.typing import ArrayLike

from wsrp_jax.lns.core.ticks import FOREVER, up_to_a_step
from wsrp_jax.model.arrays import Floats, Indices, Ints

# As shares of the least rate. The second makes the earliest of equal times the best.
_TIE_BREAK, _EARLINESS = 1e-3, 1e-5
_MOST_SECONDS = 2.0


class Differences:
    """Times with limits and rates, and lower limits on the differences between them. In ticks."""

    def __init__(self) -> None:
        self._columns = np.empty((4, 0))
        self._rows: list[np.ndarray] = []
        self._stepped, self._step = np.empty(0, np.intp), 1

    def times(
        self, least: ArrayLike, most: ArrayLike, rate: ArrayLike = 0.0, tie_break: int = 0
    ) -> Indices:
        """tie_break: the sign of a rate too small to count against any other."""
        first, added = self._columns.shape[1], np.broadcast_arrays(least, most, rate, tie_break)
        self._columns = np.hstack([self._columns, added])
        return np.arange(first, self._columns.shape[1])

    def put_on_steps(self, times: Indices, step: int) -> None:
        """Whatever else holds one of these back must be fixed, or else follow it at a price."""
        self._stepped, self._step = times, step

    def add_rate(self, times: Indices, rates: ArrayLike) -> None:
        np.add.at(self._columns[2], times, rates)

    def add_distance(self, times: Indices, targets: Ints, rates: Floats | float) -> None:
        """Between two steps its price is a straight line, so that the best times are on them."""
        below = targets - targets % self._step
        share_above = (targets - below) / self._step
        for target, share in ((below, 1 - share_above), (below + self._step, share_above)):
            self.at_least(self.times(target, FOREVER, 2 * share * rates), times, 0)
        self.add_rate(times, -rates)

    def at_least(self, later: Indices, earlier: Indices, gap: ArrayLike) -> None:
        self._rows.append(np.array(np.broadcast_arrays(later, earlier, gap), np.int64))

    def solve(self) -> Ints | None:
        (least, most, rates, tie_breaks), rows = self._columns.copy(), np.hstack(self._rows)
        later, earlier, gap = rows[:, rows[0] != rows[1]]
        step = np.ones(len(least), np.int64)
        step[self._stepped] = self._step
        # With every limit rounded inwards to a step, a solution can be rounded down to one.
        fixed = np.where((least == most) & (step == 1), least, 0).astype(np.int64)[earlier]
        gap = up_to_a_step(fixed + gap, step[later]) - fixed
        least, most = up_to_a_step(least, step), most - most % step

        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("threads", 1)  # Its own pool can hang beside a search's threads.
        solver.setOptionValue("time_limit", _MOST_SECONDS)
        solver.addVars(len(least), least, most)
        costs = rates / np.min(abs(rates), where=rates != 0, initial=1)
        costs += _TIE_BREAK * tie_breaks + _EARLINESS
        solver.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        pairs, count = np.stack([later, earlier], axis=1).ravel().astype(np.int32), len(gap)
        starts, signs = np.arange(0, 2 * count, 2, dtype=np.int32), np.tile([1.0, -1.0], count)
        lower, upper = gap.astype(float), np.full(count, np.inf)
        solver.addRows(count, lower, upper, 2 * count, starts, pairs, signs)
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        times = np.round(solver.getSolution().col_value).astype(np.int64)
        return (times - times % step).astype(np.int32)
