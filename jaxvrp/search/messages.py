"""What a run says of itself: while it lasts, and as it ends."""

from jaxvrp.problem.proofs.advice import ways_out
from jaxvrp.problem.proofs.diagnosis import OFFER
from jaxvrp.search.engine import Engine
from jaxvrp.search.progress import Progress

STOPPED = {
    "max_evaluations": "The evaluation budget ended",
    "time_limit": "The time limit ended the search",
    "converged": "The search converged",
    "optimal": "The search was exhaustive, and ended",
    "callback": "The callback stopped the search",
    "stalled": "The algorithm's step must call engine.evaluate but does not, so the search ended",
    "interrupted": "The search was interrupted",
}


def status(engine: Engine) -> str:
    """The two ends of the front."""
    archive = engine.archive
    if not archive.entries:
        return "no feasible plan yet"
    points = archive.point(archive.entries[0]), archive.point(archive.entries[-1])
    ends = dict.fromkeys(f"{measure:g} / {cost:,.1f}" for measure, cost in points)
    measure = archive.objective.headings.measure.lower()
    return (
        f"{measure} / {'cost' if engine.instance.model.priced else 'distance'}: {' to '.join(ends)}"
    )


def conclusion(engine: Engine, last: Progress, reason: str) -> tuple[int, str]:
    """The best lower bound on the fleet, and the result's message."""
    is_exact = reason == "optimal"
    if last.front:
        is_smallest = is_exact and engine.budget.only != "cheapest"
        objective = engine.archive.objective
        bound, words = objective.conclusion(last.front, engine.fleet_bound, is_smallest)
    else:
        bound, advice = _without_a_plan(engine, is_exact)
        words = f"{advice} {OFFER}"
    spent = f"{last.evaluations:,} evaluations and {last.seconds:.1f} s"
    return bound, f"{STOPPED[reason]} after {spent}. {words}".rstrip()


def _without_a_plan(engine: Engine, is_exact: bool) -> tuple[int, str]:
    bound, limit = engine.fleet_bound, engine.fleet_limit
    if not engine.archive.entries:
        if is_exact:
            return bound, f"There is no feasible plan; {ways_out(engine.instance)}."
        advice = f"Search for longer, or {ways_out(engine.instance)}."
        return bound, f"No feasible plan was found. {advice}"
    smallest = engine.archive.entries[0].vehicles
    if is_exact:
        bound = smallest
    longer = "" if bound > limit else ", or search for longer"
    found = f"No plan fits the fleet of {limit}: the smallest fleet found was {smallest}."
    return bound, f"{found} Allow more vehicles{longer}."
