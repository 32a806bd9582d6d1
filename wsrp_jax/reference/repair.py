"""The repair operators: section 4.2 of the paper."""

from collections import defaultdict

from wsrp_jax.model.plan import EMPTY
from wsrp_jax.reference.draws import Draws
from wsrp_jax.reference.objective import Day, Genes, routes_of


def tcr(draws: Draws, day: Day, genes: Genes) -> Genes:
    """Time conflict reduction."""
    genes = list(genes)
    for slot, worker in enumerate(genes):
        if any(genes[earlier] == worker and day.clash[earlier, slot] for earlier in range(slot)):
            others = [other for other in range(len(day.most_minutes)) if other != worker]
            choices = [other for other in others if day.preferred[slot, other]] or others
            if choices:
                genes[slot] = choices[draws.below(slot, len(choices))]
    return genes


def wsr(draws: Draws, day: Day, genes: Genes) -> Genes:
    """Worker suitability repair."""
    genes = list(genes)
    slots_of = defaultdict(list, routes_of(genes))

    def spare_minutes(worker: int) -> int:
        return int(day.most_minutes[worker] - sum(day.minutes[held] for held in slots_of[worker]))

    def is_suitable(worker: int, slot: int) -> bool:
        return (
            worker != EMPTY
            and day.qualified[slot, worker]
            and spare_minutes(worker) >= 0
            and not any(day.clash[held, slot] for held in slots_of[worker] if held < slot)
        )

    def could_take(worker: int, slot: int) -> bool:
        has_time = spare_minutes(worker) >= day.minutes[slot]
        return has_time and not any(day.clash[held, slot] for held in slots_of[worker])

    for slot, worker in enumerate(genes):
        if is_suitable(worker, slot):
            continue
        qualified = day.qualified[slot].nonzero()[0].tolist()
        offset = draws.below(slot, len(qualified))
        for other in qualified[offset:] + qualified[:offset]:
            if other != worker and could_take(other, slot):
                slots_of[worker] = [held for held in slots_of[worker] if held != slot]
                slots_of[other].append(slot)
                genes[slot] = other
                break
    return genes
