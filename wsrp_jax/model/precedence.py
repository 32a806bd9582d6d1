"""Visits that follow one another."""

import math
from collections.abc import Iterator, Sequence

from wsrp_jax.model.records import Visit


def circles(visits: Sequence[Visit]) -> Iterator[list[str]]:
    """The ids round each circle of links, each after the next."""
    follows = {visit.id: visit.after for visit in visits}
    seen: set[str] = set()
    for visit in visits:
        path: list[str] = []
        name: str | None = visit.id
        while name is not None and name in follows and name not in seen:
            seen.add(name)
            path.append(name)
            name = follows[name]
        if name is not None and name in path:
            yield path[path.index(name) :]


def links(visits: Sequence[Visit]) -> list[tuple[Visit, Visit]]:
    """Each (earlier, later) pair of these visits in which the later is `after` the earlier."""
    by_id: dict[str | None, Visit] = {visit.id: visit for visit in visits}
    return [(by_id[visit.after], visit) for visit in by_id.values() if visit.after in by_id]


def clusters(visits: Sequence[Visit]) -> list[list[Visit]]:
    """Every visit, together with those that links and groups tie it to."""
    cluster_of = {visit.id: [visit] for visit in visits}
    founders = {visit.group: visit for visit in visits}
    in_groups = [(founders[visit.group], visit) for visit in visits if visit.group is not None]
    for pair in (*links(visits), *in_groups):
        smaller, larger = sorted((cluster_of[visit.id] for visit in pair), key=len)
        if smaller is not larger:
            larger += smaller
            cluster_of |= {visit.id: larger for visit in smaller}
    return list({id(cluster): cluster for cluster in cluster_of.values()}.values())


def gaps_from_others(visits: Sequence[Visit]) -> dict[str, list[tuple[Visit, float, float]]]:
    """By a linked visit's id: each other one, and the least and most that it starts after that."""
    gaps: dict[str, list[tuple[Visit, float, float]]] = {}
    for earlier, later in links(visits):
        most = math.inf if later.max_gap is None else later.max_gap
        gaps.setdefault(later.id, []).append((earlier, later.min_gap, most))
        gaps.setdefault(earlier.id, []).append((later, -most, -later.min_gap))
    return gaps
