"""Running on a mesh of devices, each of which works on its own runs and asks nothing of others."""

from collections.abc import Callable, Sequence
from itertools import compress, starmap
from typing import Any, TypeVar

import jax
from jax import Array, lax
from jax.sharding import PartitionSpec

T = TypeVar("T")
_Names = tuple[str, ...] | None  # of the mesh's axes that one axis of an array is split over
_Axes = tuple[_Names, ...]  # for each leading axis of an array


def varying_together(tree: T, *others: Any) -> T:
    """Under `shard_map`: typed as varying over each mesh axis that any leaf, or `others`, does.

    A loop's carry must keep its type, and a constant that it starts from varies over none.
    """
    if not jax.sharding.get_abstract_mesh().manual_axes:
        return tree

    def axes_of(leaf: Any) -> frozenset[str]:
        return jax.typeof(leaf).manual_axis_type.varying

    axes = frozenset().union(*map(axes_of, jax.tree.leaves((tree, others))))

    def cast(leaf: Any) -> Any:
        missing = tuple(axes - axes_of(leaf))
        return lax.pcast(leaf, missing, to="varying") if missing else leaf

    return jax.tree.map(cast, tree)


def mulhi(a: Array, b: Array) -> Array:
    """`lax.mulhi` for uint32, which JAX 0.10 cannot lower under `shard_map`."""
    if jax.__version_info__ >= (0, 12) or not jax.sharding.get_abstract_mesh().manual_axes:
        return lax.mulhi(a, b)
    (a_high, a_low), (b_high, b_low) = (a >> 16, a & 0xFFFF), (b >> 16, b & 0xFFFF)
    middle = a_high * b_low + (a_low * b_low >> 16)
    return a_high * b_high + (middle >> 16) + (a_low * b_high + (middle & 0xFFFF) >> 16)


def on_each_device(function: Callable[..., T], *arguments: Any) -> T:
    """function(*arguments) for one run, under whatever mesh its caller's arrays are on.

    Under `vmap`, a loop goes on while any run needs it, and lockstep pools the runs. Across a mesh
    both would take collectives, so there the `vmap` is moved inside a `shard_map`.
    """
    leaves, structure = jax.tree.flatten(varying_together(arguments))

    def of_leaves(*leaves: Any) -> T:
        return varying_together(function(*jax.tree.unflatten(structure, leaves)), leaves)

    for mesh in (jax.typeof(leaf).sharding.mesh for leaf in leaves):
        if mesh.size > 1 and not mesh.manual_axes:
            return _by_shard(of_leaves, mesh, [()] * len(leaves), ())(*leaves)
    return of_leaves(*leaves)


def _by_shard(function: Callable[..., T], mesh: Any, given: list[_Axes], made: _Axes) -> Any:
    """given: for each argument of the function. made: for all its results."""
    split = {name for axes in made if axes for name in axes}

    specs: dict[str, Any] = {
        "in_specs": tuple(starmap(PartitionSpec, given)),
        "out_specs": PartitionSpec(*made),
    }

    def on_the_mesh(*leaves: Any) -> T:
        run = (
            jax.shard_map(function, **specs, axis_names=split, check_vma=False)
            if split
            else function
        )
        if mesh.explicit_axes:  # Inside one run nothing is split, so there is nothing to check.
            run = jax.sharding.auto_axes(run, out_sharding=specs["out_specs"])
        with jax.sharding.use_abstract_mesh(mesh):
            return run(*leaves)

    def over_runs(runs: int, is_batched: Sequence[bool], *leaves: Any) -> Any:
        axes = _axes_of_runs(mesh, runs, [*compress(leaves, is_batched)], split)
        wider = [
            ((axes,) if is_so else ()) + own for own, is_so in zip(given, is_batched, strict=True)
        ]
        vmapped = jax.vmap(function, tuple(0 if is_so else None for is_so in is_batched))
        results = _by_shard(vmapped, mesh, wider, (axes, *made))(*leaves)
        return results, jax.tree.map(lambda _: True, results)

    by_shard: Any = jax.custom_batching.custom_vmap(on_the_mesh)
    by_shard.def_vmap(over_runs)
    return by_shard


def _axes_of_runs(mesh: Any, runs: int, batched: list[Any], taken: set[str]) -> _Names:
    """As the arrays' types say. For automatic axes they do not, so runs spread if they divide."""
    if not mesh.explicit_axes:
        return mesh.axis_names if runs % mesh.size == 0 and not taken else None
    axes = next(filter(None, (jax.typeof(leaf).sharding.spec[0] for leaf in batched)), None)
    return (axes,) if isinstance(axes, str) else axes
