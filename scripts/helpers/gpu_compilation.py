"""Compiling a kernel for a GPU that is not there, and reading what XLA made of it.

It needs the CUDA plugin at JAX's version, and ptxas. Nothing is run.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
from jax.experimental import topologies

LAUNCH = 1.5  # microseconds that the model adds for each
SHARED = {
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
# The figures are those of XLA's own descriptions of these two.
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
LAUNCHING = "fusion", "copy", "sort", "custom-call", "copy-start", "fusion-start", "async-start"
INSTRUCTION = re.compile(r"^\s+(?:ROOT )?%\S+ = .*? ([a-z][\w-]*)\((?=%|\))(.*)$", re.MULTILINE)


class Cost(NamedTuple):
    """Of one call. A loop of known length counts every round, and any other loop one."""

    launches: int
    microseconds: float  # XLA's estimate for the fusions; it has none for copies and sorts
    waits: int  # loops and branches whose course the host must fetch from the device
    megabytes: float = 0.0  # of arguments, results and scratch

    @property
    def modelled(self) -> float:
        return self.microseconds + LAUNCH * self.launches


def compiled_text(gpu: str, kernel: Callable[..., Any], arguments: Any) -> tuple[str, float]:
    figures = " ".join(f"{name}: {value}" for name, value in (SHARED | GPUS[gpu]).items())
    target = (
        f'gpu_device_info {{ {figures} }} platform_name: "CUDA" runtime_version {{ major: 13 }} '
        f'device_description_str: "{gpu}"'
    )
    topology = topologies.get_topology_desc(platform="cuda", target_config=target, topology="1x1x1")
    place = jax.sharding.SingleDeviceSharding(topology.devices[0])
    shapes = jax.tree.map(
        lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=place), arguments
    )
    # XLA's cost model has no table for an A100.
    options = {"xla_gpu_collect_cost_model_stats": gpu == H100}
    compiled = jax.jit(kernel).lower(*shapes).compile(options)
    memory = compiled.memory_analysis()
    held = memory.argument_size_in_bytes + memory.output_size_in_bytes + memory.temp_size_in_bytes
    return compiled.as_text(), held / 1e6


def cost_on(gpu: str, kernel: Callable[..., Any], arguments: Any) -> Cost:
    text, megabytes = compiled_text(gpu, kernel, arguments)
    return cost_of(text)._replace(megabytes=megabytes)


def cost_of(text: str, name: str | None = None) -> Cost:
    """Of one computation in optimised HLO, with all that it calls."""
    opening = "ENTRY" if name is None else f"%{re.escape(name)} "
    body = re.search(rf"^{opening}.*?^}}", text, re.MULTILINE | re.DOTALL)[0]
    launches, microseconds, waits = 0, 0.0, 0
    for kind, rest in INSTRUCTION.findall(body):
        launches += kind in LAUNCHING
        if estimate := re.search(r'"exec_time_us":([\d.e+-]+)', rest):
            microseconds += float(estimate[1])
        if kind in ("while", "conditional", "call"):
            known = re.search(r'known_trip_count":{"n":"(\d+)', rest)
            rounds, waits = int(known[1]) if known else 1, waits + (kind != "call" and not known)
            listed = re.findall(
                r"(?:body=|computation=|to_apply=|computations={)([^ }]+(?: %[^ }]+)*)", rest
            )
            for inner in (
                cost_of(text, each) for each in re.findall(r"%([\w.-]+)", " ".join(listed))
            ):
                launches += rounds * inner.launches
                microseconds += rounds * inner.microseconds
                waits += rounds * inner.waits
    return Cost(launches, microseconds, waits)
