"""What is stored of a day on the board.

Anything large is a *blob*: a file in the day's folder, named by the SHA-256 *digest* of its
content. Uploads, setups and plans are blobs, so that a version of the plan stays small.
"""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

DAY_FORMAT = 1

Digest = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
Slot = Literal["orders", "fleet", "depots", "places", "distance_matrix", "duration_matrix"]


class UploadedFile(BaseModel):
    """A planner's file. Its name is only shown, and is never used as a path."""

    name: str = Field(max_length=255)
    digest: Digest


class DayUpdates(BaseModel):
    """What the planner has reported since the plan was made. The next re-plan applies it.

    Attributes:
        now: The present time, or "" before the day begins.
        done: By the id of each stop that is done, the time at which it began, if that is known.
        cancelled: The ids of the cancelled stops.
        restored: The ids of the stops that an earlier re-plan cancelled, and that are wanted again.
        gone: The names of the vehicles that are out of service.
        orders: A file that replaces all the orders.
        added_orders: Files with further orders.
    """

    now: str = ""
    done: dict[str, str | None] = {}
    cancelled: list[str] = []
    restored: list[str] = []
    gone: list[str] = []
    orders: UploadedFile | None = None
    added_orders: list[UploadedFile] = []

    def applied_to(self, setup: dict[str, Any]) -> dict[str, Any]:
        """Return the setup of the day as it now stands."""
        files = dict(setup.get("files", {}))
        added_orders = setup.get("added_orders", [])
        if self.orders:
            files["orders"] = self.orders.model_dump()
            added_orders = []
        cancelled = [*setup.get("cancelled", []), *self.cancelled]
        return setup | {
            "files": files,
            "added_orders": added_orders + [file.model_dump() for file in self.added_orders],
            "cancelled": [stop for stop in cancelled if stop not in self.restored],
            "keeps_done": bool(self.now),
        }


class PlanVersion(BaseModel):
    """One step in the history of a day's plan.

    Attributes:
        label: What led to this version, in words.
        setup: The setup with which the plan's instance is read.
        imported: The day's setup at the time of the search that made the plan. `setup` is that,
            with the orders that have been added, replaced or cancelled since.
        plan: The plan, as `jaxvrp.editing` stores it.
        planned_at: The time of the re-plan that made the plan, or "".
        locked_stops: The ids of the stops that a search must leave on their vehicles.
        locked_vehicles: The vehicles whose routes a search must not change.
        updates: What has been reported since the plan was made.
        notes: The warnings of the search that made the plan.
        earlier_calls: The calls to drivers that earlier re-plans asked for, and that are still
            open. Each entry has the re-plan's time under "at", and its "calls".
        are_calls_made: Whether the planner has said that all drivers know of this plan.
    """

    label: str
    setup: Digest
    imported: Digest
    plan: Digest
    planned_at: str = ""
    locked_stops: list[str] = []
    locked_vehicles: list[str] = []
    updates: DayUpdates = DayUpdates()
    notes: list[str] = []
    earlier_calls: list[dict[str, Any]] = []
    are_calls_made: bool = False


class StartedSearch(BaseModel):
    """A job of the service, with the two setups of its plans as in `PlanVersion`."""

    job: str
    setup: Digest
    imported: Digest


class BoardDay(BaseModel):
    """A day on the board.

    Attributes:
        format: The version of this record's format.
        id: The name of the day's folder.
        name: What the planner calls the day.
        revision: A count of the changes. A page must state it, so that no change is overwritten.
        changed: When the day last changed, in ISO 8601.
        origin: For a day that was given on the command line, the digest of its first setup.
        setup: The files, options and mapping from which the next solve starts.
        solve: The last solve.
        replan: A re-plan that has not been applied yet.
        replan_error: Why the last re-plan failed.
        versions: The history of the plan, oldest first.
        position: The index of the version that is shown, or -1 if there is none.
    """

    format: int = DAY_FORMAT
    id: str
    name: str = ""
    revision: int = 0
    changed: str = ""
    origin: str = ""
    setup: dict[str, Any] = {}
    solve: StartedSearch | None = None
    replan: StartedSearch | None = None
    replan_error: str = ""
    versions: list[PlanVersion] = []
    position: int = -1

    @property
    def version(self) -> PlanVersion | None:
        """The version that is shown."""
        return self.versions[self.position] if self.versions else None
