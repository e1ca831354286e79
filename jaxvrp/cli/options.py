"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from jaxvrp.formats.options import FLAGS
from jaxvrp.problem.model.objectives import BUILT_IN_OBJECTIVES, DEFAULT_MAX_PLANS

File = Annotated[
    str,
    Argument(
        metavar="FILE",
        help="An instance file (a table, JSON or a benchmark format), a benchmark's name such as "
        "R201, or - for standard input.",
    ),
]
TimeLimit = Annotated[
    float | None, Option(help="The seconds to search for. Compilation does not count.")
]
MaxEvaluations = Annotated[
    int | None,
    Option(help="The number of plans to evaluate. Unlike a time limit, it makes a run repeatable."),
]
AlgorithmName = Annotated[
    str,
    Option(
        help="The algorithm: ladder, moead, hmoea, hmpso, biea, amosa, or your own as MODULE:CLASS."
    ),
]
AlgorithmParameters = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Set a parameter of the algorithm. Repeatable."),
]
ThreadCount = Annotated[int | None, Option(help="The number of threads. By default, one per core.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]
DeviceName = Annotated[
    str, Option(help="Where JAX runs: cpu, gpu, or auto, which uses a GPU if there is one.")
]
Quiet = Annotated[bool, Option("--quiet", help="Print only results and errors.")]
PlanChoice = Annotated[
    str | None,
    Option(
        "--plan",
        metavar="fewest|cheapest|N|shortest|day=7h|on-time=98%|BOUNDS",
        help="The plan to export. 'fewest' takes the plan with the fewest vehicles. 'cheapest' "
        "takes the cheapest plan. A number N takes the cheapest plan with at most N vehicles. With "
        "--trade day, 'shortest' takes the plan with the shortest working day. 'day=7h' takes the "
        "cheapest plan in which nobody works over 7 hours. 'on-time=98%' takes the cheapest plan "
        "with at least 98% of stops on time. Without --plan, the first of these cases decides. "
        "With --vehicle-cost or --distance-cost, the default is 'cheapest'. With --trade day, it "
        "is 'shortest'. With --trade punctuality, it is the plan with the fewest late stops. If "
        "prizes decide which stops are served, or the problem is in VROOM's format, it is "
        "'cheapest'. With --objectives, it is the best plan in the first of them. Otherwise it is "
        "'fewest'. With --objectives, 'makespan<=7h,vehicles<=9' takes the plan of least distance "
        "within these bounds. 'makespan=7h' is the same bound, and needs no quotes in a shell. Add "
        "'least=waiting' to minimise another objective. 'number=12' takes the plan with that "
        "number in the table, and 'compromise' the most even one.",
    ),
]
Objectives = Annotated[
    str | None,
    Option(
        "--objectives",
        metavar="NAME,NAME,...",
        help=f"Two or more objectives of a classic VRPTW, from {', '.join(BUILT_IN_OBJECTIVES)}. "
        "'delay' needs --max-late.",
    ),
]
MaxPlans = Annotated[
    int | None,
    Option(
        "--max-plans",
        metavar="N",
        help=f"The most plans on a front of --objectives. The default is {DEFAULT_MAX_PLANS}.",
    ),
]
OnlyChoice = Annotated[
    str | None,
    Option(
        "--only",
        metavar="cheapest|fewest",
        help="Spend the whole budget on one plan. 'cheapest' seeks the cheapest plan. 'fewest' "
        "seeks the plan with the fewest vehicles.",
    ),
]
Seed = Annotated[
    int, Option(help="The random seed. The same seed and --max-evaluations give the same result.")
]
SeedCount = Annotated[int, Option(help="The number of seeds to run, counting from seed 0.")]
Out = Annotated[
    Path | None, Option(help="Write the result to this JSON file, or with - to standard output.")
]
Report = Annotated[
    Path | None, Option(help="Write a report to this HTML file, or with - to standard output.")
]
Exports = Annotated[
    list[Path] | None,
    Option(
        help="Write one plan to this file. The suffix chooses the format: .csv, .xlsx, .geojson, "
        ".plan.json, .sol or .vroom.json. A .zip file has a page for each driver's phone, and "
        "their sheets for printing. A .front.tsv file lists the objectives of every plan. "
        "- writes .plan.json to standard output, and -.csv and the like another format. Repeatable."
    ),
]
DelaysText = Annotated[
    str | None,
    Option(
        "--delays",
        metavar="drive=0.2,day=0.1",
        help="The delays to simulate. 'drive' says how much each travel time varies. 'service' "
        "says how much each service time varies. 'day' says how much all travel times of a day "
        "vary together. With 0.2, times vary by about 20% (one standard deviation). You can "
        "instead give a .npy file of recorded travel times.",
    ),
]
Osrm = Annotated[str | None, Option(metavar="URL", help=FLAGS["osrm"].help)]
VehicleCost = Annotated[
    float | None, Option(help="The cost of using one vehicle, for choosing the cheapest plan.")
]
DistanceCost = Annotated[
    float | None,
    Option(help="The cost per unit of distance, for choosing the cheapest plan. The default is 1."),
]
FailOnUnserved = Annotated[
    bool,
    Option(
        "--fail-on-unserved",
        help="Exit with status 3 if the plan leaves a stop unserved. All files are still written.",
    ),
]
