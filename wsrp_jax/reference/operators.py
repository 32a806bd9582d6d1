"""The crossovers and mutations: those of section 4.3 of the paper, and the memetic method's."""

import sys
from collections import Counter
from collections.abc import Callable, Container, Mapping

from wsrp_jax.ga_common import stages as table
from wsrp_jax.ga_common.fixed_point import MOST_ROUTES, MOST_STRINGS, NEAR, TAKERS_TRIED
from wsrp_jax.model.plan import EMPTY
from wsrp_jax.reference.draws import Draws, segment, two_positions
from wsrp_jax.reference.objective import Day, Genes, routes_of

Children = tuple[Genes, Genes]
Crossover = Callable[[Draws, Day, Genes, Genes], Children]
Label = tuple[int, int]  # a worker, and how many times that worker came before

Mutation = Callable[[Draws, Day, Genes], Genes]


def routes(draws: Draws, day: Day, p1: Genes, p2: Genes) -> tuple[Genes, Genes]:
    """The workers whom the mate has near one slot take the mate's whole routes."""
    near = day.neighbourhood.near[draws.below(0, len(p1)), : 1 + draws.below(1, MOST_ROUTES)]

    def child(own: Genes, mate: Genes) -> Genes:
        workers = {mate[slot] for slot in near} - {EMPTY}
        kept = [EMPTY if one in workers else one for one in own]
        return [
            theirs if theirs in workers else ours for ours, theirs in zip(kept, mate, strict=True)
        ]

    return child(p1, p2), child(p2, p1)


def strings(draws: Draws, day: Day, genes: Genes) -> Genes:
    """Empty a few slots near one, and what their workers do in a stretch of the day around it."""
    seed, count = _seed(draws, day, genes), 2 + draws.below(2, MOST_STRINGS - 1)
    near = [
        seed,
        *(day.neighbourhood.near[seed, _mostly_low(draws, 5 + i, NEAR)] for i in range(1, count)),
    ]
    workers, reach = {genes[slot] for slot in near}, 3 * len(genes) // 16 + 1
    stretch = range(seed - draws.below(3, reach), seed + draws.below(4, reach) + 1)
    return [
        EMPTY if slot in near or (slot in stretch and one in workers) else one
        for slot, one in enumerate(genes)
    ]


def tails(draws: Draws, day: Day, genes: Genes) -> Genes:
    """Two workers trade all that they do from some slot on, or all that they do before it."""
    seed, heads, kind = _seed(draws, day, genes), draws.below(2, 2) == 1, draws.below(4, 5)
    cheapest, count = day.neighbourhood.cheapest[seed].tolist(), day.qualified[seed].sum()
    if count and (genes[seed] == EMPTY or day.unavailable[seed, genes[seed]]):
        emptied = [*genes[:seed], EMPTY, *genes[seed + 1 :]]
        return _cover(draws, day, emptied, seed, heads, cheapest[:count])
    if kind < 2:  # With one of the cheapest: their whole routes, or from this slot.
        cut, other = seed * kind, cheapest[_mostly_low(draws, 5, count)]
        return _traded(day, genes, (genes[seed], cut), (other, cut), heads and kind == 1)
    near = int(day.neighbourhood.near[seed, 1 + _mostly_low(draws, 3, NEAR - 1)])
    early, late = sorted([seed, near])
    cut = early if day.clash[early, late] else early + 1
    return _traded(day, genes, (genes[early], cut), (genes[late], late), heads)


