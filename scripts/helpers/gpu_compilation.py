"""Compile a kernel for a GPU that this machine lacks, and read its cost from XLA's output.

It needs the CUDA plugin at JAX's version, and ptxas. Nothing is run. The cost is read from the
optimised HLO, which is the text of the program that XLA has compiled.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
from jax.experimental import topologies

LAUNCH_MICROSECONDS = 1.5  # the assumed overhead of each kernel launch
COMMON_PROPERTIES = {
    "threads_per_block_limit": 1024,
    "threads_per_warp": 32,
    "threads_per_core_limit": 2048,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 65535,
    "block_dim_limit_z": 65535,
    "registers_per_core_limit": 65536,
    "registers_per_block_limit": 65536,
    "shared_memory_per_block": 49152,
    "device_memory_size": 84_942_979_072,
    "driver_version": '"13.0.0"',
    "runtime_version": '"13.0.0"',
}
# The figures come from XLA's own descriptions of these two GPUs.
GPUS = {
    "NVIDIA H100 80GB HBM3": {
        "shared_memory_per_block_optin": 232_448,
        "shared_memory_per_core": 233_472,
        "core_count": 132,
        "fpus_per_core": 128,
        "clock_rate_ghz": 1.98,
        "memory_bandwidth": 3_352_320_000_000,
        "l2_cache_size": 52_428_800,
        "cuda_compute_capability": "{ major: 9 feature_extension: ACCELERATED_FEATURES }",
    },
    "NVIDIA A100-SXM4-80GB": {
        "shared_memory_per_block_optin": 166_912,
        "shared_memory_per_core": 167_936,
        "core_count": 108,
        "fpus_per_core": 64,
        "clock_rate_ghz": 1.41,
        "memory_bandwidth": 2_039_040_000_000,
        "l2_cache_size": 41_943_040,
        "cuda_compute_capability": "{ major: 8 }",
    },
}
H100, A100 = GPUS
# The HLO operations that launch a kernel.
LAUNCHING_OPERATIONS = (
    "fusion",
    "copy",
    "sort",
    "custom-call",
    "copy-start",
    "fusion-start",
    "async-start",
)
# One line of HLO. The groups are the operation, and its operands and attributes.
INSTRUCTION = re.compile(r"^\s+(?:ROOT )?%\S+ = .*? ([a-z][\w-]*)\((?=%|\))(.*)$", re.MULTILINE)
# In the attributes of a loop, branch or call: the list of the computations that it runs.
CALLEES = re.compile(r"(?:body=|computation=|to_apply=|computations={)([^ }]+(?: %[^ }]+)*)")


class KernelCost(NamedTuple):
    """The cost of one call of a kernel.

    A loop with a known trip count is counted once for each iteration. Any other loop is counted
    only once.
    """

    launches: int
    microseconds: float  # XLA's estimate for the fusions; it has none for copies and sorts
    host_waits: int  # loops and branches whose condition the host must fetch from the device
    megabytes: float = 0.0  # of arguments, results and scratch memory

    @property
    def modelled_microseconds(self) -> float:
        """XLA's estimate, plus a fixed time for each launch."""
        return self.microseconds + LAUNCH_MICROSECONDS * self.launches


def cost_on(gpu: str, kernel: Callable[..., Any], arguments: Any) -> KernelCost:
    """Compile a kernel for one of `GPUS`, and return the cost of calling it on such arguments."""
    sharding = jax.sharding.SingleDeviceSharding(_absent_device(gpu))
    shapes = jax.tree.map(
        lambda array: jax.ShapeDtypeStruct(array.shape, array.dtype, sharding=sharding), arguments
    )
    # XLA's cost model has no table for an A100.
    options = {"xla_gpu_collect_cost_model_stats": gpu == H100}
    compiled: Any = jax.jit(kernel).lower(*shapes).compile(options)
    memory = compiled.memory_analysis()
    total_bytes = (
        memory.argument_size_in_bytes + memory.output_size_in_bytes + memory.temp_size_in_bytes
    )
    return cost_of_hlo(compiled.as_text())._replace(megabytes=total_bytes / 1e6)


def _absent_device(gpu: str) -> jax.Device:
    """Return a device that can be compiled for, from a description of its hardware."""
    properties = COMMON_PROPERTIES | GPUS[gpu]
    properties_text = " ".join(f"{name}: {value}" for name, value in properties.items())
    target = (
        f'gpu_device_info {{ {properties_text} }} platform_name: "CUDA" '
        f'runtime_version {{ major: 13 }} device_description_str: "{gpu}"'
    )
    topology = topologies.get_topology_desc(platform="cuda", target_config=target, topology="1x1x1")
    return topology.devices[0]


def cost_of_hlo(text: str, computation: str | None = None) -> KernelCost:
    """Return the cost of a computation in optimised HLO, with all that it calls.

    By default that is the entry computation.
    """
    launches = 0
    microseconds = 0.0
    host_waits = 0
    for operation, attributes in INSTRUCTION.findall(_body_of(text, computation)):
        if operation in LAUNCHING_OPERATIONS:
            launches += 1
        if estimate := re.search(r'"exec_time_us":([\d.e+-]+)', attributes):
            microseconds += float(estimate[1])
        if operation not in ("while", "conditional", "call"):
            continue
        trip_count = re.search(r'known_trip_count":{"n":"(\d+)', attributes)
        iterations = int(trip_count[1]) if trip_count else 1
        if operation != "call" and not trip_count:
            host_waits += 1
        for callee in re.findall(r"%([\w.-]+)", " ".join(CALLEES.findall(attributes))):
            callee_cost = cost_of_hlo(text, callee)
            launches += iterations * callee_cost.launches
            microseconds += iterations * callee_cost.microseconds
            host_waits += iterations * callee_cost.host_waits
    return KernelCost(launches, microseconds, host_waits)


def _body_of(text: str, computation: str | None) -> str:
    opening = "ENTRY" if computation is None else f"%{re.escape(computation)} "
    return re.findall(rf"^{opening}.*?^}}", text, re.MULTILINE | re.DOTALL)[0]
