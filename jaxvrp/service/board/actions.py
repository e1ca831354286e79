"""Everything that a planner can do to a day. Each action is one request of the page."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from jaxvrp.editing.editor import PlanEditor
from jaxvrp.report.wording import counted
from jaxvrp.service.board import tasks
from jaxvrp.service.board.days import name_of_orders
from jaxvrp.service.board.open_day import OpenDay, mistake
from jaxvrp.service.board.records import PlanVersion, Slot, UploadedFile
from jaxvrp.service.jobs import UNFINISHED

Seconds = Annotated[float | None, Field(gt=0)]


class BoardAction(BaseModel):
    """Something that a planner does. Each subclass has a `type`, by which the page names it."""

    @abstractmethod
    async def apply(self, opened: OpenDay) -> None:
        """Change the day, or raise a `ServiceError` that says why that cannot be done."""


class Rename(BoardAction):
    """Give the day a name."""

    type: Literal["rename"]
    name: str = Field(max_length=200)

    async def apply(self, opened: OpenDay) -> None:
        opened.day.name = self.name.strip()


class ChangeSetup(BoardAction):
    """Change the files, the options or the mapping. The present plan keeps its own setup."""

    type: Literal["setup"]
    files: dict[Slot, UploadedFile] = {}
    options: dict[str, Any] = {}  # `setup.py` refuses any option that names a file or a URL
    mapping: dict[str, dict[str, Any]] = {}

    async def apply(self, opened: OpenDay) -> None:
        for file in self.files.values():
            opened.blobs.content(file.digest)  # raises if it was never uploaded
        day = opened.day
        has_own_name = day.name != name_of_orders(day.setup)
        day.setup = self.model_dump(include={"files", "options", "mapping"})
        if not has_own_name:
            day.name = name_of_orders(day.setup)


class LoadMapping(BoardAction):
    """Replace the mapping with that of a file."""

    type: Literal["load-mapping"]
    file: UploadedFile

    async def apply(self, opened: OpenDay) -> None:
        opened.day.setup["mapping"] = await opened.run(tasks.read_mapping, self.file.digest)


class StartSolve(BoardAction):
    """Search for the front of the day's setup."""

    type: Literal["solve"]
    seconds: Seconds = None

    async def apply(self, opened: OpenDay) -> None:
        day = opened.day
        earlier = opened.job_of(day.solve)
        if earlier and earlier["status"] in UNFINISHED:
            raise mistake("A search is running already. Stop it first.")
        _require_allowed_seconds(opened, self.seconds)
        setup = opened.setup_for_solve()
        day.solve = opened.start_search("board-solve", setup, time_limit=self.seconds)
        if earlier:
            opened.service.jobs.delete(earlier["id"])


class PickPlan(BoardAction):
    """Put a plan of the front on the board."""

    type: Literal["pick"]
    number: int = Field(ge=1)

    async def apply(self, opened: OpenDay) -> None:
        search = opened.day.solve
        job = opened.job_of(search)
        if search is None or job is None:
            raise mistake("There are no plans to choose from. Solve the day first.")
        result_file = opened.service.jobs.result_file(search.job)
        plan, fleet = await opened.run(tasks.pick_plan, result_file, self.number)
        label = f"Chose the plan with {fleet}"
        opened.add_version(
            PlanVersion(label=label, setup=search.setup, imported=search.imported, plan=plan)
        )


class MoveStop(BoardAction):
    """Move a stop to a vehicle, or to the unserved stops. Without an index it goes where best."""

    type: Literal["move"]
    stop: str
    vehicle: str | None
    index: int | None = None

    async def apply(self, opened: OpenDay) -> None:
        version = opened.version
        name = await opened.run(tasks.name_of_stop, version.setup, self.stop)
        label = f"Moved {name} to {self.vehicle}"
        locked_stops = version.locked_stops
        if self.vehicle is None:
            label = f"Left {name} unserved"
            locked_stops = _with_member(locked_stops, self.stop, is_member=False)
        arguments = self.stop, self.vehicle, self.index
        await _edit(opened, label, PlanEditor.move_stop, arguments, locked_stops=locked_stops)