def _cover(
    draws: Draws, day: Day, genes: Genes, slot: int, heads: bool, qualified: list[int]
) -> Genes:
    """Put the empty slot between one worker's head and another's tail, displacing fewest."""
    start, routes = draws.below(6, len(qualified)), routes_of(genes)
    takers = [qualified[(start + turn) % len(qualified)] for turn in range(TAKERS_TRIED)]

    def head(worker: int) -> list[int]:
        return [held for held in routes.get(worker, []) if held < slot]

    def displaced(giver: int, taker: int, by: list[int]) -> int:
        """Those of the giver's tail that clash with `by`, or that move and the taker cannot do."""
        is_unable = ~day.qualified[:, taker] | (day.unavailable[:, taker] > 0)
        return sum(
            (held > slot and any(day.clash[by, held]))
            or ((held > slot) != heads and is_unable[held])
            for held in routes.get(giver, [])
        )

    def fewest(counts: list[int], takes_the_slot: bool, counter: int) -> int:
        faults = counts + takes_the_slot * (day.unavailable[slot, takers] > 0)
        return takers[
            min(range(len(takers)), key=lambda i: (faults[i], draws.below(counter + i, 256)))
        ]

    first = fewest([sum(day.clash[slot, head(one)]) for one in takers], not heads, 16)
    counts = [
        displaced(one, first, [slot]) + (one != first) * displaced(first, one, head(one)[-1:])
        for one in takers
    ]
    second = fewest(counts, heads, 16 + TAKERS_TRIED)
    genes = _traded(day, genes, (first, slot), (second, slot), heads)
    taker = second if heads else first
    genes = [EMPTY if one == taker and day.clash[slot, at] else one for at, one in enumerate(genes)]
    return [*genes[:slot], taker, *genes[slot + 1 :]]


def _traded(
    day: Day, genes: Genes, one: tuple[int, int], other: tuple[int, int], heads: bool
) -> Genes:
    """one, other: a worker, and where their tail begins."""
    traded = list(genes)
    for (giver, cut), (taker, _) in ((one, other), (other, one)):
        for slot in range(cut) if heads else range(cut, len(genes)):
            if genes[slot] == giver != taker and EMPTY not in (giver, taker):
                traded[slot] = EMPTY if day.unavailable[slot, taker] else taker
    return traded


def _seed(draws: Draws, day: Day, genes: Genes) -> int:
    """Any slot; or the next empty one from there; or failing that, the next that is ill served."""
    start, kind = draws.below(0, len(genes)), draws.below(1, 4)
    if kind >= 2 and EMPTY in genes:
        return _next_where([one == EMPTY for one in genes], start)
    return _next_where(
        [kind == 3 and day.unavailable[pair] > 0 for pair in enumerate(genes)], start
    )


def _next_where(mask: list[bool], start: int) -> int:
    all_round = [*range(start, len(mask)), *range(start)]
    return next((slot for slot in all_round if mask[slot]), start)


def _mostly_low(draws: Draws, counter: int, bound: int) -> int:
    return draws.below(counter, bound) ** 2 // max(bound, 1)


def one_point(draws: Draws, day: Day, p1: Genes, p2: Genes) -> Children:
    cut = 1 + draws.below(0, len(p1) - 1)
    return p1[:cut] + p2[cut:], p2[:cut] + p1[cut:]


def two_point(draws: Draws, day: Day, p1: Genes, p2: Genes) -> Children:
    a, b = (1 + gap for gap in two_positions(draws, len(p1) - 1))
    return p1[:a] + p2[a:b] + p1[b:], p2[:a] + p1[a:b] + p2[b:]


