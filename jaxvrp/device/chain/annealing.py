"""Replicas of one chain. A GPU has width, not depth, and resampling turns one into the other."""

from functools import partial
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
import optax
from jax import Array, lax

from jaxvrp.device.chain.recreate import recreate
from jaxvrp.device.chain.routes import lower, summarise, totals, with_routes
from jaxvrp.device.chain.ruin import RUIN_DRAWS, ruin, swap_tails
from jaxvrp.device.chain.ticks import Ticks, in_ticks
from jaxvrp.device.problem import Problem, Tensor, lookup
from jaxvrp.problem.scales import FEASIBLE_SHARE, SOFTEST, STIFFEST

STAGE = 30  # steps between two resamplings
ROUND = 3  # steps, of which the last swaps tails
REMOVED = 10
ADJUSTMENT = 0.03
NONE = 2**31 - 1


class Task(NamedTuple):
    """What one chain is to do. Temperatures are distances."""

    tour: Tensor  # [width] all its customers, with room for `fleet` routes and one more zero
    fleet: Tensor  # []
    steps: Tensor  # [] of all replicas together; any beyond these change nothing
    temperatures: Tensor  # [2] the first and the last
    natural: Tensor  # [2] distance for one unit of lateness, and of load
    penalties: Tensor  # [2] as multiples of those, to begin with
    key: Tensor  # [2] uint32


class Replicas(NamedTuple):
    tours: Array  # [replicas, width] with their routes
    totals: Array  # [replicas, 3] in ticks
    best: Array  # [replicas, width] the shortest feasible tour that each has met
    least: Array  # [replicas] its length; NONE if there was none
    penalties: Array  # [2]
    made: Array  # [] steps of each


class Chance(NamedTuple):
    """All that is random in a stage, [steps, replicas]."""

    centres: Array
    draws: Array  # [steps, replicas, RUIN_DRAWS]
    leeway: Array  # what a step may cost; -inf once the task has had its steps


class Findings(NamedTuple):
    best: Array  # [kept, width] the shortest first; all zeros where no more were feasible
    last: Array  # [width] where the cheapest replica ended
    penalties: Array  # [2]


def begin(problem: Problem, task: Task, replicas: int) -> Replicas:
    chex.assert_rank([task.tour, task.fleet, task.steps], [1, 0, 0])
    chex.assert_shape([task.temperatures, task.natural, task.penalties, task.key], (2,))
    tour = with_routes(task.tour, problem.wide)
    ticks = in_ticks(problem, len(tour))
    sums = totals(ticks, summarise(ticks, tour)[0])
    least = jnp.where(sums[1] + sums[2] == 0, sums[0], NONE)
    copies = (jnp.broadcast_to(x, (replicas, *x.shape)) for x in (tour, sums, tour, least))
    return Replicas(*copies, task.penalties, jnp.int32(0))  # type: ignore[call-arg]


def step(
    ticks: Ticks, fleet: Array, penalties: Array, tour: Array, centre: Array, draws: Array,
    removed: int, tails: bool,
) -> tuple[Array, Array]:  # fmt: skip
    """A neighbour of one tour, and its totals. Penalties are in ticks."""
    rest, waiting, hole = ruin(ticks, tour, fleet, centre, draws, removed)
    if tails:
        rest = swap_tails(ticks, rest, fleet, hole, penalties)
    return recreate(ticks, rest, fleet, waiting, draws[0], penalties)


