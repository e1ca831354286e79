"""Chosen objectives on a Dask cluster of worker processes, on loopback."""

import jax.numpy as jnp
import pytest

from jaxvrp import InputError, Objective
from tests.cluster.test_cluster import scheduler
from tests.objectives import days
from tests.objectives.searches import HEAVIEST, SEARCHES, THREE, assert_is_front, outcome, solve

pytestmark = pytest.mark.long
DAY = days.soft(12)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with scheduler() as (client, add_worker):
        for _ in range(2):
            add_worker(tmp_path_factory.mktemp("worker"))
        client.wait_for_workers(2, timeout=60)
        yield client


@pytest.mark.parametrize("search", SEARCHES)
def test_islands_share_one_budget_and_one_front(client, search):
    objectives = THREE if search == "ladder" else ("distance", HEAVIEST, "delay")
    result = solve(DAY, search, objectives, evaluations=4001, client=client, max_plans=20)
    assert (result.islands, result.evaluations) == (2, 4001)
    assert_is_front(DAY, result, objectives, max_plans=20)


def test_islands_resume(client, tmp_path):
    options = {"objectives": ("distance", HEAVIEST, "delay"), "client": client}
    whole = solve(DAY, "biea", **options)
    options["checkpoint"] = tmp_path / "run"
    solve(DAY, "biea", callback=lambda now: now.generation == 3, **options)
    assert outcome(solve(DAY, "biea", **options)) == outcome(whole)


def test_a_nan_on_an_island_is_reported(client):
    broken = Objective("broken", lambda routes: jnp.log(-routes.load.sum()))
    with pytest.raises(InputError, match="'broken' returned NaN"):
        solve(DAY, "biea", ["distance", broken], client=client)
