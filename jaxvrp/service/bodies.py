"""The bodies of the API's requests and answers, from which its OpenAPI description is made."""

from typing import Annotated, Any, Literal, get_type_hints

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema, create_model

from jaxvrp.formats.options import FLAGS, Options
from jaxvrp.service.reading import REQUEST_KEYWORDS, in_request_terms

MAX_WHOLE_NUMBER = 2**53  # the largest that every JSON library holds exactly
# JSON types for the options that also accept paths or objects in Python.
JSON_TYPES: dict[str, Any] = {
    "columns": dict[str, str],
    "depot": str | int | Annotated[list[float], Field(min_length=2, max_length=2)],
    "date": str,
    "ignore": list[str],
    "breaks": list[str],
}
COLUMNS_HELP = 'The key that has each role, as in {"demand": "kg", "vehicles.ready": "from"}.'

JsonObject = dict[str, Any]
# The readers validate problems and plans, with better messages than a schema gives. `app.py` puts
# the published schemas in place of these placeholders.
SCHEMA_PLACEHOLDER = "x-published-schema"
Problem = Annotated[JsonObject | list[JsonObject], WithJsonSchema({SCHEMA_PLACEHOLDER: "problem"})]
Plan = Annotated[JsonObject, WithJsonSchema({SCHEMA_PLACEHOLDER: "plan"})]
GivenPlan = Annotated[
    JsonObject,
    Field(description="A plan from an earlier answer, which you may have edited, or your own."),
]
Matrix = list[list[float | None]] | JsonObject
MATRIX_HELP = (
    "with a row for each origin, in the order of the problem's records. null forbids a drive. It "
    "may also be the answer of a routing service."
)


class Body(BaseModel):
    """A request, in which a misspelt key or a value of the wrong type is refused."""

    model_config = ConfigDict(extra="forbid", strict=True)

    def given(self) -> JsonObject:
        """Return the keys to which the client gave a value other than null."""
        return {
            key: value.given() if isinstance(value, Body) else value
            for key, value in self
            if value is not None
        }


def _option_field(keyword: str) -> tuple[Any, Any]:
    annotation = JSON_TYPES.get(keyword) or get_type_hints(Options)[keyword]
    description = COLUMNS_HELP if keyword == "columns" else in_request_terms(FLAGS[keyword].help)
    return annotation | None, Field(None, description=description)


_OPTION_FIELDS: dict[str, Any] = {keyword: _option_field(keyword) for keyword in REQUEST_KEYWORDS}
ReadingOptions: Any = create_model(
    "ReadingOptions",
    __base__=Body,
    __doc__="How the problem is read, and the rules for all vehicles, as on the command line.",
    **_OPTION_FIELDS,
)


class DayRequest(Body):
    """The keys that describe a day."""

    problem: Problem
    options: ReadingOptions | None = None
    mapping: JsonObject | None = Field(
        None, description="The role and unit of each key, laid out as in a mapping file."
    )
    distance_matrix: Matrix | None = Field(None, description=f"Distances, {MATRIX_HELP}")
    duration_matrix: Matrix | None = Field(None, description=f"Travel times, {MATRIX_HELP}")


class SearchRequest(DayRequest):
    """The keys that both kinds of job have."""

    seed: int | None = Field(
        None,
        ge=0,
        le=MAX_WHOLE_NUMBER,
        description="The same seed and max_evaluations give the same plans. The default is 0.",
    )
    time_limit: float | None = Field(
        None, gt=0, description="The seconds to search. The default depends on the problem's size."
    )
    max_evaluations: int | None = Field(
        None, ge=1, le=MAX_WHOLE_NUMBER, description="The most candidate plans to score."
    )


class SolveRequest(SearchRequest):
    """A day to plan."""

    only: Literal["cheapest", "fewest"] | None = Field(
        None, description="Spend the whole budget on this one plan."
    )
    trade: Literal["fleet", "day"] | None = Field(
        None, description="What the front trades against cost: the fleet size or the longest day."
    )
    choose: Literal["fewest", "cheapest", "shortest"] | Annotated[int, Field(ge=1)] | None = Field(
        None,
        description="Which plan of the front the job shows, as --plan chooses it. A number takes "
        "the cheapest plan with at most so many vehicles.",
    )
    initial: GivenPlan | None = None


class ReplanRequest(SearchRequest):
    """A day as it now stands, and the plan that is being driven."""

    plan: GivenPlan
    now: str | float | None = Field(
        None, description="The present time, such as 11:30. Without it, nothing has begun."
    )
    move_cost: float | None = Field(
        None, ge=0, description="The least gain for which a stop moves to another vehicle."
    )
    done: list[str | int] | dict[str, str | float] | None = Field(
        None, description="The ids of the stops that are done, or by id the time when each began."
    )
    gone: list[str] | None = Field(None, description="The vehicles that are out of service.")
    lock: list[str | int] | None = Field(
        None, description="Stops that stay on their vehicle, and vehicles that keep their route."
    )
    unmarked: Literal["behind", "on-time"] | None = Field(
        None, description="What to assume of a vehicle that has no stop marked as done."
    )
    match: str | None = Field(
        None, description="The key by which to match stops, in place of their ids."
    )


class CheckRequest(DayRequest):
    """A day, and a plan to evaluate."""

    plan: GivenPlan


class Failure(BaseModel):
    """Why a request was refused, or failed."""

    code: int = Field(description="1 is internal, 2 is input, 3 is routing, and 4 is too large.")
    error: str


class SearchEffort(BaseModel):
    """How far a search has come."""

    seconds: float
    evaluations: int


class FrontPoint(BaseModel):
    """The totals of one plan of the front."""

    number: int = Field(description="The plan's position on the front, from 1.")
    vehicles: int
    distance: float
    cost: float
    unserved: int = Field(description="The number of stops that the plan leaves out.")
    longest_day: float = Field(description="The longest working day, in the plan's unit of time.")


class Job(BaseModel):
    """A search. Keys that do not apply yet are left out."""

    id: str
    kind: Literal["solve", "replan", "board-solve", "board-replan"]
    status: Literal["queued", "running", "done", "cancelled", "failed"]
    created: str
    started: str | None = None
    ended: str | None = None
    progress: SearchEffort | None = None
    front: list[FrontPoint] = Field([], description="The best plans so far.")
    chosen: int | None = Field(None, description="The number on the front of the job's plan.")
    plan: Plan | None = None
    reading: str | None = Field(None, description="How the problem was read, with each assumption.")
    message: str | None = Field(None, description="How the search ended.")
    warnings: list[str] = []
    code: int | None = Field(None, description="The kind of failure, as in a refused request.")
    error: str | None = Field(None, description="Why the job failed.")


class CheckAnswer(BaseModel):
    """A plan with its timetable, its costs and its violations."""

    plan: Plan
    warnings: list[str]


class Limits(BaseModel):
    """What the server refuses to exceed."""

    max_body_bytes: int
    max_time_limit: float
    max_locations: int
    max_queue: int


class Health(BaseModel):
    """The state of the server."""

    version: str
    warm: bool = Field(description="Whether the workers have loaded or compiled the search.")
    waiting: int = Field(description="The number of searches in the queue.")
    limits: Limits
