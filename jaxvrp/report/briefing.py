"""What a driver is told of a route. The report and the workbook show the same."""

import numpy as np

from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.stops import Stops
from jaxvrp.report.steps import Step, steps_of, vehicles_of
from jaxvrp.report.wording import Wording


class Briefing:
    def __init__(self, stops: Stops, plan: Solution, route: int) -> None:
        self._stops = stops
        self._wording = Wording(stops)
        self.duty = plan.duties[route]
        self.vehicle = vehicle_name(stops, plan, route)
        self.steps = steps_of(stops, plan, route)
        self.leaves = self.steps[0].departure  # after loading
        self.stops = sum(step.number is not None for step in self.steps)

    @property
    def listed(self) -> list[Step]:
        """An open end gets no line."""
        return [step for step in self.steps if step.row is not None or step.action == "break"]

    @property
    def load(self) -> str:
        """The most on board, against the capacity."""
        peaks = np.max([step.loads for step in self.steps], axis=0).tolist()
        return self._wording.loads(peaks, self._stops.model.fleet[self.duty.kind].capacity)

    def window(self, step: Step) -> str:
        if step.number is None or step.window is None:
            return ""
        return self._wording.window(*step.window, self.duty.begin)

    def task(self, step: Step) -> str:
        if step.number is not None and step.row is not None:
            return self._at_a_stop(step.row)
        if step.action == "break":
            return f"Rest for {self._wording.span(step.departure - step.start)}"
        if step.action == "end":
            return "Return"
        if not any(step.loads):
            return step.action.capitalize()
        verb = "Load" if step.action == "start" else "Reload"
        return f"{verb} {self._wording.loads(step.loads)}"

    def _at_a_stop(self, row: int) -> str:
        model, loads = self._stops.model, self._wording.loads
        if row not in model.partners:
            tasks = ("Deliver", model.delivery[row]), ("Collect", model.pickup[row])
            return ". ".join(f"{verb} {loads(own.tolist())}" for verb, own in tasks if own.any())
        shipped = loads(np.abs(model.shipped[row]).tolist())
        other = self._stops.ids[model.partners[row]]
        if model.lead[row] == row:
            return f"Collect {shipped} for {other}"
        return f"Deliver {shipped} from {other}"


def vehicle_name(stops: Stops, plan: Solution, route: int) -> str:
    """VROOM's vehicles have names of their own; others go by their kind."""
    if stops.legend.vroom:
        own = stops.legend.vroom["vehicles"][vehicles_of(stops, plan)[route]]
        return own.get("description") or f"V{own['id']}"
    return plan.duties[route].vehicle