class ChangeReload(BoardAction):
    """Add a return to a depot to a route, or remove one."""

    type: Literal["add-reload", "remove-reload"]
    vehicle: str
    index: int

    async def apply(self, opened: OpenDay) -> None:
        arguments = self.vehicle, self.index
        if self.type == "add-reload":
            label = f"Added a reload to {self.vehicle}"
            await _edit(opened, label, PlanEditor.add_reload, arguments)
        else:
            label = f"Removed a reload from {self.vehicle}"
            await _edit(opened, label, PlanEditor.remove_reload, arguments)


class SetStopFlag(BoardAction):
    """Lock or cancel a stop, or take that back."""

    type: Literal["lock-stop", "cancel"]
    stop: str
    on: bool

    async def apply(self, opened: OpenDay) -> None:
        version = opened.version
        name = await opened.run(tasks.name_of_stop, version.setup, self.stop)
        if self.type == "lock-stop":
            stops = _with_member(version.locked_stops, self.stop, self.on)
            opened.change_version(f"{_lock_verb(self.on)} {name}", locked_stops=stops)
            return
        if self.stop in version.updates.done:
            raise mistake(f"{name} is marked as done. Remove that mark first.")
        label = f"Cancelled {name}" if self.on else f"Restored {name}"
        stops = _with_member(version.updates.cancelled, self.stop, self.on)
        opened.change_updates(label, cancelled=stops)


class RestoreOrder(BoardAction):
    """Bring back an order that an earlier re-plan has cancelled. It then counts as new."""

    type: Literal["restore"]
    stop: str

    async def apply(self, opened: OpenDay) -> None:
        restored = _with_member(opened.version.updates.restored, self.stop, is_member=True)
        opened.change_updates(f"Restored {self.stop}", restored=restored)


class SetVehicleFlag(BoardAction):
    """Lock a vehicle's route or take the vehicle out of service, or take that back."""

    type: Literal["lock-vehicle", "gone"]
    vehicle: str
    on: bool

    async def apply(self, opened: OpenDay) -> None:
        version = opened.version
        if self.type == "lock-vehicle":
            names = _with_member(version.locked_vehicles, self.vehicle, self.on)
            opened.change_version(f"{_lock_verb(self.on)} {self.vehicle}", locked_vehicles=names)
            return
        label = f"Took {self.vehicle} out of service" if self.on else f"Put {self.vehicle} back"
        opened.change_updates(label, gone=_with_member(version.updates.gone, self.vehicle, self.on))


class SetTime(BoardAction):
    """Set the present time. An empty time goes back to the time at which the plan was made."""

    type: Literal["time"]
    now: str = Field(max_length=100)

    async def apply(self, opened: OpenDay) -> None:
        version = opened.version
        if not self.now.strip():
            opened.change_updates("Cleared the time", now=version.planned_at, done={})
            return
        now = await opened.run(tasks.checked_time, version.setup, self.now, version.planned_at, "")
        if now != version.updates.now:
            opened.change_updates(f"Set the time to {now}", now=now)


class MarkDone(BoardAction):
    """Mark stops as done, or remove their marks. A time applies to the last of the stops."""

    type: Literal["done"]
    stops: list[str] = Field(min_length=1)
    on: bool
    time: str = Field("", max_length=100)

    async def apply(self, opened: OpenDay) -> None:
        version = opened.version
        updates = version.updates
        if not updates.now:
            raise mistake("Set the present time first.")
        subject = await opened.run(tasks.name_of_stop, version.setup, self.stops[-1])
        if len(self.stops) > 1:
            subject = f"{counted(len(self.stops), 'stop')} up to {subject}"
        if not self.on:
            done = {stop: time for stop, time in updates.done.items() if stop not in self.stops}
            opened.change_updates(f"Marked {subject} as not done", done=done)
            return
        marks = {stop: None for stop in self.stops if stop not in updates.cancelled}
        done = marks | updates.done
        if self.time.strip():
            earliest = ""  # the start of the day
            latest = updates.now
            time = await opened.run(tasks.checked_time, version.setup, self.time, earliest, latest)
            done[self.stops[-1]] = time
        opened.change_updates(f"Marked {subject} as done", done=done)


