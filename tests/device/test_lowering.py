"""Every kernel lowers for CUDA, in float32 and with no call back to the host."""

import importlib
import pkgutil
from functools import partial

import jax
import numpy as np
import pytest

import jaxvrp.device
from jaxvrp.device.amosa import STEP_DRAWS, Chains, Plans, Rules
from jaxvrp.device.descent import Neighbourhoods
from jaxvrp.device.similarity import Arcs
from jaxvrp.device.velocity import Guides, Velocity
from tests import plain

f32, i32 = partial(np.zeros, dtype=np.float32), partial(np.zeros, dtype=np.int32)
PROBLEM = plain.on_device(plain.random_instance(0), wide=True)
TOURS, POINTS = i32((8, 26)), f32((8, 2))
ARCS, PLANS = Arcs(np.zeros((8, 12), np.int16), np.zeros((8, 12), bool)), Plans(TOURS, POINTS)
CHAINS = Chains(PLANS, TOURS, f32((8, 5, STEP_DRAWS)), i32(8))
VELOCITY = Velocity(np.zeros((8, 3, 12), np.int16), f32((8, 3, 12)), f32((8, 12)))
RULES = Rules(f32(2), i32(()), i32(()), i32(()))
# For each kernel, its arguments and its static keywords.
CALLS = {
    "evaluate": ((PROBLEM, TOURS), {}),
    "assess": ((PROBLEM, TOURS), {}),
    "descend": ((PROBLEM, TOURS, i32(()), f32(())), {"neighbourhoods": Neighbourhoods()}),
    "dominators": ((POINTS,), {}),
    "fronts": ((POINTS,), {}),
    "tournament": ((f32(8), i32((8, 2))), {}),
    "by_front": ((POINTS, np.True_), {"count": 4}),
    "by_front_and_crowding": ((POINTS,), {"count": 4}),
    "by_dominators": ((POINTS,), {"count": 4}),
    "second_is_better": ((POINTS,), {}),
    "best_remaining": ((POINTS, i32(4), np.True_), {"customers": 12}),
    "replace_neighbours": ((POINTS, i32((4, 2))), {}),
    "arcs_of": ((TOURS,), {"customers": 12}),
    "_cut_by_rarity": ((ARCS, POINTS, np.True_), {"count": 4, "sample": 6}),
    "steer": ((PROBLEM, (VELOCITY, Guides(*[TOURS] * 4), f32((8, 4, 12))), f32(4)), {}),
    "still_best": ((POINTS, POINTS), {}),
    "rung_places": ((PROBLEM, TOURS, POINTS, f32(())), {}),
    "merged": ((PLANS, PLANS, i32(())), {}),
    "anneal": ((PROBLEM, CHAINS, PLANS, f32(5), RULES), {}),
}
KERNELS = {
    name: kernel
    for module in pkgutil.iter_modules(jaxvrp.device.__path__, "jaxvrp.device.")
    for name, kernel in vars(importlib.import_module(module.name)).items()
    if isinstance(kernel, jax.stages.Wrapped)
}


@pytest.mark.parametrize("name", KERNELS)
def test_it_lowers_for_cuda(name):
    arguments, static = CALLS[name]
    leaves, tree = jax.tree.flatten(arguments)

    @jax.jit
    def flat(*leaves):
        return jax.tree.leaves(KERNELS[name](*tree.unflatten(leaves), **static))

    # With 64 bits allowed, any array whose type was left to chance shows.
    with jax.enable_x64():
        module = jax.export.export(flat, platforms=["cuda"])(*leaves).mlir_module()
    assert "stablehlo." in module
    assert "xf64>" not in module
    assert "callback" not in module