def stage(problem: Problem, task: Task, state: Replicas, removed: int = REMOVED) -> Replicas:
    """STAGE steps of every replica. Then the best quarter replace the worst."""
    count, width = state.tours.shape
    ticks = in_ticks(problem, width)
    natural = task.natural * ticks.per_unit[0] / ticks.per_unit[1:]
    chances = _chances(ticks, task, state.made, count)

    def cost(sums: Array, penalties: Array) -> Array:
        weights, sums = natural * penalties, sums.astype(jnp.float32)
        return sums[:, 0] + weights[0] * sums[:, 1] + weights[1] * sums[:, 2]

    def advance(state: Replicas, chance: Chance, tails: bool) -> tuple[Replicas, None]:
        centres, draws, leeway = chance
        neighbour = partial(
            step, ticks, task.fleet, natural * state.penalties, removed=removed, tails=tails
        )
        tours, sums = jax.vmap(neighbour)(state.tours, centres, draws)
        taken = cost(sums - state.totals, state.penalties) < leeway
        better = (leeway >= 0) & (sums[:, 1] + sums[:, 2] == 0) & (sums[:, 0] < state.least)
        return state._replace(
            tours=jnp.where(taken[:, None], tours, state.tours),
            totals=jnp.where(taken[:, None], sums, state.totals),
            best=jnp.where(better[:, None], tours, state.best),
            least=jnp.where(better, sums[:, 0], state.least),
        ), None

    def one_round(state: Replicas, chance: Chance) -> tuple[Replicas, None]:
        plain, final = (jax.tree.map(lambda x, at=at: x[at], chance) for at in (slice(-1), -1))
        state, _ = lax.scan(partial(advance, tails=False), state, plain)
        state, _ = advance(state, final, tails=True)
        sound = (state.totals[:, 1:] == 0).mean(axis=0, dtype=jnp.float32)
        factor = jnp.where(
            final.leeway[0] < 0, 1, 1 + ROUND * ADJUSTMENT * (FEASIBLE_SHARE - sound)
        )
        return state._replace(penalties=jnp.clip(state.penalties * factor, SOFTEST, STIFFEST)), None

    rounds = jax.tree.map(lambda x: x.reshape(-1, ROUND, *x.shape[1:]), chances)
    state, _ = lax.scan(one_round, state, rounds)
    order, quarter = _ranked(cost(state.totals, state.penalties)), count // 4
    order = jnp.concatenate([order[: count - quarter], order[:quarter]])
    return state._replace(
        tours=state.tours[order], totals=state.totals[order], made=state.made + STAGE
    )


def _chances(ticks: Ticks, task: Task, made: Array, count: int) -> Chance:
    key = jax.random.wrap_key_data(task.key, impl="threefry2x32")  # whatever the default is
    shape, keys = (STAGE, count), jax.random.split(jax.random.fold_in(key, made), 3)
    draws = jax.random.bits(keys[0], (*shape, RUIN_DRAWS), jnp.uint32) >> 1
    customers = jnp.sort(task.tour)[::-1]
    centres = jax.random.randint(keys[1], shape, 0, (customers > 0).sum(dtype=jnp.int32), jnp.int32)
    done = made * count + jnp.arange(STAGE * count, dtype=jnp.int32).reshape(shape)
    cooling = optax.linear_schedule(*jnp.log(task.temperatures), transition_steps=1)
    heat = jnp.exp(cooling(done.astype(jnp.float32) / task.steps.astype(jnp.float32)))
    leeway = heat * ticks.per_unit[0] * jax.random.exponential(keys[2], shape, jnp.float32)
    leeway = jnp.where(done < task.steps, leeway, -jnp.inf)
    return Chance(lookup(customers, centres), draws.astype(jnp.int32), leeway)


def findings(state: Replicas, kept: int) -> Findings:
    repeated = jnp.tril(state.least[:, None] == state.least[None], -1).any(axis=1)
    least = jnp.where(repeated, NONE, state.least)
    order = _ranked(least)[:kept]
    best = jnp.where(least[order, None] < NONE, lower(state.best[order]), 0)
    return Findings(best, lower(state.tours[0]), state.penalties)


def _ranked(values: Array) -> Array:
    return lax.sort((values, jnp.arange(len(values), dtype=jnp.int32)), num_keys=2)[1]


@partial(jax.jit, static_argnames="replicas")
def begin_all(problem: Problem, tasks: Task, replicas: int) -> Replicas:
    return jax.vmap(partial(begin, problem, replicas=replicas))(tasks)


@partial(jax.jit, static_argnames="removed")
def stage_all(problem: Problem, work: tuple[Task, Replicas], removed: int) -> Replicas:
    return jax.vmap(partial(stage, problem, removed=removed))(*work)


@partial(jax.jit, static_argnames="kept")
def findings_of_all(states: Replicas, kept: int) -> Findings:
    return jax.vmap(partial(findings, kept=kept))(states)
