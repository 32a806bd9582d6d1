"""Compile a JAX program for an H100 that is not there, and estimate its time. Nothing is measured.

XLA's own GPU compiler builds the program, and its own cost model times each fused kernel. The
constants below price what that model leaves out. docs/internals/accelerators.md has them all.
Needs the `estimate` extra.
"""

import math
import re
from collections.abc import Iterator, Mapping
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import jax
from jax.experimental import topologies

# The figures are those that XLA ships for this device.
_DEVICE = """
gpu_device_info {
  cuda_compute_capability { major: 9 feature_extension: ACCELERATED_FEATURES }
  core_count: 132  fpus_per_core: 128  clock_rate_ghz: 1.98
  device_memory_size: 84942979072  memory_bandwidth: 3352320000000  l2_cache_size: 52428800
  threads_per_warp: 32  threads_per_block_limit: 1024  threads_per_core_limit: 2048
  block_dim_limit_x: 2147483647  block_dim_limit_y: 65535  block_dim_limit_z: 65535
  shared_memory_per_block: 49152  shared_memory_per_block_optin: 232448
  shared_memory_per_core: 233472
  registers_per_block_limit: 65536  registers_per_core_limit: 65536
  cub_version: "3.1.2"
}
platform_name: "CUDA"
device_description_str: "NVIDIA H100 80GB HBM3"
"""
CACHE_BYTES = 50e6  # the L2 cache
SECTOR_BYTES = 32  # the least that a read or a write moves

_FREE = {"bitcast", "constant", "get-tuple-element", "opt-barrier", "parameter", "tuple"}
_IN_PLACE = {"scatter": 2, "dynamic-update-slice": 1}  # which operand is the update


class Constants(NamedTuple):
    launch_us: float = 3.0
    host_wait_us: float = 15.0  # to learn whether a loop of unknown length goes on
    memory_bytes_a_us: float = 3.35e6
    cache_bytes_a_us: float = 2.5 * 3.35e6  # as XLA models it


USUAL = Constants()
PESSIMISTIC = Constants(5.0, 30.0, 0.8 * USUAL.memory_bytes_a_us, 0.5 * USUAL.cache_bytes_a_us)


class Loop(NamedTuple):
    """How often a loop of unknown length is entered, and its trips in all."""

    entries: float
    trips: float


class Charge(NamedTuple):
    """For one line of the program, in all its executions."""

    microseconds: float
    launches: float
    priced_by: str  # "xla", "overhead", or a rule of ours: "gather", "scatter", "sort", "copy"
    source: str  # the JAX scopes and operation that it came from


class _Op(NamedTuple):
    name: str
    shape: str
    kind: str
    rest: str

    def field(self, pattern: str) -> str:
        return found[1] if (found := re.search(pattern, self.rest)) else ""

    def block(self, role: str) -> str:
        return self.field(rf"\b{role}=%?([\w.\-]+)")

    def sizes(self, role: str) -> list[int]:
        return [*map(int, re.findall(r"\d+", self.field(rf"\b{role}=\{{(.*?)\}}")))]

    @property
    def operands(self) -> list[str]:
        return re.findall(r"%([\w.\-]+)", self.rest.split(")")[0])

    @property
    def dimensions(self) -> list[int]:
        """Of its first array."""
        return [*map(int, re.findall(r"\d+", self.shape.split("[")[1].split("]")[0]))]

    @property
    def bytes(self) -> float:
        arrays = re.findall(r"[a-z]+(\d*)\[([\d,]*)\]", self.shape)
        return sum(
            int(bits or 8) / 8 * math.prod(map(int, re.findall(r"\d+", dimensions)))
            for bits, dimensions in arrays
        )


def has_compiler() -> bool:
    return bool(find_spec("jax_plugins") and find_spec("jax_plugins.xla_cuda13"))


def compile_for_gpu(
    function: Any, *static: Any, arguments: tuple[Any, ...], devices: int = 1
) -> jax.stages.Compiled:
    """A jitted function, given its static arguments and then arrays, or only their shapes.

    With several devices, it is one program under `shard_map`, in which each has such arguments.
    """
    jax.devices()  # Loads the plugin.
    topology = topologies.get_topology_desc(
        platform="cuda", target_config=_DEVICE, topology=f"1x1x{devices}"
    )
    place, leading = jax.sharding.make_single_device_sharding(topology.devices[0]), ()
    if devices > 1:
        mesh, leading = jax.sharding.Mesh(topology.devices, ("runs",)), (devices,)
        place = jax.NamedSharding(mesh, jax.P("runs"))
        function, static = _sharded(partial(function, *static), mesh, len(arguments)), ()
    shapes = jax.tree.map(
        lambda a: jax.ShapeDtypeStruct((*leading, *a.shape), a.dtype, sharding=place), arguments
    )
    options = {
        "xla_gpu_collect_cost_model_stats": True,
        # Earlier releases ask a real device how much room this sort needs. All sorts cost alike.
        "xla_gpu_enable_cub_radix_sort": jax.__version_info__ >= (0, 12),
    }
    return function.lower(*static, *shapes).compile(options)


