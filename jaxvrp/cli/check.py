"""`jaxvrp check`."""

import math
from typing import Annotated, Any

from typer import Argument, Exit

import jaxvrp
from jaxvrp.cli.console import NOTHING_FOUND, say, show
from jaxvrp.cli.options import File, reads_instance
from jaxvrp.formats.plans import Claim, read_plans
from jaxvrp.problem.judge.checker import Verdict
from jaxvrp.problem.model.instance import Instance
from jaxvrp.report.wording import figure


@reads_instance
def check(
    file: File,
    solution: Annotated[
        str, Argument(help="A result, VROOM's output, or a VRPLIB or SINTEF solution file.")
    ],
    *,
    reading: dict[str, Any],
) -> None:
    """Recount every plan in a file, and list every violation."""
    instance = jaxvrp.read(file, **reading)
    claims = read_plans(solution, instance)
    failed = not claims
    if not claims:
        say(f"{solution} holds no plan")
    for number, claim in enumerate(claims, 1):
        verdict = jaxvrp.check(instance, claim.routes, kinds=claim.kinds, partial=claim.partial)
        faults = verdict.violations + _misstatements(claim, verdict)
        word = "infeasible" if verdict.violations else "misstated" if faults else "feasible"
        show(
            f"plan {number}: {word}, {verdict.vehicles} vehicles, "
            f"distance {figure(verdict.distance)}{_beyond_distance(instance, claim, verdict)}"
        )
        for fault in faults:
            show(f"  {fault}")
        if claim.cost is not None and abs(claim.cost - verdict.cost) > claim.precision:
            say(f"note: the file states cost {claim.cost:.10g}; it may assume another --rounding")
        failed |= bool(faults)
    raise Exit(NOTHING_FOUND if failed else 0)


def _beyond_distance(instance: Instance, claim: Claim, verdict: Verdict) -> str:
    unserved = set(instance.customer_rows).difference(*claim.routes) if verdict.feasible else ()
    cost = f", cost {figure(verdict.cost)}" if instance.model.priced else ""
    return cost + (f", {len(unserved)} unserved" if unserved else "")


def _misstatements(claim: Claim, verdict: Verdict) -> list[str]:
    faults = []
    if claim.vehicles not in (None, verdict.vehicles):
        faults.append(f"it states {claim.vehicles} vehicles, but has {verdict.vehicles} routes")
    if claim.distance is not None and not math.isclose(
        claim.distance, verdict.distance, abs_tol=0.005
    ):
        faults.append(f"it states a distance of {claim.distance:.10g}, not {verdict.distance:.10g}")
    if claim.own_cost not in (None, claim.distance) and not math.isclose(
        claim.own_cost or 0, verdict.cost, abs_tol=0.005
    ):
        faults.append(f"it states a cost of {claim.own_cost:.10g}, not {verdict.cost:.10g}")
    return faults
