"""Ruin and recreate as jitted pure functions. See docs/guides/search.md."""

import lazy_loader

# __init__.pyi lists the names. Each loads on first use, so that settings can be read without JAX.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
