"""What a script brings to its study's results: its own operators, and its JAX settings."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from wsrp_jax.ga_common.stages import Kind
from wsrp_jax.model.instance import Instance

if TYPE_CHECKING:
    from wsrp_jax.ga.operators.user import OwnOperator

# Those that can change what an operator computes. The built-in ones depend on none of them.
_SETTINGS = (
    "jax_enable_x64",
    "jax_default_prng_impl",
    "jax_threefry_partitionable",
    "jax_random_seed_offset",
    "jax_high_dynamic_range_gumbel",
    "jax_default_matmul_precision",
)


class OwnFunction(NamedTuple):
    """A user's stage or term, in runs of one method and population."""

    kind: Kind
    name: str
    function: Any
    method: str = "genga"
    population: int = 100

    @property
    def label(self) -> str:
        """What a function of a whole population does may depend on its size."""
        if self.kind in ("selection", "survival", "adapt"):
            return f"{self.name}, in {self.method} with {self.population}"
        return f"{self.name}, the term" if self.kind == "term" else self.name


Functions = Mapping[str, OwnFunction]  # by label


def jax_settings() -> dict[str, Any]:
    """As this thread sees them."""
    import jax

    return {name: getattr(jax.config, name, None) for name in _SETTINGS}


def settings_as_variables() -> dict[str, str]:
    """For a new process, which needs them before it unpickles an operator's arrays."""
    return {name.upper(): str(value) for name, value in jax_settings().items() if value is not None}


@contextmanager
def settings_in_this_thread(settings: Mapping[str, Any]) -> Iterator[None]:
    """A thread shares JAX's global settings, but not those that a `with` block made elsewhere."""
    import jax

    with ExitStack() as stack:
        for name, value in settings.items():
            if value != getattr(jax.config, name, None):
                stack.enter_context(getattr(jax, name.removeprefix("jax_"))(value))
        yield


def identify_all(functions: Functions, day: Instance) -> dict[str, "OwnOperator"]:
    """By label. What an operator does may depend on the day's size."""
    if not functions:
        return {}
    import jax

    from wsrp_jax.ga.pinning import identify
    from wsrp_jax.ga.problem import problem_of

    shapes = jax.eval_shape(lambda: problem_of(day, None, {}))
    return {
        label: identify(own.name, own.function, own.kind, shapes, own.method, own.population)
        for label, own in functions.items()
    }