def _sharded(function: Any, mesh: jax.sharding.Mesh, arity: int) -> Any:
    @jax.shard_map(mesh=mesh, in_specs=jax.P("runs"), out_specs=jax.P("runs"))
    def on_each_device(*shares: Any) -> Any:
        made = function(*jax.tree.map(lambda share: share[0], shares))
        return jax.tree.map(lambda part: part[None], made)

    return jax.jit(on_each_device, donate_argnums=range(arity))


def charges(text: str, loops: Mapping[str, Loop], rates: Constants = USUAL) -> list[Charge]:
    """For one call of the program whose compiled text this is.

    `loops` has each loop of unknown length, under the name of the scope that it stands in.
    """
    blocks = _parse(text)

    def walk(block: str, times: float) -> Iterator[Charge]:
        for op in blocks[block].values():
            source = op.field(r'op_name="(.*?)"') or op.kind
            if op.kind == "while" and (known := op.field(r'known_trip_count":\{"n":"(\d+)"')):
                yield from walk(op.block("body"), times * int(known))
            elif op.kind == "while":
                entries, trips = loops[scope_name(source.removesuffix("/while"))]
                yield Charge((entries + trips) * rates.host_wait_us, 0, "overhead", source)
                yield from walk(op.block("condition"), entries + trips)
                yield from walk(op.block("body"), trips)
            elif op.kind == "call":
                yield from walk(op.block("to_apply"), times)
            elif op.kind not in _FREE:
                microseconds, launches, rule = _price(op, blocks, rates)
                yield Charge(times * microseconds, 0, rule, source)
                launches *= times
                yield Charge(launches * rates.launch_us, launches, "overhead", source)

    return [*walk("ENTRY", 1)]


def scope_name(scopes: str) -> str:
    """The innermost of "jit(f)/vmap(inner)", without its transformations."""
    return scopes.split("/")[-1].split("(")[-1].rstrip(")")


def _parse(text: str) -> dict[str, dict[str, _Op]]:
    blocks: dict[str, dict[str, _Op]] = {}
    for line in text.splitlines():
        if head := re.match(r"(ENTRY )?%?([\w.\-]+) \(.*\{$", line):
            block = blocks["ENTRY" if head[1] else head[2]] = {}
        elif op := re.match(r"\s+(?:ROOT )?%?([\w.\-]+) = (.*?) ([a-z][a-z\-]*)\((.*)", line):
            block[op[1]] = _Op(*op.groups())
    return blocks


def _price(
    op: _Op, blocks: Mapping[str, Mapping[str, _Op]], rates: Constants
) -> tuple[float, int, str]:
    """Its microseconds, its launches, and the rule that priced it."""
    inside = blocks[op.block("calls")] if op.kind == "fusion" else {op.name: op}
    *_, root = inside.values()
    if op.kind == "copy":
        return 2 * op.bytes / rates.memory_bytes_a_us, 1, "copy"
    if root.kind == "sort" or "sort" in op.field(r'custom_call_target="(.*?)"'):
        # A launch and a pass over the data for each halving: more than a radix sort needs.
        passes = math.ceil(math.log2(op.dimensions[-1] + 1))
        return passes * 2 * op.bytes / rates.memory_bytes_a_us, passes, "sort"
    if not (by_xla := op.field(r'"exec_time_us":([\d.e+\-]+)')):
        raise ValueError(f"cannot price {op.kind} {op.name}, so any estimate would leave it out")

    gathers = (each for each in inside.values() if each.kind == "gather")
    gathering = sum(_gathering(each, inside, rates) for each in gathers)
    if root.kind in _IN_PLACE:
        # XLA charges for the whole buffer. It costs its own arithmetic, and the sectors it touches.
        update = inside[root.operands[_IN_PLACE[root.kind]]]
        window = root.sizes("update_window_dims") if root.kind == "scatter" else [-1]
        touched = _sectors(update, math.prod((update.dimensions or [1])[axis] for axis in window))
        computing = float(op.field(r'"compute_time_us":([\d.e+\-]+)'))
        moving = (update.bytes + 2 * touched) / rates.memory_bytes_a_us
        return max(computing, moving + gathering), 1, "scatter"
    return max((float(by_xla), 1, "xla"), (gathering, 1, "gather"))


def _gathering(gather: _Op, block: Mapping[str, _Op], rates: Constants) -> float:
    """XLA charges for the bytes wanted, but scattered reads move whole sectors."""
    is_cached = block[gather.operands[0]].bytes < CACHE_BYTES
    touched = _sectors(gather, math.prod(gather.sizes("slice_sizes")))
    return touched / (rates.cache_bytes_a_us if is_cached else rates.memory_bytes_a_us)


def _sectors(op: _Op, elements_a_piece: int) -> float:
    """The bytes that move if its array is in scattered pieces."""
    pieces = math.prod(op.dimensions) / elements_a_piece
    return pieces * SECTOR_BYTES * math.ceil(op.bytes / pieces / SECTOR_BYTES)
