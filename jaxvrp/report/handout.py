"""What a driver is handed, on paper or on a phone: the stops and the loading lists, without costs.

A *step* is a route's start, a stop, a reload, a break or the route's end. A *briefing* has the
texts that the report shares with these outputs. A *mark* is a word that stands out at a stop: a
skill that the stop needs, or a yes in one of the user's columns.
"""

import re
from typing import Any, NamedTuple

from jaxvrp.formats.edited.driver_layout import LOADING_LIST_HEADING
from jaxvrp.problem.checker.logbook import Amounts, Logbook
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import UNKNOWN_POSITION, BaseInstance
from jaxvrp.problem.model.cards import Card, cards_of
from jaxvrp.report.briefing import Briefing, briefings_of
from jaxvrp.report.driver_notes import DriverNotes
from jaxvrp.report.remarks import describe_delays
from jaxvrp.report.sheets import TimeCells
from jaxvrp.report.steps import Step
from jaxvrp.report.wording import Wording, counted

LOADING_ACTIONS = "start", "reload"
BLANK = "_" * 18  # to be filled in with a pen
# A date in figures or with its month's name, or one day of the week. "Mon, Thu" is neither.
ONE_DAY = re.compile(r"\d{1,4}[-./]\d{1,2}[-./]\d{1,4}|\d{8}|\d{1,2}[ -]\w+[ -]\d{2,4}|[^\W\d]+$")


class Line(NamedTuple):
    """A step with the texts that its driver sees."""

    step: Step
    card: Card
    window: str
    task: str
    notes: list[str]
    marks: list[str]
    status: str  # such as "new", "5 min late" or "done"

    @property
    def is_done(self) -> bool:
        """Whether the step was over when the plan was made."""
        return self.status.endswith("done")

    @property
    def needs_attention(self) -> bool:
        """Whether the step is new, late or breaks a rule."""
        return self.status not in ("", "done")


class LoadingItem(NamedTuple):
    """An order that is loaded at a depot."""

    line: Line  # where it is delivered
    goods: str


class LoadingList(NamedTuple):
    """The orders that are loaded for one trip, with the last delivery first."""

    depot_step: Step
    heading: str
    items: list[LoadingItem]


class SheetColumn(NamedTuple):
    """A column of a driver's sheet, with a value for the workbook and a text for each line."""

    heading: str
    values: list[Any]
    texts: list[str]


def handouts_of(instance: BaseInstance, plan: Solution) -> list["Handout"]:
    """Return a handout for each route."""
    cards = cards_of(instance)
    notes = DriverNotes(instance, cards)
    date = _date_of_orders(instance)
    briefings = briefings_of(instance, plan, cards)
    logbooks = Recorder(instance).logbooks(plan)
    return [
        Handout(instance, plan, briefing, logbooks[briefing.route], notes, date)
        for briefing in briefings
    ]


