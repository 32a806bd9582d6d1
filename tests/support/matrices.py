"""Putting one case of a matrix in the quick set, and the others in the slow one."""

import pytest


def first_is_quick(cases, quick=1):
    """For `parametrize`. A case is a tuple of values, or one value."""
    cases = [case if isinstance(case, tuple) else (case,) for case in cases]
    slow = [pytest.param(*case, marks=pytest.mark.slow) for case in cases[quick:]]
    return [pytest.param(*case) for case in cases[:quick]] + slow
