"""Refusing to use JAX in a process that was forked after JAX had started, where it would hang."""

import os
import sys

from wsrp_jax.errors import InputError

_lost_its_threads = False


def watch_for_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_note_fork)


def check_not_forked() -> None:
    if _lost_its_threads:
        raise InputError(
            "this process was forked after JAX had started, so JAX would hang in it; use "
            'multiprocessing.get_context("spawn"), or wsrp_jax.sweep'
        )


def _note_fork() -> None:
    global _lost_its_threads
    # JAX has no public way to ask that would not itself start a backend.
    _lost_its_threads = bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))
