"""Importing a user's algorithm that is named as `module:Class`, and sending it to workers.

Only text that the user passes as an algorithm reaches this module. A name in a stored result,
checkpoint or study never does, because importing a module runs its code.
"""

import copyreg
import importlib
import importlib.util
import inspect
import pickle
import sys
import traceback
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.errors import InputError, printable, quoted


class MissingModuleError(InputError):
    """The module that is to hold a user's algorithm does not exist."""


def import_algorithm_class(module_name: str, class_name: str) -> type[Algorithm]:
    """Return the algorithm class of this name in a module, or raise an `InputError`."""
    module = _import_module(module_name)
    location = printable(getattr(module, "__file__", None) or module_name)
    if not hasattr(module, class_name):
        names = [name for name, member in vars(module).items() if _is_usable(member)]
        advice = f"choose from {', '.join(names)}" if names else "it defines no algorithm"
        raise InputError(f"{location} has no class {quoted(class_name)}; {advice}")
    algorithm_class = getattr(module, class_name)
    if not (inspect.isclass(algorithm_class) and issubclass(algorithm_class, Algorithm)):
        raise InputError(f"{class_name} in {location} must be a subclass of jaxvrp.Algorithm")
    if inspect.isabstract(algorithm_class):
        missing_methods = " and ".join(sorted(algorithm_class.__abstractmethods__))
        raise InputError(f"{class_name} in {location} must define {missing_methods}")
    if not algorithm_class.__module__.startswith("jaxvrp."):  # every worker has those classes
        copyreg.pickle(algorithm_class, _reduce_with_code)
    return algorithm_class


def _is_usable(member: object) -> bool:
    is_algorithm = inspect.isclass(member) and issubclass(member, Algorithm)
    return is_algorithm and not inspect.isabstract(member)


def _import_module(name: str) -> ModuleType:
    """Import a module from Python's path, or else from the current directory."""
    parts = name.split(".")
    if name.endswith(".py") or not all(part.isidentifier() for part in parts):
        raise MissingModuleError(
            f"{quoted(name)} is not a module's name; write mine:MyAlgorithm for the file mine.py, "
            "or folder.mine:MyAlgorithm for folder/mine.py"
        )
    _extend_path_for(parts[0])
    try:
        return importlib.import_module(name)
    except (Exception, SystemExit) as error:
        # The module that was not found may also be one that the user's module imports.
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            raise MissingModuleError(
                f"there is no module {quoted(name)} in the current directory or on Python's path; "
                "check its name, or add its folder to PYTHONPATH"
            ) from None
        raise InputError(f"importing {name} failed{_describe_failure(error)}") from error


def _extend_path_for(top_level_name: str) -> None:
    """Append the current directory to Python's path, if only it holds this module or package.

    An installed command does not have that directory on its path. The entry stays, so that worker
    processes inherit it.
    """
    importlib.invalidate_caches()  # the file may be newer than Python's listing of its folder
    if top_level_name in sys.modules or importlib.util.find_spec(top_level_name):
        return
    if Path(f"{top_level_name}.py").is_file() or Path(top_level_name).is_dir():
        sys.path.append(str(Path.cwd()))


def _describe_failure(error: BaseException) -> str:
    """Return where an import failed and why, as the end of a sentence."""
    frames = traceback.extract_tb(error.__traceback__)
    module_frames = [frame for frame in frames if frame.name == "<module>"]
    place = ""  # a syntax error has no such frame, and names its own line
    if module_frames:
        place = f" at line {module_frames[0].lineno} of {module_frames[0].filename}"
    return printable(f"{place}: {type(error).__name__}: {error}")


def _reduce_with_code(algorithm: Algorithm) -> tuple[Any, ...]:
    """Pickle an algorithm with its class's code, since a Dask worker may lack the module."""
    algorithm_class: type = type(algorithm)
    names = algorithm_class.__module__, algorithm_class.__qualname__
    return _new_algorithm, (*names, _pickle_by_value(algorithm_class)), vars(algorithm)


@cache
def _pickle_by_value(algorithm_class: type) -> bytes | None:
    """Return the class with the code that it uses from its package, or None if that fails."""
    import cloudpickle  # only a run on workers needs it

    package_name, _, _ = algorithm_class.__module__.partition(".")
    package = sys.modules[package_name]
    was_registered = package_name in cloudpickle.list_registry_pickle_by_value()
    cloudpickle.register_pickle_by_value(package)
    try:
        return cloudpickle.dumps(algorithm_class)
    except (pickle.PicklingError, TypeError):  # it uses something such as a lock or an open file
        return None
    finally:
        if not was_registered:
            cloudpickle.unregister_pickle_by_value(package)


def _new_algorithm(module_name: str, class_name: str, pickled_class: bytes | None) -> Algorithm:
    """Return an empty algorithm for `pickle` to fill. An importable class takes precedence."""
    try:
        return object.__new__(import_algorithm_class(module_name, class_name))
    except InputError:
        if pickled_class is None:
            raise
    return object.__new__(pickle.loads(pickled_class))
