"""The methods by name. Imports nothing heavy, so the command line can list them."""

from typing import Literal

from wsrp_jax.ga_common.names import Method

AnyMethod = Literal["auto", "lns", Method]