class LoadOrders(BoardAction):
    """Load further orders, or all the orders as they now stand."""

    type: Literal["add-orders", "replace-orders"]
    file: UploadedFile

    async def apply(self, opened: OpenDay) -> None:
        version = opened.version
        changes: dict[str, Any] = {"orders": self.file, "added_orders": []}
        if self.type == "add-orders":
            changes = {"added_orders": [*version.updates.added_orders, self.file]}
        old_setup = opened.standing_setup()
        new_setup = opened.standing_setup(version.updates.model_copy(update=changes))
        difference = await opened.run(tasks.compare_orders, old_setup, new_setup)
        opened.change_updates(f"Loaded {self.file.name}: {difference}", **changes)


class StartReplan(BoardAction):
    """Optimise whatever is not locked and has not begun, with the updates applied."""

    type: Literal["replan"]
    seconds: Seconds = None
    move_cost: float = Field(0, ge=0)

    async def apply(self, opened: OpenDay) -> None:
        opened.require_no_replan()
        _require_allowed_seconds(opened, self.seconds)
        version = opened.version
        opened.day.replan_error = ""
        opened.day.replan = opened.start_search(
            "board-replan",
            opened.standing_setup(),
            version=version.model_dump(),
            move_cost=self.move_cost,
            time_limit=self.seconds,
        )


class ConfirmCalls(BoardAction):
    """Note that every driver has been told of the changes."""

    type: Literal["called"]

    async def apply(self, opened: OpenDay) -> None:
        opened.change_version("Called the drivers", earlier_calls=[], are_calls_made=True)


class StepInHistory(BoardAction):
    """Show the version before or after the present one."""

    type: Literal["undo", "redo"]

    async def apply(self, opened: OpenDay) -> None:
        opened.require_no_replan()
        position = opened.day.position + (1 if self.type == "redo" else -1)
        if position not in range(len(opened.day.versions)):
            raise mistake(f"There is nothing to {self.type}.")
        opened.day.position = position
        opened.day.replan_error = ""


class ActionRequest(BaseModel):
    """An action, and the revision of the day that the page showed when it was taken."""

    revision: int
    action: (
        Rename
        | ChangeSetup
        | LoadMapping
        | StartSolve
        | PickPlan
        | MoveStop
        | ChangeReload
        | SetStopFlag
        | RestoreOrder
        | SetVehicleFlag
        | SetTime
        | MarkDone
        | LoadOrders
        | StartReplan
        | ConfirmCalls
        | StepInHistory
    ) = Field(discriminator="type")


async def _edit(
    opened: OpenDay, label: str, edit: Callable[..., Any], arguments: Any, **changes: Any
) -> None:
    version = opened.version
    if version.updates.now != version.planned_at:  # an edit could change what has happened
        raise mistake(f"Press Re-plan first, to bring the plan up to {version.updates.now}.")
    plan, change = await opened.run(tasks.edit_plan, version.setup, version.plan, edit, *arguments)
    if plan != version.plan:
        changes |= {"plan": plan, "notes": [], "are_calls_made": False}
        opened.change_version(f"{label} ({change})", **changes)


def _require_allowed_seconds(opened: OpenDay, seconds: float | None) -> None:
    limit = opened.service.settings.max_time_limit
    if seconds is not None and seconds > limit:
        raise mistake(f"This server searches for at most {limit:g} seconds.")


def _with_member(names: list[str], name: str, is_member: bool) -> list[str]:
    others = [other for other in names if other != name]
    return [*others, name] if is_member else others


def _lock_verb(is_locked: bool) -> str:
    return "Locked" if is_locked else "Unlocked"
