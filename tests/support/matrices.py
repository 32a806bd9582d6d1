"""Putting one case of a matrix in the quick set, and the others in the slow one."""

import pytest


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def first_is_quick(cases, quick=1):
    """For `parametrize`. A case is a tuple of values, or one value."""
    cases = [case if isinstance(case, tuple) else (case,) for case in cases]
    return [pytest.param(*case) for case in cases[:quick]] + [slow(*case) for case in cases[quick:]]
