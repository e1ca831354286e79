"""The texts on a driver's sheet. The HTML report and the workbook share these texts.

A *step* is a route's start, a stop, a reload, a break or the route's end. A *card* holds the name,
the address and the contact details of a location. A *row* is a location's index in the instance,
depots first. In a re-plan, a step has no row if its stop has been removed from the instance.
"""

from collections.abc import Sequence

import numpy as np

from jaxvrp.problem.checker.logbook import total_load
from jaxvrp.problem.checker.roster import unique_vehicle_names, with_driver
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.cards import Card, cards_of
from jaxvrp.report.remarks import describe_change
from jaxvrp.report.steps import Step, steps_of
from jaxvrp.report.violations import describe_violation, violations_of_route
from jaxvrp.report.wording import Wording, chance_text, counted

OVERLOAD_TOLERANCE = 1e-6


def briefings_of(
    instance: BaseInstance, plan: Solution, cards: list[Card] | None = None
) -> list["Briefing"]:
    """Return a briefing for each route. Pass `cards` to share them between plans."""
    cards = cards or cards_of(instance)
    names = unique_vehicle_names(instance, plan)
    return [Briefing(instance, plan, route, name, cards) for route, name in enumerate(names)]


class Briefing:
    """What the driver of one route needs to know, as text.

    Attributes:
        route: The index of the route in the plan.
        number: The number by which people know the route, from 1.
        name: The name of the vehicle.
        title: That name, followed by the driver's if there is one.
        duty: The route's working day and totals.
        vehicle: The vehicle type.
        steps: The route's steps.
        departure: When the vehicle leaves its start, after loading.
        stop_count: How many stops it serves.
    """

    def __init__(
        self, instance: BaseInstance, plan: Solution, route: int, name: str, cards: list[Card]
    ) -> None:
        self.route = route
        self.number = route + 1
        self.name = name
        self.title = with_driver(instance, name)
        self.duty = plan.duties[route]
        type_index = self.duty.kind
        self.vehicle = instance.model.fleet[type_index]
        self.steps = steps_of(instance, plan, route)
        self.departure = self.steps[0].departure
        self.stop_count = sum(step.serves_stop for step in self.steps)

        self._instance = instance
        self._plan = plan
        self._cards = cards
        self._wording = Wording(instance)
        self._violations = violations_of_route(plan, route)
        self._changes = [change for change in plan.changes or [] if change.vehicle == name]
        self._number_by_row = {step.row: step.number for step in self.steps if step.serves_stop}

    # The whole route.

    @property
    def listed_steps(self) -> list[Step]:
        """The steps that get a line on the sheet: all but an open start or end."""
        return [step for step in self.steps if step.is_visit or step.action == "break"]

    @property
    def depot(self) -> str:
        """The name of the depot at which the route starts, or "" for an open start."""
        return "" if self.vehicle.start is None else self._cards[self.vehicle.start].name

    @property
    def overtime(self) -> float:
        """The overtime in the route's working day."""
        return self.vehicle.overtime(self.duty.working_day)

    @property
    def peak_load(self) -> str:
        """The largest load on board and the capacity, such as "90 of 800 kg"."""
        peaks = np.max([step.loads for step in self.steps], axis=0).tolist()
        return self._wording.loads(peaks, self.vehicle.capacity)

    @property
    def late_return_risk(self) -> str:
        """The chance of returning late, or "" if the plan was not simulated."""
        risk = self._plan.risk
        return chance_text(risk.late_returns[self.route]) if risk else ""

    @property
    def start_instruction(self) -> str:
        """A sentence that says where to be, and when."""
        begin = self._wording.moment(self.duty.begin)
        departure = self._wording.moment(self.departure)
        if not self.depot:
            return f"Be at the first stop at {begin}."
        if begin == departure:
            return f"Be at {self.depot} at {begin}."
        return f"Be at {self.depot} at {begin}, and leave at {departure}."

    @property
    def totals(self) -> str:
        """A sentence with the route's stops, distance, driving time and working time."""
        wording = self._wording
        parts = [
            counted(self.stop_count, "stop"),
            wording.distance(self.duty.distance),
            f"driving {wording.duration(self.duty.driving)}",
            f"working {wording.duration(self.duty.working_day)}",
        ]
        if wording.rounded_time(self.overtime):
            parts.append(f"of which overtime {wording.duration(self.overtime)}")
        return f"In all: {', '.join(parts)}."

    @property
    def violations(self) -> list[str]:
        """The route's violations, each without its subject, such as "is overloaded by 2 kg"."""
        return [
            describe_violation(self._instance, violation, self.steps, self.vehicle)
            for violation in self._violations
        ]

    @property
    def alerts(self) -> list[str]:
        """Sentences on what a re-plan has changed, and on the rules that the route breaks."""
        plan = self._plan
        alerts = [
            f"Changed: it {describe_change(self._instance, plan, change)}."
            for change in self._changes
        ]
        if not alerts and plan.logbooks and plan.logbooks[self.route].is_out_of_service:
            alerts.append("Out of service.")
        return alerts + [f"Violation: it {violation}." for violation in self.violations]

    # One step. Each method returns "" where it has nothing to say.

    def card(self, step: Step) -> Card:
        """Return the name and the address of a step's location, as far as they are known."""
        if step.row is not None:
            return self._cards[step.row]
        if step.removed_stop_id is not None:
            name = step.entry.customer or step.removed_stop_id
            return Card(name, id=step.removed_stop_id, address="", phones=[], notes=[])
        return Card(step.name, id="", address="", phones=[], notes=[])

    def window(self, step: Step) -> str:
        """Return the time window of a stop."""
        if not step.serves_stop or step.window is None:
            return ""
        return self._wording.window(*step.window, reference_time=self.duty.begin)

    def status(self, step: Step) -> str:
        """Return what sets a step apart, such as "5 min late", "overloaded", "new" or "done"."""
        labels = []
        if step.row is not None:
            if step.lateness:
                labels.append(f"{self._wording.nonzero_duration(step.lateness)} late")
            elif any(violation.stop == step.row for violation in self._violations):
                labels.append("fault")  # the sheet's word for any other violation at a stop
        loads = zip(step.loads, self.vehicle.capacity, strict=True)
        if any(load > capacity + OVERLOAD_TOLERANCE for load, capacity in loads):
            labels.append("overloaded")
        is_added = any(step.entry.stop in change.added for change in self._changes)
        if is_added and step.serves_stop and step.row:
            labels.append("new")
        replanned_at = self._plan.now
        if replanned_at is not None and step.departure <= replanned_at:
            labels.append("done")
        return ", ".join(labels)

    def arrival_span(self, step: Step) -> str:
        """Return the span in which the vehicle arrives at a stop on 90% of the simulated days."""
        risk = self._plan.risk
        if not (risk and step.serves_stop and step.row is not None):
            return ""
        earliest, _median, latest = risk.arrivals[step.row]
        return self._wording.widened_span(earliest, latest, reference_time=self.duty.begin)

    def late_risk(self, step: Step) -> str:
        """Return the chance that a stop is served late."""
        risk = self._plan.risk
        if not (risk and step.serves_stop and step.row is not None):
            return ""
        return chance_text(risk.late[step.row])

    def task(self, step: Step) -> str:
        """Return what the driver does at a step, such as "Deliver 2 pallets"."""
        model = self._instance.model
        if step.action == "break":
            return f"Rest for {self._wording.duration(step.entry.service_time)}"
        if not step.serves_stop:
            return self._depot_task(step)
        if step.row is None:  # the stop was removed, so only the logbook has the amounts
            delivery = total_load(step.entry.unloaded, dimensions=model.loads)
            pickup = total_load(step.entry.loaded, dimensions=model.loads)
            return self._stop_task(delivery, pickup)
        if step.row in model.partners:  # the stop is one end of a shipment
            return self._shipment_task(step.row)
        return self._stop_task(model.delivery[step.row].tolist(), model.pickup[step.row].tolist())

    def _stop_task(self, delivery: Sequence[float], pickup: Sequence[float]) -> str:
        describe_load = self._wording.loads
        return _instructions({"Deliver": describe_load(delivery), "Collect": describe_load(pickup)})

    def _shipment_task(self, row: int) -> str:
        model = self._instance.model
        goods = self._wording.loads(np.abs(model.shipped[row]).tolist()) or "the shipment"
        partner_row = model.partners[row]
        partner = self._cards[partner_row].name
        if partner_row in self._number_by_row:
            partner += f" (stop {self._number_by_row[partner_row]})"
        pickup_row = model.first_stop_of_order[row]
        is_pickup = row == pickup_row
        return f"Collect {goods} for {partner}" if is_pickup else f"Deliver {goods} from {partner}"

    def _depot_task(self, step: Step) -> str:
        """Return what is unloaded and loaded at the route's start, a reload, or its end."""
        index = next(index for index, candidate in enumerate(self.steps) if candidate is step)
        arriving_load = self._wording.loads(self.steps[index - 1].loads) if index else ""
        if step.action == "end":
            return f"Return and unload {arriving_load}" if arriving_load else "Return"
        verb = "Load" if step.action == "start" else "Reload"
        instructions = _instructions(
            {"Unload": arriving_load, verb: self._wording.loads(step.loads)}
        )
        return instructions or step.action.capitalize()


def _instructions(goods_by_verb: dict[str, str]) -> str:
    """Return an instruction for each verb that has any goods."""
    return ". ".join(f"{verb} {goods}" for verb, goods in goods_by_verb.items() if goods)


def violations_in_words(instance: BaseInstance, plan: Solution) -> list[str]:
    """Return a sentence that calls a plan infeasible, and one for each violation, if it has any."""
    violations = plan.faults
    if not violations:
        return []
    sentences = [f"This plan is infeasible. It has {counted(len(violations), 'violation')}:"]
    for briefing in briefings_of(instance, plan):
        sentences += [f"{briefing.title} {violation}." for violation in briefing.violations]
    for violation in violations:
        if not violation.route:  # no briefing has it, since no single route is to blame
            sentences.append(f"{violation[0].upper()}{violation[1:]}.")
    return sentences