class Handout:
    """The contents of one driver's sheet and page.

    Attributes:
        briefing: The route's texts.
        vehicle: The name of the vehicle, or "" if it is only called after its route.
        driver: The name of the driver, or "" if it is unknown.
        date: The day of the route, or "" if it is unknown.
        is_out_of_service: Whether a re-plan has taken the vehicle out of service.
        lines: The steps that are listed.
        loading_lists: A list for each trip that has goods still to be loaded.
        footnotes: The route's totals, and what the sheet assumes or leaves out.
    """

    def __init__(
        self,
        instance: BaseInstance,
        plan: Solution,
        briefing: Briefing,
        logbook: Logbook,
        notes: DriverNotes,
        date_of_orders: str,
    ) -> None:
        self._instance = instance
        self._wording = Wording(instance)
        self._notes = notes
        self._replanned_at = plan.now
        self.briefing = briefing
        self.vehicle = "" if briefing.name == f"Route {briefing.number}" else briefing.name
        self.driver = briefing.vehicle.driver
        self.date = date_of_orders
        if self._wording.clock.kind == "timestamp":
            self.date, _, _ = self._wording.moment(briefing.duty.begin).rpartition(" ")
        self.is_out_of_service = logbook.is_out_of_service
        self.lines = list(map(self._line, briefing.listed_steps))
        self.loading_lists = self._loading_lists(logbook, plan.now)
        self.footnotes = list(
            filter(None, [briefing.totals, *describe_delays(plan), notes.omissions])
        )

    @property
    def title(self) -> str:
        """The route's number and its vehicle, such as "Route 2, Van 1"."""
        # The number must come first: the reader of edited workbooks looks for it there.
        return ", ".join(filter(None, [f"Route {self.briefing.number}", self.vehicle]))

    @property
    def particulars(self) -> str:
        """The driver, the date and any unnamed vehicle, with blanks for what is unknown."""
        parts = [f"Driver: {self.driver or BLANK}", f"Date: {self.date or BLANK}"]
        if not self.vehicle:
            parts.insert(0, f"Vehicle: {BLANK}")
        return " · ".join(filter(None, [*parts, self._instance.name]))

    def is_pending(self, line: Line) -> bool:
        """Return whether a line is still to be done. A re-plan may begin with loading at once."""
        return not line.is_done or any(trip.depot_step is line.step for trip in self.loading_lists)

    def time_to_be_at(self, line: Line) -> float:
        """Return a line's arrival. For a vehicle that has fallen behind, it is not in the past."""
        step = line.step
        if self._replanned_at is None or step.start < self._replanned_at:
            return step.arrival
        return max(step.arrival, self._replanned_at)

    def moment(self, time: float) -> str:
        """Return a point in time, without its date if the route begins on that day."""
        return self._wording.moment(time, self.briefing.duty.begin)

    def wait(self, step: Step) -> str:
        """Return how long the vehicle waits at a step, or "" if it does not."""
        wait = step.entry.wait
        return self._wording.duration(wait) if self._wording.rounded_time(wait) else ""

    def position(self, step: Step) -> tuple[float, float] | None:
        """Return a step's latitude and longitude, if they are known."""
        instance = self._instance
        if step.row is None or instance.coordinates is None:
            return None
        if not (instance.legend.geographic and instance.has_position(step.row)):
            return None
        longitude, latitude = instance.coordinates[step.row].tolist()
        return latitude, longitude

    def columns(self) -> list[SheetColumn]:
        """Return the table of the sheet, without its empty columns except for the signatures."""
        lines = self.lines
        steps = [line.step for line in lines]
        ids = _text_column("Id", [line.card.id for line in lines])
        names = _text_column("Name", [line.card.name for line in lines])
        has_names = any(line.step.serves_stop and line.card.name != line.card.id for line in lines)
        numbers = [step.number for step in steps]
        # The ids are second in the table if the stops have no names, and otherwise near its end.
        columns = [
            SheetColumn("No.", numbers, [str(number or "") for number in numbers]),
            names if has_names else ids,
            _text_column("Address", [line.card.address for line in lines]),
            _text_column("Phone", ["\n".join(line.card.phones) for line in lines]),
            *self._time_columns(steps),
            _text_column("Window", [line.window for line in lines]),
            _text_column("Task", [line.task for line in lines]),
            *([ids] if has_names else []),
            _text_column("Notes", [" · ".join(line.notes) for line in lines]),
            _text_column("Mark", [line.status for line in lines]),
            _text_column("Promise", list(map(self.briefing.arrival_span, steps))),
            _text_column("Chance late", list(map(self.briefing.late_risk, steps))),
            _text_column("Needs", [", ".join(line.marks) for line in lines]),
        ]
        signatures = _text_column("Signature", [""] * len(lines))
        return [*(column for column in columns if any(column.texts)), signatures]

    def _time_columns(self, steps: list[Step]) -> list[SheetColumn]:
        cells = TimeCells(self._instance)
        arrivals = SheetColumn("Arrive", [], [])
        waits = SheetColumn(cells.duration_heading("Wait"), [], [])
        departures = SheetColumn("Leave", [], [])
        for step in steps:
            arrivals.values.append(cells.moment(step.arrival))
            arrivals.texts.append(self.moment(step.arrival))
            waits.values.append(cells.duration(step.entry.wait) or None)
            waits.texts.append(cells.duration_text(step.entry.wait) if self.wait(step) else "")
            is_end = step.action == "end"
            departures.values.append(None if is_end else cells.moment(step.departure))
            departures.texts.append("" if is_end else self.moment(step.departure))
        return [arrivals, waits, departures]

    def _line(self, step: Step) -> Line:
        notes = []
        marks = []
        if step.row is not None:
            notes = self._notes.texts(step.row)
            skills = self._instance.model.skills[step.row] if step.serves_stop else ()
            marks = [skill for skill in skills if skill != UNKNOWN_POSITION]
            marks += self._notes.marks(step.row)
        briefing = self.briefing
        return Line(
            step=step,
            card=briefing.card(step),
            window=briefing.window(step),
            task=briefing.task(step),
            notes=notes,
            marks=marks,
            status=briefing.status(step),
        )

    def _goods(self, amounts: Amounts) -> str:
        """Return an order's load, such as "2 pallets", or "load 2" if it has no unit."""
        text = self._wording.loads(amounts)
        return f"load {text}" if text.replace(".", "").isdigit() else text

    def _loading_lists(self, logbook: Logbook, replanned_at: float | None) -> list[LoadingList]:
        depot_steps = [step for step in self.briefing.steps if step.action in LOADING_ACTIONS]
        line_by_id = {line.step.entry.stop: line for line in self.lines if line.step.serves_stop}
        # Only the logbook says which orders are loaded where.
        loadings = [entry.loaded for entry in logbook.entries if entry.action in LOADING_ACTIONS]
        lists = []
        for trip, (step, loaded) in enumerate(zip(depot_steps, loadings, strict=True), 1):
            has_left = replanned_at is not None and step.departure < replanned_at
            items = [
                LoadingItem(line, self._goods(loaded[stop_id]))
                for stop_id, line in reversed(line_by_id.items())
                if stop_id is not None and stop_id in loaded and not line.is_done
            ]
            if items and not has_left:
                heading = LOADING_LIST_HEADING
                if len(depot_steps) > 1:
                    heading += f" for trip {trip}"
                if depot := self.briefing.card(step).name:
                    heading += f" at {depot}"
                heading += f", {self.moment(step.start)}: {counted(len(items), 'order')}"
                lists.append(LoadingList(step, f"{heading}, last stop first", items))
        return lists


def _text_column(heading: str, texts: list[str]) -> SheetColumn:
    return SheetColumn(heading, [text or None for text in texts], texts)


def _date_of_orders(instance: BaseInstance) -> str:
    """Return the date as the orders write it, or "" unless they name exactly one day."""
    legend = instance.legend
    dates = set()
    for heading, cells in legend.columns.items():
        if legend.roles.get(heading) == "date":
            matches = [ONE_DAY.match(cell) for cell in cells if cell]
            days = {match[0] if match else "" for match in matches}
            # A column with several days, such as the dates of ordering, is not the day of the plan.
            if len(days) == 1:
                dates |= days
    return dates.pop() if len(dates) == 1 else ""
