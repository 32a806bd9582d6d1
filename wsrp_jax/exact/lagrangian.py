"""Running the volume algorithm on a part of the day, from the host."""

import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from wsrp_jax.exact.costs import Costs
from wsrp_jax.exact.resource_axis import minute_axis
from wsrp_jax.exact.shortest_paths import Cohort, Legs
from wsrp_jax.exact.subproblem import Part
from wsrp_jax.exact.volume import LEAST_STRIDE, Market, Volume, adjust
from wsrp_jax.kernels.padding import pad
from wsrp_jax.model.arrays import Bools, Floats, Indices

_BURST_SECONDS = 0.1


class Auction:
    """The day on the device, padded to shapes that days share, and the state of its prices."""

    def __init__(self, costs: Costs, checkpoint: Callable[[], None]) -> None:
        self._checkpoint, self._rounds_a_burst = checkpoint, 1
        self._visits = len(costs.demand)
        self._market, self._rows = _make_market(costs)
        self._assign = np.concatenate([self._market.free.assign, self._market.limited.assign])
        self._market = jax.device_put(self._market)
        self.restart(np.zeros(self._visits), 0.0)

    def restart(self, prices: Floats, stride: float) -> None:
        """prices: [V]. The running averages begin anew."""
        cohorts, visits = self._assign.shape
        fields: dict[str, Any] = {
            "prices": _padded(prices, 0, visits),
            "value": np.float32(-np.inf),
            "shortage": np.zeros(visits, np.float32),
            "shares": np.zeros((cohorts, visits), np.float32),
            "stride": np.float32(stride),
            "failures": np.int32(0),
        }
        self._volume = Volume(**jax.device_put(fields))

    def restrict(self, part: Part) -> None:
        """From now on price only this part. Call `restart` next."""
        (cohorts, visits), frees = self._assign.shape, len(self._market.free.size)
        allowed, sizes = np.zeros((cohorts, visits), bool), np.zeros(cohorts, np.float32)
        allowed[self._rows, : self._visits], sizes[self._rows] = part.allowed, part.sizes
        market = self._market
        assign = np.where(allowed, self._assign, np.float32(np.inf))
        free, limited = jax.device_put(
            [(assign[rows], sizes[rows]) for rows in (slice(frees), slice(frees, None))]
        )
        restricted = market._replace(
            demand=_padded(part.demand, 0, visits),
            free=market.free._replace(assign=free[0], size=free[1]),
            limited=market.limited._replace(assign=limited[0], size=limited[1]),
        )
        self._market = jax.device_put(restricted)

    def run(self, rounds: int, memory: float) -> None:
        while rounds > 0:
            self._checkpoint()
            count, began = min(rounds, self._rounds_a_burst), time.perf_counter()
            volume = adjust(self._market, self._volume, np.int32(count), np.float32(memory))
            self._volume = jax.block_until_ready(volume)
            self._rounds_a_burst = max(
                1, int(count * _BURST_SECONDS / (time.perf_counter() - began))
            )
            rounds -= count

    @property
    def prices(self) -> Floats:
        """[V]"""
        return np.asarray(self._volume.prices, np.float64)[: self._visits]

    @property
    def shares(self) -> Floats:
        """[K, V] how many of each cohort take each visit, on average."""
        return np.asarray(self._volume.shares)[self._rows, : self._visits]

    @property
    def value(self) -> float:
        return float(self._volume.value)

    @property
    def has_stalled(self) -> bool:
        return float(self._volume.stride) <= 4 * LEAST_STRIDE * abs(self.value)


def _make_market(costs: Costs) -> tuple[Market, Indices]:
    """The market, and for each of `costs.cohorts` its row in a Volume's shares."""
    axis, is_limited = minute_axis(costs), costs.counts_minutes[costs.leaders]
    sizes = np.array([len(cohort) for cohort in costs.cohorts])
    visits, positions = _rounded_up(len(costs.demand)), _rounded_up(axis.closing.shape[1])

    def cohorts(chosen: Bools) -> Cohort:
        workers, count = costs.leaders[chosen], _rounded_up(int(chosen.sum()))
        return Cohort(
            size=_padded(sizes[chosen], 0, count),
            assign=_padded(costs.assign.T[workers], np.inf, count, visits),
            first=_padded(costs.first.T[workers], np.inf, count, visits),
            last=_padded(costs.last.T[workers], np.inf, count, visits),
            closing=_padded(axis.closing[workers], np.inf, count, positions),
            idle=_padded(axis.idle[workers], 0, count),
        )

    leg, counts = (
        _padded(costs.leg, np.inf, visits, visits),
        np.bincount(is_limited, minlength=2).astype(np.int32),
    )
    market = Market(
        legs=Legs(leg, leg.T.copy(), _padded(axis.steps, 0, visits).astype(np.int32)),
        demand=_padded(costs.demand, 0, visits),
        empty=_padded(costs.empty, 0, visits),
        free=cohorts(~is_limited),
        free_count=counts[0],
        limited=cohorts(is_limited),
        limited_count=counts[1],
    )
    rows = np.where(is_limited, len(market.free.size) + is_limited.cumsum(), (~is_limited).cumsum())
    return market, rows - 1


def _rounded_up(size: int) -> int:
    """0, or the next of 16, 24, 32, 48, 64, 96..."""
    power = 1 << max(size - 1, 15).bit_length()
    return size and (3 * power // 4 if 16 < size <= 3 * power // 4 else power)


def _padded(array: NDArray[Any], filler: float, *shape: int) -> Any:
    return pad(array.astype(np.float32), *shape, filler=filler)
