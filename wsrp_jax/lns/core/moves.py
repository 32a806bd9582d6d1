"""What an insertion chooses among, and the parameters by which it chooses."""

from typing import NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.solution import Routes


class RepairParams(NamedTuple):
    """How one round judges candidates. Varying it keeps a greedy choice from being the only one."""

    blink_rate: Array  # the share of candidates that it overlooks
    skip_cost_scale: Array  # multiplies what it will pay to place a node
    pairs_up: Array  # whether tied slots are placed together
    splits_teams: Array  # whether it may leave a team short, so that its worker is free for another
    idle_rate: Array  # what it gives for each tick of a route's idle time that is above...
    idle_level: Array  # ...this

    @classmethod
    def plain(cls) -> Self:
        """With nothing left to chance."""
        zero = jnp.float32(0)
        return cls(zero, jnp.float32(1), jnp.bool(True), jnp.bool(False), zero, jnp.int32(0))


class Moves(NamedTuple):
    """Candidate insertions of one node, each after another and in one window. All of one shape."""

    after: Array
    route: Array
    place: Array
    is_far: Array  # for a break: at the far end of the leg
    min_start: Array
    tw_late: Array
    max_start: Array
    arc_in: Array
    arc_out: Array
    cost_in: Array
    cost_out: Array
    work: Array  # that it adds to its route
    price: Array  # all that does not depend on its start; infinite if it cannot go here
    soonest: Array
    due: Array  # the latest start that costs the others nothing
    deadline: Array  # the latest start that breaks no rule
    # With its route's busy time taken out, as starts of this node:
    opens_by: Array  # the latest at which the stops before it can be done with
    ends_from: Array  # the earliest at which the stops after it would not be waited for


class Position:
    """Where a node's candidates would stand in their routes."""

    def __init__(self, problem: Problem, routes: Routes, node: Array, after: Array) -> None:
        linked = routes.linked
        self.node, self.after, self.onward = node, after, take(linked.next, after)

        def has_no_visit(stop: Array, beyond: Array) -> Array:
            is_past_a_visit = problem.is_break(stop) & problem.is_slot(take(beyond, stop))
            return ~(problem.is_slot(stop) | is_past_a_visit)

        # Whether it would be its route's first visit, and its last.
        self.leads = has_no_visit(after, linked.previous)
        self.trails = has_no_visit(self.onward, linked.next)

    def pick(self, by_node: Array) -> Array:
        """[N] -> that of the stop before each candidate."""
        return take(by_node, self.after)


def latest_free(moves: Moves) -> Array:
    latest = jnp.minimum(jnp.minimum(moves.tw_late, moves.max_start), moves.due)
    return jnp.maximum(moves.soonest, latest)
