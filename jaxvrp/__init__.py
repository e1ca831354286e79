"""jaxvrp: the trade-off between fleet size and distance in vehicle routing with time windows.

Build an `Instance`, or `read` one from a file, and pass it to `solve`. The `Result` holds the
Pareto front: the cheapest plan found for each useful number of vehicles. `check` verifies a plan
from any source, `export` writes schedules and maps, and `replan` plans the rest of a day again.

`__all__` lists the public API. Each name is imported on first use, so that reading and checking
files does not wait for JAX.
"""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # `name as name` tells type checkers that the package exports it
    from jaxvrp import batch as batch
    from jaxvrp import indicators as indicators
    from jaxvrp import plot as plot
    from jaxvrp.algorithms.amosa import AMOSA as AMOSA
    from jaxvrp.algorithms.base import Algorithm as Algorithm
    from jaxvrp.algorithms.biea import BiEA as BiEA
    from jaxvrp.algorithms.hmoea import HMOEA as HMOEA
    from jaxvrp.algorithms.hmpso import HMPSO as HMPSO
    from jaxvrp.algorithms.ladder import Ladder as Ladder
    from jaxvrp.algorithms.moead import MOEAD as MOEAD
    from jaxvrp.errors import InfeasibleError as InfeasibleError
    from jaxvrp.errors import InputError as InputError
    from jaxvrp.formats.reader import read as read
    from jaxvrp.problem.checker.check import check as check
    from jaxvrp.problem.checker.solution import Solution as Solution
    from jaxvrp.problem.generator import generate as generate
    from jaxvrp.problem.model.breaks import Break as Break
    from jaxvrp.problem.model.delays import Delays as Delays
    from jaxvrp.problem.model.instance import Instance as Instance
    from jaxvrp.problem.model.objectives import Objective as Objective
    from jaxvrp.problem.model.vehicle import Vehicle as Vehicle
    from jaxvrp.replanning.replan import replan as replan
    from jaxvrp.report.export import export as export
    from jaxvrp.search.progress import Progress as Progress
    from jaxvrp.search.result import Result as Result
    from jaxvrp.search.trace import Trace as Trace
    from jaxvrp.simulate import simulate as simulate
    from jaxvrp.solve import solve as solve
    from jaxvrp.study.bench import bench as bench
    from jaxvrp.study.many import solve_many as solve_many
    from jaxvrp.study.profile import Profile as Profile
    from jaxvrp.study.summary import Study as Study
    from jaxvrp.study.sweep import profile as profile

# For each public function and class, the module below jaxvrp that defines it.
_MODULE_OF = {
    "AMOSA": "algorithms.amosa",
    "Algorithm": "algorithms.base",
    "BiEA": "algorithms.biea",
    "Break": "problem.model.breaks",
    "Delays": "problem.model.delays",
    "HMOEA": "algorithms.hmoea",
    "HMPSO": "algorithms.hmpso",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "Instance": "problem.model.instance",
    "Ladder": "algorithms.ladder",
    "MOEAD": "algorithms.moead",
    "Objective": "problem.model.objectives",
    "Profile": "study.profile",
    "Progress": "search.progress",
    "Result": "search.result",
    "Solution": "problem.checker.solution",
    "Study": "study.summary",
    "Trace": "search.trace",
    "Vehicle": "problem.model.vehicle",
    "bench": "study.bench",
    "check": "problem.checker.check",
    "export": "report.export",
    "generate": "problem.generator",
    "profile": "study.sweep",
    "read": "formats.reader",
    "replan": "replanning.replan",
    "simulate": "simulate",
    "solve": "solve",
    "solve_many": "study.many",
}
_PUBLIC_MODULES = "batch", "indicators", "plot"
__version__: str  # looked up on first use
__all__ = [*_MODULE_OF, *_PUBLIC_MODULES]


class _Package(ModuleType):
    """The type of this package, which imports each public name on first use."""

    def __getattr__(self, name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("jaxvrp.installed").version_of("jaxvrp")
        if name in _PUBLIC_MODULES:
            return importlib.import_module(f"jaxvrp.{name}")
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'jaxvrp' has no attribute {name!r}")
        return getattr(importlib.import_module(f"jaxvrp.{_MODULE_OF[name]}"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing a submodule sets it as an attribute of its package. That would hide the function
        # `solve` behind the module `jaxvrp.solve`, so the function is stored in its place.
        if name in _MODULE_OF and isinstance(value, ModuleType):
            value = getattr(value, name)
        super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted(__all__)


# A module can define `__getattr__` by itself, but `__setattr__` needs a class.
sys.modules[__name__].__class__ = _Package
