"""The best plan of a small day by trying every route, scored by the checker alone."""

from itertools import combinations

import wsrp_jax as wsrp


def breaks_a_rule(day, score):
    """Double-booking, an unqualified worker or a passed maximum; not empty slots or short hours."""
    return any(
        violation.term in ("conflicts", "unqualified") or "s maximum of" in violation.message
        for violation in score.violations
    )


def optimum(day, may_take=lambda worker, visits: True, extra=lambda worker, visits: 0):
    """The least f(S), plus each worker's `extra`, over the plans that break no rule."""
    names = [visit.id for visit in day.visits]
    nobody = wsrp.score(day, wsrp.Plan(day.name, {})).objective
    best = {tuple(visit.workers_required for visit in day.visits): nobody}  # by slots still empty
    for worker in (worker.id for worker in day.workers):
        routes = []
        for size in range(len(names) + 1):
            for visits in combinations(names, size):
                if may_take(worker, visits):
                    score = wsrp.score(day, wsrp.Plan(day.name, {v: [worker] for v in visits}))
                    if not breaks_a_rule(day, score):
                        routes.append((visits, score.objective - nobody + extra(worker, visits)))
        extended = {}
        for empty, value in best.items():
            for visits, added in routes:
                left = tuple(
                    count - (name in visits) for name, count in zip(names, empty, strict=True)
                )
                if min(left) >= 0:
                    extended[left] = min(extended.get(left, float("inf")), value + added)
        best = extended
    return min(best.values())
