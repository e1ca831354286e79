"""What a driver is told of a route. The report and the workbook show the same."""

import numpy as np

from jaxvrp.problem.judge.logbook import Entry, total_load
from jaxvrp.problem.judge.roster import own_names, with_driver
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.cards import Card, cards_of
from jaxvrp.problem.model.stops import Stops
from jaxvrp.report.remarks import change_in_words, fault_in_words
from jaxvrp.report.steps import Step, steps_of
from jaxvrp.report.wording import Wording, chance


def briefings_of(stops: Stops, plan: Solution, cards: list[Card] | None = None) -> list["Briefing"]:
    cards = cards or cards_of(stops)
    names = own_names(stops, plan)
    return [Briefing(stops, plan, route, name, cards) for route, name in enumerate(names)]


class Briefing:
    def __init__(
        self, stops: Stops, plan: Solution, route: int, name: str, cards: list[Card]
    ) -> None:
        self._stops = stops
        self._plan = plan
        self._cards = cards
        self._wording = Wording(stops)
        self._faults = [fault for fault in plan.faults if fault.route == route + 1]
        self.number = route + 1
        self.name = name
        self.title = with_driver(stops, name)
        self.is_out_of_service = bool(plan.logbooks) and plan.logbooks[route].is_out_of_service
        self.duty = plan.duties[route]
        self.vehicle = stops.model.fleet[self.duty.kind]
        self.steps = steps_of(stops, plan, route)
        self.leaves = self.steps[0].departure  # after loading
        self._numbers = {step.row: step.number for step in self.steps if step.number}
        self.stops = sum(step.number is not None for step in self.steps)

    @property
    def listed(self) -> list[Step]:
        """An open end gets no line."""
        return [step for step in self.steps if step.is_call or step.action == "break"]

    @property
    def depot(self) -> str:
        return "" if self.vehicle.start is None else self._cards[self.vehicle.start].name

    @property
    def peaks(self) -> list[float]:
        return np.max([step.loads for step in self.steps], axis=0).tolist()

    @property
    def load(self) -> str:
        """The most on board, against the capacity."""
        return self._wording.loads(self.peaks, self.vehicle.capacity)

    @property
    def opening(self) -> str:
        """Where to be, and when."""
        begin, leaves = (self._wording.moment(time) for time in (self.duty.begin, self.leaves))
        if not self.depot:
            return f"Be at the first stop at {begin}."
        return f"Be at {self.depot} at {begin}" + (
            "." if begin == leaves else f", and leave at {leaves}."
        )

    @property
    def totals(self) -> str:
        wording, duty = self._wording, self.duty
        parts = [f"{self.stops} stop{'s' * (self.stops != 1)}", wording.length(duty.distance)]
        parts += [
            f"driving {wording.span(duty.driving)}",
            f"working {wording.span(duty.working_day)}",
        ]
        if wording.to_the_minute(overtime := self.vehicle.overtime(duty.working_day)):
            parts.append(f"of which overtime {wording.span(overtime)}")
        return f"In all: {', '.join(parts)}."

    @property
    def faults(self) -> list[str]:
        """Each completes a sentence about the vehicle."""
        return [
            fault_in_words(self._stops, fault, self.steps, self.vehicle) for fault in self._faults
        ]

    @property
    def alerts(self) -> list[str]:
        """What has changed, and which rules the route breaks."""
        own = (change for change in self._plan.changes or [] if change.vehicle == self.name)
        changed = [
            f"Changed: {change_in_words(self._stops, self._plan, change)}." for change in own
        ]
        changed += ["Out of service."] if self.is_out_of_service and not changed else []
        return changed + [f"Fault: it {words}." for words in self.faults]

    def window(self, step: Step) -> str:
        if step.number is None or step.window is None:
            return ""
        return self._wording.window(*step.window, self.duty.begin)

    def mark(self, step: Step) -> str:
        """What sets this line apart."""
        marks = []
        if step.row is not None and (late := step.late):
            marks.append(f"{self._wording.lateness(late)} late")
        elif step.row is not None and any(fault.stop == step.row for fault in self._faults):
            marks.append("fault")
        if step.loads and (np.array(step.loads) > np.array(self.vehicle.capacity) + 1e-6).any():
            marks.append("overloaded")
        if step.number and step.row and self._is_added(step):
            marks.append("new")
        if self._plan.now is not None and step.departure <= self._plan.now:
            marks.append("done")
        return ", ".join(marks)

    def promise(self, step: Step) -> str:
        """The span in which the vehicle arrives on nine days in ten."""
        if not (self._plan.risk and step.number and step.row is not None):
            return ""
        first, _, last = self._plan.risk.arrivals[step.row]
        return self._wording.widened(first, last, self.duty.begin)

    def risk(self, step: Step) -> str:
        risk = self._plan.risk
        return chance(risk.late[step.row]) if risk and step.number and step.row is not None else ""

    def task(self, step: Step) -> str:
        if step.number is not None and step.row is not None:
            return task_at(self._stops, step.row, self._cards, self._numbers)
        if step.number is not None and step.entry:
            return self._former_task(step.entry)
        if step.action == "break":
            return f"Rest for {self._wording.span(step.departure - step.start)}"
        at = next(at for at, own in enumerate(self.steps) if own is step)
        brought = self._wording.loads(self.steps[at - 1].loads) if at else ""
        taken = self._wording.loads(step.loads)
        if step.action == "end":
            return f"Return and unload {brought}" if brought else "Return"
        tasks = ("Unload", brought), ("Load" if step.action == "start" else "Reload", taken)
        return ". ".join(f"{verb} {own}" for verb, own in tasks if own) or step.action.capitalize()

    def card(self, step: Step) -> Card:
        """Return the name and the address of a step's place, as far as they are known."""
        if step.row is not None:
            return self._cards[step.row]
        if step.entry and step.former_id is not None:
            return Card(step.entry.customer or step.former_id, step.former_id, "", [], [])
        return Card(step.name, "", "", [], [])

    def _former_task(self, entry: Entry) -> str:
        loads = self._stops.model.loads
        tasks = ("Deliver", entry.unloaded), ("Collect", entry.loaded)
        amounts = ((verb, self._wording.loads(total_load(goods, loads))) for verb, goods in tasks)
        return ". ".join(f"{verb} {amount}" for verb, amount in amounts if amount)

    def _is_added(self, step: Step) -> bool:
        own = (change for change in self._plan.changes or [] if change.vehicle == self.name)
        return any(str(self._stops.ids[step.row or 0]) in change.added for change in own)


def task_at(stops: Stops, row: int, cards: list[Card], numbers: dict[int | None, int]) -> str:
    """`numbers` has those of the route's stops."""
    model, loads = stops.model, Wording(stops).loads
    if row not in model.partners:
        tasks = ("Deliver", model.delivery[row]), ("Collect", model.pickup[row])
        return ". ".join(f"{verb} {loads(own.tolist())}" for verb, own in tasks if own.any())
    shipped = loads(np.abs(model.shipped[row]).tolist()) or "the shipment"
    partner = model.partners[row]
    other = cards[partner].name + (f" (stop {numbers[partner]})" if partner in numbers else "")
    if model.lead[row] == row:
        return f"Collect {shipped} for {other}"
    return f"Deliver {shipped} from {other}"
