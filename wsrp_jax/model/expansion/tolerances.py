"""A start with a tolerance as a window, and back."""

from wsrp_jax.model.records import Visit


def as_a_window(visit: Visit) -> Visit:
    if not visit.tolerance:
        return visit
    window = {
        "start": max(visit.start - visit.tolerance, 0.0),
        "latest_start": visit.start + visit.tolerance,
        "preferred_start": visit.start if visit.preferred_start is None else visit.preferred_start,
    }
    return visit.model_copy(update=window | {"tolerance": 0.0})


def as_a_tolerance(visit: Visit) -> Visit:
    """The reverse, for a window that has its preferred start in the middle."""
    if visit.preferred_start is None or visit.latest_start is None:
        return visit
    short = {"start": visit.preferred_start, "latest_start": None, "preferred_start": None}
    tolerance = visit.latest_start - visit.preferred_start
    written = visit.model_copy(update=short | {"tolerance": tolerance})
    return written if tolerance > 0 and as_a_window(written) == visit else visit
