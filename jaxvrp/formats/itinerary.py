"""A route of an earlier plan, by ids, so that it can be laid over a day that has changed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jaxvrp.problem.judge.solution import Pause


class Halt(NamedTuple):
    """At a stop or a depot."""

    id: str
    times: tuple[float, float, float] | None = None  # arrival, start and departure, as planned
    is_done: bool = False
    actual: float | None = None  # when its service really began
    delivery: Sequence[float] = ()  # what was loaded for it
    line: int = 0  # in its file


class Itinerary(NamedTuple):
    kind: str | None  # the name of its kind of vehicle, if that is stated
    halts: list[Halt]  # perhaps with its start and its end
    name: str = ""  # of its own vehicle
    pauses: Sequence[Pause] | None = None  # given only with exact times
    span: tuple[float, float] | None = None  # of its working day, likewise
    is_gone: bool = False
    stranded: Mapping[str, float] = {}  # stops whose goods it cannot deliver, and since when