def uniform(draws: Draws, day: Day, p1: Genes, p2: Genes) -> Children:
    coins = [draws.bits(word) for word in range(len(p1) // 32 + 1)]
    return _swap({i for i in range(len(p1)) if coins[i // 32] >> i % 32 & 1}, p1, p2)


def half_uniform(draws: Draws, day: Day, p1: Genes, p2: Genes) -> Children:
    differing = [i for i in range(len(p1)) if p1[i] != p2[i]]
    chosen: set[int] = set()
    for passed, i in enumerate(differing):
        still_wanted = len(differing) // 2 - len(chosen)
        if draws.below(i, len(differing) - passed) < still_wanted:
            chosen.add(i)
    return _swap(chosen, p1, p2)


def cost_based_uniform(draws: Draws, day: Day, p1: Genes, p2: Genes) -> Children:
    """Algorithm 1. An empty slot counts as available."""
    o1, o2 = [], []
    for i, (w1, w2) in enumerate(zip(p1, p2, strict=True)):
        available = [w for w in (w1, w2) if w == EMPTY or day.unavailable[i, w] == 0]
        if len(available) == 2:
            o1.append(w1)
            o2.append(w2)
        elif len(available) == 1:
            o1.append(available[0])
            o2.append(available[0])
        else:
            o1.append(w2)
            o2.append(w1)
    return o1, o2


def order(draws: Draws, day: Day, p1: Genes, p2: Genes) -> Children:
    kept = segment(draws, len(p1))
    from_its_end = [*range(kept.stop, len(p1)), *range(kept.stop)]

    def child(keeper: list[Label], donor: list[Label]) -> Genes:
        in_segment = {keeper[i] for i in kept}
        fillers = (donor[i] for i in from_its_end if donor[i] not in in_segment)
        labels = list(keeper)
        for i in from_its_end:
            if i not in kept:
                labels[i] = next(fillers)
        return [worker for worker, _ in labels]

    return child(_label(p1), _label(p2)), child(_label(p2), _label(p1))


def partially_matched(draws: Draws, day: Day, p1: Genes, p2: Genes) -> Children:
    kept = segment(draws, len(p1))

    def child(keeper: list[Label], donor: list[Label]) -> Genes:
        place_in_segment = {keeper[k]: k for k in kept}
        labels = list(keeper)
        for i, label in enumerate(donor):
            if i not in kept:
                labels[i] = label
                while labels[i] in place_in_segment:
                    labels[i] = donor[place_in_segment[labels[i]]]
        return [worker for worker, _ in labels]

    return child(_label(p1), _label(p2)), child(_label(p2), _label(p1))


def cycle(draws: Draws, day: Day, p1: Genes, p2: Genes) -> Children:
    place_in_p1 = {label: i for i, label in enumerate(_label(p1))}
    linked: list[list[int]] = [[] for _ in p1]
    for i, label in enumerate(_label(p2)):
        if label in place_in_p1:
            linked[i].append(place_in_p1[label])
            linked[place_in_p1[label]].append(i)

    chain_of: dict[int, int] = {}
    chains = 0
    for lowest in range(len(p1)):
        if lowest not in chain_of:
            reached = [lowest]
            while reached:
                i = reached.pop()
                chain_of[i] = chains
                reached += [j for j in linked[i] if j not in chain_of]
            chains += 1
    return _swap({i for i, chain in chain_of.items() if chain % 2}, p1, p2)


def _swap(positions: Container[int], p1: Genes, p2: Genes) -> Children:
    o1 = [p2[i] if i in positions else p1[i] for i in range(len(p1))]
    o2 = [p1[i] if i in positions else p2[i] for i in range(len(p1))]
    return o1, o2


def _label(genes: Genes) -> list[Label]:
    seen: Counter[int] = Counter()
    labels = []
    for worker in genes:
        labels.append((worker, seen[worker]))
        seen[worker] += 1
    return labels


def random_swap(draws: Draws, day: Day, genes: Genes) -> Genes:
    genes = list(genes)
    i, j = two_positions(draws, len(genes))
    genes[i], genes[j] = genes[j], genes[i]
    return genes


def inversion(draws: Draws, day: Day, genes: Genes) -> Genes:
    part = segment(draws, len(genes))
    return genes[: part.start] + [genes[i] for i in reversed(part)] + genes[part.stop :]


def scramble(draws: Draws, day: Day, genes: Genes) -> Genes:
    genes = list(genes)
    part = segment(draws, len(genes))
    for i in part:
        j = part.start + draws.below(2 + i, i - part.start + 1)  # the segment took draws 0 and 1
        genes[i], genes[j] = genes[j], genes[i]
    return genes


def cost_based(draws: Draws, day: Day, genes: Genes) -> Genes:
    """Algorithm 2."""
    genes = list(genes)
    i = draws.below(0, len(genes))
    preferred = day.preferred[i].nonzero()[0].tolist()
    if preferred and genes[i] not in preferred:
        genes[i] = preferred[draws.below(1, len(preferred))]
    return genes


_THIS_MODULE = sys.modules[__name__]
CROSSOVERS: Mapping[str, Crossover] = table.functions_of(table.CROSSOVERS, _THIS_MODULE)
MUTATIONS: Mapping[str, Mutation] = table.functions_of(table.MUTATIONS, _THIS_MODULE)
ALL_CROSSOVERS = table.functions_of(table.ALL_CROSSOVERS, _THIS_MODULE)
ALL_MUTATIONS = table.functions_of(table.ALL_MUTATIONS, _THIS_MODULE)
