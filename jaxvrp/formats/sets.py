"""Many instances as stacked arrays: under the keywords of `Instance`, RL4CO's or RouteFinder's."""

import dataclasses
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import psutil

from jaxvrp.errors import InputError, quoted, unknown
from jaxvrp.files import StrPath
from jaxvrp.problem.model.geometry import euclidean
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import Vehicle

OURS = (
    *("coordinates", "distance", "duration", "demand", "pickup", "capacity"),
    *("ready", "due", "service", "vehicles", "prize"),
)
RL4CO = "locs", "depot", "demand", "capacity", "durations", "time_windows", "vehicle_capacity"
ROUTEFINDER = (
    *("locs", "demand_linehaul", "demand_backhaul", "backhaul_class", "distance_limit"),
    *("time_windows", "service_time", "open_route", "speed", "vehicle_capacity"),
    *("capacity_original", "num_depots"),
)
# By a key that only it has.
REFUSED = {
    "max_length": "the orienteering problem",
    "penalty": "the prize-collecting TSP",
    "techs": "the skill VRP",
    "cost_matrix": "the asymmetric TSP",
    "num_agents": "the multiple TSP",
    "stochastic_demand": "the stochastic VRP",
}
MIXED_BACKHAULS = 2  # as a backhaul_class; with 1 a route delivers first
LARGEST_CAPACITY = 2000  # that is tried to make shares of it whole again
Row = dict[str, np.ndarray]


class StackedSet(Sequence[Row]):
    """An instance is built only when it is wanted, since its matrix outweighs its arrays."""

    def __init__(self, arrays: Mapping[str, Any], name: str = "") -> None:
        self.name = name
        try:
            self._arrays = {str(key): np.asarray(own, float) for key, own in arrays.items()}
        except (TypeError, ValueError) as error:
            raise InputError(
                f"a set must hold arrays of numbers, all of one size ({error})"
            ) from None
        _require_known(set(self._arrays))
        lengths = {key: len(own) for key, own in self._arrays.items() if own.ndim}
        if len(set(lengths.values())) != 1:
            raise InputError(
                f"the arrays must list equally many instances, but they have {lengths}"
            )
        self._count = max(lengths.values())

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        return {key: own[index] if own.ndim else own for key, own in self._arrays.items()}

    def instance(self, index: int) -> Instance:
        row, name = self[index], f"{self.name}-{index}".lstrip("-")
        if "locs" not in row:
            figures = {
                key: own.item() if own.size == 1 and key in ("capacity", "vehicles") else own
                for key, own in row.items()
            }
            if "vehicles" in figures and float(figures["vehicles"]).is_integer():
                figures["vehicles"] = int(figures["vehicles"])
            return Instance(**figures, name=name)
        try:
            return Instance(
                **(_of_routefinder if "demand_linehaul" in row else _of_rl4co)(row), name=name
            )
        except InputError:
            raise
        except (ValueError, IndexError):
            shapes = {key: list(own.shape) for key, own in row.items()}
            raise InputError(f"the shapes of its arrays do not agree: {shapes}") from None


def read_set(path: StrPath, name: str) -> StackedSet:
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if 3 * size > psutil.virtual_memory().available:
            raise InputError(f"it unpacks to {size / 2**30:,.1f} GiB, which is too much; split it")
        with np.load(path, allow_pickle=False) as arrays:
            return StackedSet(arrays, name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path} cannot be read as arrays of numbers ({error}); write it with numpy.savez"
        ) from None


def _require_known(keys: set[str]) -> None:
    for key in sorted(keys & REFUSED.keys()):
        raise InputError(
            f"its key {quoted(key)} makes it a set of {REFUSED[key]}, which cannot be read"
        )
    known: tuple[str, ...] = OURS
    if "demand_linehaul" in keys:
        known = ROUTEFINDER
    elif not keys.isdisjoint({"locs", "depot"}):
        known = RL4CO
    for key in sorted(keys - set(known)):
        raise unknown("array", key, known)
    if not keys & {"demand", "demand_linehaul"}:
        raise InputError("it has no demands, as a set of the TSP or the PDP; add the array demand")
    if known is RL4CO and (lacking := sorted({"locs", "depot", "capacity"} - keys)):
        raise InputError(f"a set of RL4CO's also needs {' and '.join(lacking)}; add that")
    if known is ROUTEFINDER and "locs" not in keys:
        raise InputError("a set of RouteFinder's also needs locs; add that")


def _of_rl4co(row: Row) -> dict[str, Any]:
    """Its files hold whole demands, and its generators shares of the capacity."""
    places = np.vstack([row["depot"].reshape(1, 2), row["locs"]])
    demand, capacity = _with_depots(row["demand"], len(places), 1), row["capacity"].item()
    if 0 < demand.max() <= 1 and not np.array_equal(demand, demand.round()):
        demand, capacity = _whole(demand, row.get("vehicle_capacity", np.ones(1)).item())
    fields = {"coordinates": places, "demand": demand, "capacity": capacity}
    return fields | _times(row, "durations")


def _of_routefinder(row: Row) -> dict[str, Any]:
    def figure(key: str, usual: float) -> float:
        return row[key].item() if key in row else usual

    places = row["locs"]
    depots = figure("num_depots", 1)
    if depots not in range(1, len(places)):
        raise InputError(f"num_depots is {depots:g}, but locs has {len(places)} rows; correct it")
    depots = int(depots)
    stated = row["demand_linehaul"], row.get("demand_backhaul", 0 * row["demand_linehaul"])
    both = np.array([_with_depots(amounts, len(places), depots) for amounts in stated])
    (demand, pickup), capacity = _whole(both, figure("vehicle_capacity", 1))
    fields = {"coordinates": places, "demand": demand, "capacity": capacity, "pickup": pickup}
    if pickup.any() and figure("backhaul_class", 1) != MIXED_BACKHAULS:
        fields["distance"] = np.where(np.outer(pickup > 0, demand > 0), np.inf, euclidean(places))
    vehicle = Vehicle(
        end=None if figure("open_route", 0) else "start",
        max_distance=figure("distance_limit", np.inf),
        speed_factor=figure("speed", 1),
    )
    fields["fleet"] = vehicle
    if depots > 1:
        # Each depot has any number of vehicles, and a route returns to the depot that it left.
        fields["depots"] = depots
        fields["fleet"] = [
            dataclasses.replace(vehicle, name=f"depot {depot}", start=depot)
            for depot in range(depots)
        ]
    return fields | _times(row, "service_time")


def _times(row: Row, service: str) -> dict[str, Any]:
    """As ours, their windows bound the start of service."""
    fields = {"service": row[service]} if service in row else {}
    if "time_windows" in row:
        fields["ready"], fields["due"] = row["time_windows"].T
    return fields


def _with_depots(amounts: np.ndarray, rows: int, depots: int) -> np.ndarray:
    return np.append(np.zeros(depots), amounts) if len(amounts) == rows - depots else amounts


def _whole(shares: np.ndarray, capacity: float) -> tuple[np.ndarray, float]:
    """In float32, shares that fill a vehicle exactly may add up to more than it."""
    sizes = np.arange(1, LARGEST_CAPACITY + 1)
    amounts = np.outer(sizes, np.unique(shares) / capacity)
    fitting = sizes[np.abs(amounts - amounts.round()).max(axis=1) < 2e-7 * sizes]
    if not len(fitting):
        return shares, capacity
    return (shares / capacity * fitting[0]).round(), float(fitting[0])
