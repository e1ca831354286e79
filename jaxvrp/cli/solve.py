"""The `jaxvrp solve` command, which searches for an instance's Pareto front."""

import os
import tempfile
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

import jaxvrp
from jaxvrp.cli.console import EXIT_FAILURE, EXIT_INTERRUPTED, print_note, print_to_stderr
from jaxvrp.cli.options import (
    AlgorithmName,
    AlgorithmParameters,
    DelaysText,
    DeviceName,
    DistanceCost,
    Exports,
    FailOnUnserved,
    File,
    MaxEvaluations,
    MaxPlans,
    Objectives,
    OnlyChoice,
    Out,
    PlanChoice,
    Quiet,
    Report,
    Scheduler,
    Seed,
    ThreadCount,
    TimeLimit,
    VehicleCost,
)
from jaxvrp.cli.outputs import (
    exit_if_unserved,
    print_front,
    print_remarks,
    print_unserved,
    require_valid_outputs,
    write_exports,
)
from jaxvrp.cli.plan_choice import parse_plan_choice
from jaxvrp.cli.reading import input_files, reads_instance
from jaxvrp.errors import InputError
from jaxvrp.files import StandardOutput
from jaxvrp.formats.delays import parse_delays
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.chosen_objectives import with_objectives
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.lateness import Lateness
from jaxvrp.report.choice import Choice, MinOnTime, chosen_plan
from jaxvrp.report.export import holds_whole_front
from jaxvrp.report.trade_off import Costs
from jaxvrp.report.wording import UNLIMITED, Wording
from jaxvrp.search.result import Result

MIN_SETUP_SECONDS_SHOWN = 0.5  # a shorter set-up is not worth reporting


@reads_instance
def solve(
    file: File,
    algorithm: AlgorithmName = "ladder",
    parameters: AlgorithmParameters = None,
    trade: Annotated[
        str,
        Option(
            metavar="fleet|day|punctuality",
            help="What to trade against cost: the fleet size, the longest working day, or the "
            "expected number of late stops.",
        ),
    ] = "fleet",
    objectives: Objectives = None,
    max_plans: MaxPlans = None,
    only: OnlyChoice = None,
    delays: DelaysText = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    max_evaluations: MaxEvaluations = None,
    threads: ThreadCount = None,
    device: DeviceName = "auto",
    scheduler: Scheduler = None,
    out: Out = None,
    initial: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Start from the plans in this file, in any format that check accepts.",
        ),
    ] = None,
    checkpoint: Annotated[
        Path | None, Option(help="Save the search to this file, and resume from it if it exists.")
    ] = None,
    report: Report = None,
    export: Exports = None,
    plan: PlanChoice = None,
    vehicle_cost: VehicleCost = None,
    distance_cost: DistanceCost = None,
    fail_on_unserved: FailOnUnserved = False,
    quiet: Quiet = False,
    *,
    read_options: dict[str, Any],
) -> None:
    """Find the cheapest plan for each useful fleet size."""
    from jaxvrp.algorithms.registry import algorithm_from
    from jaxvrp.device.settings import tune_process
    from jaxvrp.search.interrupts import Interrupts

    tune_process(threads)
    configured_algorithm = algorithm_from(algorithm, parameters or [])
    instance = jaxvrp.read(file, **read_options)
    costs = Costs.given(vehicle_cost, distance_cost, instance)
    choice = parse_plan_choice(plan, with_objectives(instance, objectives, max_plans))
    if objectives is not None and isinstance(choice, MinOnTime) and delays is None:
        raise InputError("--plan on-time= needs simulated delays; add --delays")
    require_valid_outputs(
        instance,
        inputs=[file, *input_files(read_options)],
        outputs=[out, checkpoint, report],
        exports=export or [],
    )
    if not quiet:
        print_to_stderr(instance.legend.summary)
        if objectives is not None and instance.model.lateness:
            print_note(_describe_max_late(instance, instance.model.lateness))
    result = jaxvrp.solve(
        instance,
        configured_algorithm,
        seed=seed,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        threads=threads,
        device=device,  # type: ignore[arg-type]
        initial=initial,
        checkpoint=checkpoint,
        client=scheduler,
        trade=trade,  # type: ignore[arg-type]
        only=only,  # type: ignore[arg-type]
        delays=None if delays is None else parse_delays(delays),
        objectives=objectives,
        max_plans=max_plans,
        progress=False if quiet else None,  # None shows progress only on a terminal
    )
    # Defer Ctrl-C until the outputs are written, so that it cannot lose the result.
    with Interrupts().listening() as interrupts:
        if out:
            result.save(out)
        if result.front:
            chosen = None
            if result.stops.model.objectives:
                chosen = _choose_or_keep_result(result, choice, costs, out, report, export or [])
            print_front(result, chosen, costs)
            print_remarks(result, choice, costs)
            print_unserved(result, choice, costs)
            write_exports(result, export or [], report, choice=choice, costs=costs, quiet=quiet)
    if not quiet or not result.front:  # even --quiet reports why no plan was found
        print_note(result.message)
        print_note(_describe_overhead(result))
    if result.interrupted and checkpoint and checkpoint.exists():
        print_note(f"The checkpoint is in {checkpoint}. To resume, run the same command again.")
    if result.interrupted or interrupts.has_signal:
        raise Exit(EXIT_INTERRUPTED)
    if fail_on_unserved and result.front:
        exit_if_unserved(len(chosen_plan(result, choice, costs).unserved))
    raise Exit(0 if result.front else EXIT_FAILURE)


def _choose_or_keep_result(
    result: Result,
    choice: Choice,
    costs: Costs | None,
    out: Path | None,
    report: Path | None,
    exports: list[Path],
) -> Solution:
    """Return the chosen plan. If there is none, show and save the front before raising."""
    try:
        return chosen_plan(result, choice, costs)
    except InputError as error:
        print_front(result, None, costs)
        is_in_file = out is not None and not isinstance(out, StandardOutput)
        saved_path = out if is_in_file else _save_to_temporary_file(result)
        write_exports(result, list(filter(holds_whole_front, exports)), report, costs=costs)
        raise InputError(
            f"{error}.\nThe result is saved. To choose again, run: "
            f"jaxvrp export {saved_path} --plan ..."
        ) from None


def _save_to_temporary_file(result: Result) -> Path:
    descriptor, name = tempfile.mkstemp(prefix="jaxvrp-result-", suffix=".json")
    os.close(descriptor)
    result.save(name)
    return Path(name)


def _describe_max_late(instance: BaseInstance, lateness: Lateness) -> str:
    """Return a sentence on the limit on lateness. It is not rounded, so that a wrong unit shows."""
    limits = set(lateness.most[instance.depots :])
    if max(limits) >= UNLIMITED:
        amount = "any time"
    else:
        amount = f"up to {max(limits):.6g} {Wording(instance).time_unit_name}".strip()
    scope = ", depending on the stop" if len(limits) > 1 else ""
    return f"A service may start {amount} after its window{scope}."


def _describe_overhead(result: Result) -> str:
    """Return a sentence on the time that was spent outside the search."""
    sentence = f"Loading or compiling kernels took {result.compile_seconds:.1f} s more"
    if result.setup_seconds >= MIN_SETUP_SECONDS_SHOWN:
        sentence += f", and setting up {result.setup_seconds:.1f} s"
    return f"{sentence}."
