"""Every kernel lowers for CUDA, in float32 and with no call back to the host."""

import jax
import pytest

from scripts.helpers.kernels import KERNELS, kernel_calls

CALLS = kernel_calls(customers=12, population=8, replicas=4)


@pytest.fixture(scope="module", params=[8, 4096])
def calls(request):
    return kernel_calls(customers=12, population=request.param, replicas=4)


def test_every_kernel_has_a_call():
    assert KERNELS.keys() <= CALLS.keys()


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.long
def test_it_lowers_for_cuda(calls, name):
    kernel, arguments = calls[name]
    leaves, tree = jax.tree.flatten(arguments)

    @jax.jit
    def call_with_leaves(*leaves):
        return jax.tree.leaves(kernel(*tree.unflatten(leaves)))

    # With 64 bits enabled, any array that has no explicit type shows up as float64.
    with jax.enable_x64():
        exported = jax.export.export(call_with_leaves, platforms=["cuda"])(*leaves)
        module = exported.mlir_module()
    assert "stablehlo." in module
    assert "xf64>" not in module
    assert "callback" not in module
