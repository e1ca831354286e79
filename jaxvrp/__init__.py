"""jaxvrp: the trade-off between fleet size and distance in vehicle routing with time windows.

The public surface is what `__all__` names. It loads on first use, so that reading and checking
files does not wait for JAX.
"""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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
    from jaxvrp.problem.generator import generate as generate
    from jaxvrp.problem.judge.checker import check as check
    from jaxvrp.problem.judge.solution import Solution as Solution
    from jaxvrp.problem.model.breaks import Break as Break
    from jaxvrp.problem.model.delays import Delays as Delays
    from jaxvrp.problem.model.instance import Instance as Instance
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

_HOMES = {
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
    "Profile": "study.profile",
    "Progress": "search.progress",
    "Result": "search.result",
    "Solution": "problem.judge.solution",
    "Study": "study.summary",
    "Trace": "search.trace",
    "Vehicle": "problem.model.vehicle",
    "bench": "study.bench",
    "check": "problem.judge.checker",
    "export": "report.export",
    "generate": "problem.generator",
    "profile": "study.sweep",
    "read": "formats.reader",
    "replan": "replanning.replan",
    "simulate": "simulate",
    "solve": "solve",
    "solve_many": "study.many",
}
_MODULES = "batch", "indicators", "plot"
__version__: str  # looked up on first use
__all__ = [*_HOMES, *_MODULES]


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("jaxvrp.installed").version_of("jaxvrp")
        if name in _MODULES:
            return importlib.import_module(f"jaxvrp.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'jaxvrp' has no attribute {name!r}")
        return getattr(importlib.import_module(f"jaxvrp.{_HOMES[name]}"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the module `jaxvrp.solve` must not hide the function of that name.
        hides = name in _HOMES and isinstance(value, ModuleType)
        super().__setattr__(name, getattr(value, name) if hides else value)

    def __dir__(self) -> list[str]:
        return sorted(__all__)


sys.modules[__name__].__class__ = _Package
