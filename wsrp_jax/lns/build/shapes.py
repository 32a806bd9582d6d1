"""Which compiled program a problem needs. Sizes are rounded up, so that similar days share one."""

import operator

from wsrp_jax.errors import InputError
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.build.node_tables import make_nodes, slots_by_customer, slots_by_series
from wsrp_jax.lns.build.numbering import Context, Shape, lag_table, number, room_for
from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.core.problem import LANES, OPT_IN_FIELDS, Features, Nodes
from wsrp_jax.lns.core.route_limits import LIMITS
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.terms import ALL_TERMS

# Slots, and the fewest routes that go with them. A small day has rounds to spare for its padding.
_SMALL_SIZES = ((32, 8), (64, 16), (160, 32))
_USUAL_WIDTH = 8
_MOST_WITH_A_PLACE_EACH = 1024  # slots and routes. The tables of legs grow as their square.


def padded_shape(horizon: FlatHorizon, wanted: tuple[int, int] | Shape) -> Shape:
    """What a caller has asked for, which must hold the horizon."""
    name, own = horizon.day.name, (len(horizon.day.slots), len(horizon.day.workers))
    if isinstance(wanted, Shape):
        if covering(wanted, shape_of(horizon)) != wanted:
            raise InputError(f"{name}: does not fit that shape; give it to common_shape too")
        return wanted
    try:
        slots, routes = map(operator.index, wanted)
    except (TypeError, ValueError):
        raise InputError("shape is not (slots, workers); give two whole numbers") from None
    if slots < own[0] or routes < own[1]:
        raise InputError(f"{name}: needs a shape of at least {own}, not {(slots, routes)}")
    return shape_of(horizon, slots, routes)


def covering(*shapes: Shape) -> Shape:
    """The least that holds them all."""
    *sizes, features = zip(*shapes, strict=True)
    if len({each.paid_travel for each in features}) > 1:
        raise InputError("days with and without paid_travel share no program; give each a shape")
    *flags, terms = zip(*features, strict=True)
    every = Features._make([*map(any, flags), frozenset().union(*terms)])
    return Shape._make([*map(max, sizes), every])


def shape_of(horizon: FlatHorizon, slots: int = 0, routes: int = 0) -> Shape:
    """For the whole horizon, or for any subproblem of it with at most so many slots and routes."""
    day, context = horizon.day, horizon.context
    # As if nothing had happened yet, so that a re-plan gets the widths of the first plan.
    whole = number(day, Commitments(), Shape())
    nodes = make_nodes(day, number(day, horizon.commitments, Shape()), horizon.commitments, context)
    can_move = any(visit.can_move for visit in day.visits)
    spans = watched_spans(day, can_move)
    slots, routes = _sizes_for(slots or len(day.slots), routes or len(day.workers))
    is_small = slots + routes <= _MOST_WITH_A_PLACE_EACH
    visited = {visit.location for visit in day.visits}
    bases = {end for w in day.workers for end in (w.start_location, w.finish_location)}
    same_customer = max(map(len, slots_by_customer(day, whole).values()), default=0)
    same_series = can_move * max(map(len, slots_by_series(whole, context).values()), default=0)
    lags = int(lag_table(whole, 0).degree.max())
    # A very small day may lack a team by chance, and room for one costs it little.
    lags = max(lags, int(can_move and slots <= _SMALL_SIZES[0][0]))
    has_teams_and_links = len(day.slots) > len(day.visits) and "after" in day.extensions
    features = features_of(day, nodes, context, spans)
    # Re-planning adds little to a round that has either of these already, and much to any other.
    if can_move and (features.delays or (features.soft_limits and features.hard_limits)):
        features = features._replace(replanning=True, soft_limits=True, delays=True)
    return Shape(
        slots=slots,
        routes=routes,
        visit_places=slots if is_small else room_for(len(visited), 4 * LANES),
        bases=2 * routes if is_small else room_for(len(bases), LANES),
        has_breaks=whole.break_room > 0,
        breaks_at_visits="break_at_visit" in day.extensions,
        windows=power_of_two(nodes.tw_early.shape[1]),
        lags=_width(lags) if lags > 1 or has_teams_and_links else lags,
        spans=spans and power_of_two(spans),
        same_customer=same_customer and min(_width(same_customer), slots),
        can_move=can_move,
        same_series=same_series and _width(same_series),
        features=features,
    )


def _sizes_for(slots: int, routes: int) -> tuple[int, int]:
    for most_slots, fewest_routes in _SMALL_SIZES:
        if slots <= most_slots and routes <= 4 * most_slots:
            return most_slots, max(power_of_two(routes), fewest_routes)
    return room_for(slots, 4 * LANES), room_for(routes, LANES)


def watched_spans(day: Horizon, can_move: bool) -> int:
    """Of a worker's availability. If no visit moves, it is priced once and for all instead."""
    minds_availability = day.weights.availability > 0 or day.rules.firm_availability
    return max(len(w.availability) for w in day.workers) if can_move and minds_availability else 0


def features_of(day: Horizon, nodes: Nodes, context: Context, spans: int) -> Features:
    """Only those that it cannot do without."""
    weights, used, rests = day.weights, day.extensions, context.rest is not None
    has_limits = any(w.least_minutes or w.max_week_minutes is not None for w in context.contracts)
    is_replanning = bool(nodes.move_rate.any())
    is_firm = spans > 0 and day.rules.firm_availability
    opted_in = {name for name, it in ALL_TERMS.items() if it.is_opt_in and getattr(weights, name)}
    opted_in |= {name for name in OPT_IN_FIELDS if name in used}
    opted_in |= {"start_step"} if day.start_step else set()
    opted_in |= {"max_days"} if context.rest_days else set()
    has_targets = is_replanning or not opted_in.isdisjoint(("drift", "off_time"))
    has_guarantees = not opted_in.isdisjoint(("min_day_minutes", "soft_minimum"))
    has_spans = any(limit.gains_by_delay and limit.field in used for limit in LIMITS)
    return Features(
        soft_limits=has_targets or bool((nodes.tw_late < nodes.max_start).any()),
        hard_limits=is_firm or rests or bool((nodes.max_start < ticks.LAST_START).any()),
        delays=has_targets or weights.waiting > 0 or "break_after" in used or has_spans,
        idling=weights.worst_idle > 0 and any(worker.shift for worker in day.workers),
        hours=has_limits or has_guarantees or weights.imbalance > 0,
        replanning=is_replanning,
        optional="skip_cost" in used or "group" in used or day.rules.whole_visits,
        firm=is_firm,
        travel_factors="travel_factor" in used,
        paid_travel=day.rules.paid_travel,
        spans=has_spans,
        long_gaps=weights.waiting > 0 and "long_gap" in used,
        week=bool(context.dates),
        rests=rests,
        opted_in=frozenset(opted_in),
    )


def _width(count: int) -> int:
    return max(power_of_two(count), _USUAL_WIDTH)


def power_of_two(count: int) -> int:
    return 1 << max(count - 1, 0).bit_length()
