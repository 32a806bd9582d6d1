"""The repair operators: the two of section 4.2 of the paper, and cheapest insertion."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from wsrp_jax.ga_common.fixed_point import (
    BLINK,
    DEAREST,
    LISTED_A_ROUND,
    NEAR_TRIED,
    SCALE_BITS,
    SMALLEST_SCALE,
    STRIDES,
)
from wsrp_jax.model.plan import EMPTY
from wsrp_jax.model.terms import TERMS
from wsrp_jax.reference.draws import Draws
from wsrp_jax.reference.objective import Day, Genes, routes_of


def tcr(draws: Draws, day: Day, genes: Genes) -> Genes:
    """Time conflict reduction."""
    genes = list(genes)
    for slot, worker in enumerate(genes):
        held = (earlier for earlier in range(slot) if genes[earlier] == worker != EMPTY)
        if any(day.clash[earlier, slot] for earlier in held):
            others = [other for other in range(len(day.most_minutes)) if other != worker]
            choices = [other for other in others if day.preferred[slot, other]] or others
            if choices:
                genes[slot] = choices[draws.below(slot, len(choices))]
    return genes


def wsr(draws: Draws, day: Day, genes: Genes) -> Genes:
    """Worker suitability repair."""
    genes = list(genes)
    slots_of = defaultdict(list, routes_of(genes))
    for slot, worker in enumerate(genes):
        if _is_suitable(day, worker, slots_of[worker], slot):
            continue
        qualified = day.qualified[slot].nonzero()[0].tolist()
        offset = draws.below(slot, len(qualified))
        for other in qualified[offset:] + qualified[:offset]:
            if other != worker and _could_take(day, other, slots_of[other], slot):
                slots_of[worker] = [held for held in slots_of[worker] if held != slot]
                slots_of[other].append(slot)
                genes[slot] = other
                break
    return genes


def insertion(draws: Draws, day: Day, genes: Genes) -> Genes:
    """Empty the unsuitable slots, and give each in turn to the cheapest candidate who fits."""
    routes = routes_of(genes)
    genes = [
        worker if _is_suitable(day, worker, routes.get(worker, []), slot) else EMPTY
        for slot, worker in enumerate(genes)
    ]
    routes = defaultdict(list, routes_of(genes))
    lacking = (
        day.least_minutes[one] > sum(day.minutes[routes[one]])
        for one in day.least_minutes.nonzero()[0].tolist()
    )
    tries_all, empty = any(lacking), [slot for slot, worker in enumerate(genes) if worker == EMPTY]
    first, stride = draws.below(0, len(empty)), STRIDES[draws.below(1, len(STRIDES))]
    for slot in (empty[(first + turn * stride) % len(empty)] for turn in range(len(empty))):
        candidates = [genes[near] for near in day.neighbourhood.near[slot, 1 : 1 + NEAR_TRIED]]
        left, best = day.neighbourhood.cheapest[slot, : day.qualified[slot].sum()].tolist(), EMPTY
        while left and (
            tries_all
            or best == EMPTY
            or day.unavailable[slot, best] > day.unavailable[slot, left[0]]
        ):
            candidates, left = candidates + left[:LISTED_A_ROUND], left[LISTED_A_ROUND:]
            able = (one for one in sorted({*candidates} - {EMPTY}) if day.qualified[slot, one])
            free = [one for one in able if _could_take(day, one, routes[one], slot)]
            best = min(
                free, key=lambda one: _added(draws, day, one, routes[one], slot), default=EMPTY
            )
        if best != EMPTY:
            genes[slot], routes[best] = best, sorted([*routes[best], slot])
    return genes


def _added(draws: Draws, day: Day, worker: int, route: list[int], slot: int) -> int:
    """What the slot would add to f(S), in a coarse scale. A short cut counts as no detour."""

    def travel(route: list[int]) -> int:
        ends = day.first_leg[route[0], worker] + day.last_leg[route[-1], worker] if route else 0
        return int(ends) + sum(int(day.leg[pair]) for pair in pairwise(route))

    def hours_lacking(route: list[int]) -> int:
        return math.ceil(max(day.least_minutes[worker] - sum(day.minutes[route]), 0) / 60)

    longer = sorted([*route, slot])
    amounts = [
        ("operational", day.pay[slot, worker]),
        ("operational", max(travel(longer) - travel(route), 0)),
        ("preference", day.shortfall[slot, worker]),
        ("availability", day.unavailable[slot, worker]),
        ("hours", hours_lacking(longer) - hours_lacking(route)),
    ]
    _, exponent = math.frexp(max(*(day.weights * day.ceilings)[:2].tolist(), SMALLEST_SCALE))
    scale = np.float32(2.0 ** (SCALE_BITS + 1 - exponent))
    prices = dict(zip(TERMS, day.weights[: len(TERMS)] * day.units * scale, strict=True))
    products = (np.float32(amount) * prices[term] for term, amount in amounts)
    is_overlooked = draws.below((slot + 1) * 2**16 + worker, BLINK) == 0
    return (
        sum(int(max(-DEAREST, min(each, DEAREST))) for each in products) + DEAREST * is_overlooked
    )


def _spare_minutes(day: Day, worker: int, route: list[int]) -> int:
    return int(day.most_minutes[worker] - sum(day.minutes[held] for held in route))


def _is_suitable(day: Day, worker: int, route: list[int], slot: int) -> bool:
    """For a slot on the worker's route."""
    return (
        worker != EMPTY
        and day.qualified[slot, worker]
        and _spare_minutes(day, worker, route) >= 0
        and not any(day.clash[held, slot] for held in route if held < slot)
    )


def _could_take(day: Day, worker: int, route: list[int], slot: int) -> bool:
    has_time = _spare_minutes(day, worker, route) >= day.minutes[slot]
    return has_time and not any(day.clash[held, slot] for held in route)


REPAIRS = {"tcr": tcr, "wsr": wsr, "insertion": insertion}
