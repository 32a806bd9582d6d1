"""The estimate's arithmetic, on programs small enough to price by hand."""

import jax
import jax.numpy as jnp
import pytest

from experiments.gpu_model import Loop, charges
from tests.support.days import ROOT

PROGRAM = """
%light (p: s32[8]) -> s32[8] {
  ROOT %sum = s32[8]{0} add(%p, %p)
}
%scattered_reads (p: s32[100], q: s32[837500,1]) -> s32[837500] {
  %table = s32[100]{0} parameter(0)
  ROOT %read = s32[837500]{0} gather(%table, %q), slice_sizes={1}
}
%row_writes (p: s32[9000000,16]) -> s32[9000000,16] {
  %rows = s32[335000,16]{1,0} parameter(2)
  ROOT %write = s32[9000000,16]{1,0} scatter(%p, %q, %rows), update_window_dims={1}
}
%test (p: s32[8]) -> pred[] {
  ROOT %t = pred[] fusion(%p), calls=%light, backend_config={"exec_time_us":1}
}
%trip (p: s32[8]) -> s32[8] {
  ROOT %f = s32[8]{0} fusion(%p), calls=%light, backend_config={"exec_time_us":10}
}
ENTRY %main (p: s32[8]) -> s32[8] {
  %p = s32[8]{0} parameter(0)
  ROOT %it = LINE
}
"""
TIMED = 'backend_config={"exec_time_us":0.5,"compute_time_us":0.1}'
LOOP = "s32[8]{0} while(%p), condition=%test, body=%trip"


@pytest.mark.parametrize(
    ("line", "microseconds", "launches"),
    [
        (f"s32[8]{{0}} fusion(%p), calls=%light, {TIMED}", 3 + 0.5, 1),
        (LOOP + ', backend_config={"known_trip_count":{"n":"5"}}', 5 * (3 + 10), 5),
        # Entered twice for seven trips in all, so it is tested nine times.
        (LOOP + ', metadata={op_name="jit(f)/vmap(mine)/while"}', 7 * 13 + 9 * (15 + 3 + 1), 16),
        ("s16[837500]{0} copy(%p)", 3 + 1, 1),  # 3.35 MB, read and written
        (f"s32[837500]{{0}} fusion(%p), calls=%scattered_reads, {TIMED}", 3 + 32 / 10, 1),
        (f"s32[9000000,16]{{1,0}} fusion(%p), calls=%row_writes, {TIMED}", 3 + 3 * 64 / 10, 1),
    ],
)
def test_a_program_costs_its_kernels_launches_and_waits(line, microseconds, launches):
    found = charges(PROGRAM.replace("LINE", line), {"mine": Loop(entries=2, trips=7)})
    assert sum(charge.microseconds for charge in found) == pytest.approx(microseconds)
    assert sum(charge.launches for charge in found) == launches


@pytest.mark.parametrize("kind", ["custom-call", "conditional"])
def test_what_cannot_be_priced_is_not_left_out(kind):
    with pytest.raises(ValueError, match=f"cannot price {kind}"):
        charges(PROGRAM.replace("LINE", f"s32[8]{{0}} {kind}(%p)"), {})


def test_nested_loops_are_counted_by_scope(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    from loop_counts import count_loops

    def triangle(size):
        def row(i):
            with jax.named_scope("cells"):
                jax.lax.while_loop(lambda j: j < i, lambda j: j + 1, 0)
            return i + 1

        with jax.named_scope("rows"):
            return jax.lax.while_loop(lambda i: i < size, row, 0)

    counts = count_loops(triangle, [(jnp.int32(5),), (jnp.int32(0),)])
    assert counts == [{"rows": (1, 5), "cells": (5, 10)}, {"rows": (1, 0), "cells": (0, 0)}]
