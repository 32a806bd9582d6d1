"""Workforce scheduling and routing for home care. docs/reference/api.md describes its names."""

from wsrp_jax.runtime.process import end_quietly_if_a_command

end_quietly_if_a_command()  # First, since Ctrl-C may come during any import.

# ruff: noqa: E402
import lazy_loader

from wsrp_jax.runtime.process import compile_loops_whole, watch_for_forks
from wsrp_jax.version import __version__ as __version__

# __init__.pyi lists the names. Each loads on first use, so a command starts without JAX or pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

compile_loops_whole()
watch_for_forks()
