"""XLA's GPU compiler, for an H100 that is not there. It needs the `gpu-compiler` extra."""

import re
from importlib.util import find_spec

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
_NO_KERNEL = {"bitcast", "constant", "get-tuple-element", "opt-barrier", "parameter", "tuple"}


def has_compiler():
    return bool(find_spec("jax_plugins") and find_spec("jax_plugins.xla_cuda13"))


def compile_for_gpu(function, *static, arguments, options=None):
    """A jitted function, given its static arguments and then arrays, or only their shapes."""
    jax.devices()  # Loads the plugin.
    topology = topologies.get_topology_desc(
        platform="cuda", target_config=_DEVICE, topology="1x1x1"
    )
    place = jax.sharding.make_single_device_sharding(topology.devices[0])
    shapes = jax.tree.map(
        lambda a: jax.ShapeDtypeStruct(a.shape, a.dtype, sharding=place), arguments
    )
    # Earlier releases ask a real device how much room this sort needs.
    sort = {"xla_gpu_enable_cub_radix_sort": jax.__version_info__ >= (0, 12)}
    return function.lower(*static, *shapes).compile(sort | (options or {}))


def launches_in_loops(program):
    """The kernels in each loop's (condition, body), those of its inner loops aside."""
    text, launches = program.as_text(), {}
    for name, lines in re.findall(r"^%([\w.\-]+) \(.*?\{$(.*?)^\}", text, re.M | re.S):
        kinds = re.findall(r"^ +(?:ROOT )?%\S+ = .*? ([a-z][a-z\-]*)\(", lines, re.M)
        launches[name] = sum(kind not in {*_NO_KERNEL, "while"} for kind in kinds)
    loops = re.findall(r" while\(.*condition=%([\w.\-]+), body=%([\w.\-]+)", text)
    return [(launches[condition], launches[body]) for condition, body in loops]
