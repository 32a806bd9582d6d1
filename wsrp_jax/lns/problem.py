"""A day as the search sees it.

Its N nodes are S slots, then B breaks (one for each of the R routes, or none), then each route's
head, then each route's tail. Times are in ticks. Prices are weighted, and rates are for a tick.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
from jax import Array

LANES = 16  # N is a multiple of twice this
NO_ROUTE = -1


class Features(NamedTuple):
    """What a day needs. The code for the rest is left out of its program."""

    soft_limits: bool  # a start may pass some time, at a price
    hard_limits: bool  # a start may not pass some time
    delays: bool  # a later start may be cheaper than the earliest
    waiting: bool
    idling: bool
    hours: bool
    promises: bool
    optional: bool  # some bundle is all or nothing, or may be skipped
    shortcuts: bool  # a detour may be quicker than the direct leg


class Nodes(NamedTuple):
    """All [N], but the windows' [N, K]."""

    duration: Array
    minutes: Array  # that count towards a worker's limits
    opens: Array  # [N, K]
    closes: Array  # [N, K] lateness, or a tail's overtime, counts from here
    floor: Array  # [N, K] the earliest start that is allowed in each window
    ceiling: Array  # [N, K] and the latest
    late_rate: Array
    promise: Array  # the start in an earlier plan, or FOREVER
    move_rate: Array
    is_past: Array  # it stays where and when it is
    is_sealed: Array  # nothing may go in after it


class Ties(NamedTuple):
    """The D other slots whose starts are tied to each node's, by a team or a link."""

    count: Array  # [N]
    other: Array  # [N, D]
    lag_to: Array  # [N, D] the other starts at least this long after the node
    lag_from: Array  # [N, D] the node starts at least this long after the other


class Bundles(NamedTuple):
    """Runs of nodes that leave and enter the routes together. All [N]."""

    first: Array
    size: Array
    leader: Array  # the first slot of the same visit. The visit is made if that is placed
    is_paired: Array  # tied to the node after it
    is_group: Array
    empty: Array  # the price of its being on no route, if its leader is on one
    absent: Array  # and if not
    worth: Array  # the most that it is worth paying to place it


class Contracts(NamedTuple):
    """All [R], but the availability's [R, A]."""

    day_cost: Array
    least: Array  # minutes
    most: Array
    has_shift: Array
    free_from: Array  # [R, A]
    free_to: Array  # [R, A]
    has_break: Array
    break_after: Array  # -1 if it is owed even when idle
    breaks_between_visits: Array
    anchor: Array  # the last node in the past, or the head


class Legs(NamedTuple):
    """Between each of the V places of visits, which come first, and all P places. All [V, P]."""

    ticks_out: Array
    ticks_in: Array
    cost_out: Array
    cost_in: Array


class Prices(NamedTuple):
    """Scalars."""

    hour: Array  # for each started hour under a minimum
    unavailable: Array
    missed_break: Array
    worst_lateness: Array
    waiting: Array
    worst_idle: Array
    push: Array  # the least rate that being pushed past a soft limit can cost


class Layout(NamedTuple):
    """Everything that is chosen. Each route is a ring from its head to its tail. All [N]."""

    next: Array
    previous: Array
    route: Array
    place: Array  # a break borrows a neighbour's
    is_glued: Array  # to the next node, since one of them is a break at the other's place
    floor: Array  # these three are of the chosen window
    closes: Array
    ceiling: Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Problem:
    """A day's arrays, from `make_problem`. Treat it as opaque."""

    nodes: Nodes
    ties: Ties
    bundles: Bundles
    contracts: Contracts
    legs: Legs
    prices: Prices
    visit: Array  # [S] each slot's index in the day's visits, or -1 for padding
    assign: Array  # [S, R] what depends on the pair alone; infinite if it is not allowed
    near: Array  # [S, M] each slot, then those most like it in place and time
    hardship: Array  # [N] from 0 to 1: how few workers can take a slot, and how far away it is
    longest_leg: Array  # [S] out of each slot, to any other
    movable: Array  # how many slots, from the first, the search may place or move
    largest_bundle: Array
    heat: Array  # the first temperature
    start: Layout  # a first plan, with its starts as the floors
    features: Features = field(metadata={"static": True})

    @property
    def slots(self) -> slice:
        return slice(0, len(self.assign))

    @property
    def breaks(self) -> slice:
        return slice(self.slots.stop, self.heads.start)

    @property
    def heads(self) -> slice:
        return slice(self.tails.start - self.assign.shape[1], self.tails.start)

    @property
    def tails(self) -> slice:
        nodes = len(self.nodes.duration)
        return slice(nodes - self.assign.shape[1], nodes)

    @property
    def has_breaks(self) -> bool:
        return self.breaks.stop > self.breaks.start

    def is_slot(self, node: Array) -> Array:
        return node < self.slots.stop

    def is_break(self, node: Array) -> Array:
        return (node >= self.breaks.start) & (node < self.breaks.stop)
