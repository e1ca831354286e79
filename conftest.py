"""Settings for the tests and for the examples in docstrings."""

import os
from pathlib import Path

import jax
import pytest
from hypothesis import settings

from jaxvrp.device.settings import tune_process
from jaxvrp.host.fleet import families

tune_process()
jax.config.update("jax_numpy_rank_promotion", "raise")
jax.config.update("jax_numpy_dtype_promotion", "strict")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# One compilation with every rule family serves all tests, but those of the lean variants.
families.OPTIONAL_FAMILIES = ()


@pytest.fixture
def benchmarks() -> Path:
    """Return the folder of benchmark files."""
    if not os.environ.get("JAXVRP_DATA"):
        pytest.skip("JAXVRP_DATA is not set")
    return Path(os.environ["JAXVRP_DATA"])
