"""A plan as VROOM's output: whole seconds and metres, and costs cut to whole ones as it does."""

import json
from typing import Any

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.units import unit_of
from jaxvrp.formats.vroom.keys import Record
from jaxvrp.formats.vroom.plans import names_of
from jaxvrp.problem.judge.roster import vehicles_of
from jaxvrp.problem.judge.solution import Duty, Solution
from jaxvrp.problem.model.stops import Stops
from jaxvrp.report.steps import Step, steps_of
from jaxvrp.report.vroom_violations import merged, violations_of

PLACE = "location", "location_index"
SUMS = "cost", "setup", "service", "duration", "waiting_time", "priority", "distance"
LOADS = "delivery", "amount", "pickup"


def require_no_reloads(stops: Stops) -> None:
    if stops.model.reloading:
        raise InputError("VROOM's output has no step for a reload; export CSV or .sol")


def as_vroom(stops: Stops, plan: Solution, seconds: float) -> str:
    require_no_reloads(stops)
    writer = _Writer(stops, plan)
    routes = [writer.route(*each) for each in enumerate(vehicles_of(stops, plan))]
    unassigned = [
        _some(writer.rows[row], "id", "type", "description", *PLACE) | {"reason": reason}
        for row, reason in plan.unserved.items()
    ]
    summary: Record = {"routes": len(routes), "unassigned": len(unassigned)}
    of_the_plan = [{"cause": fault.cause} for fault in plan.faults if not fault.route]
    summary["violations"] = merged([*(v for r in routes for v in r["violations"]), *of_the_plan])
    summary |= {key: sum(route.get(key, 0) for route in routes) for key in SUMS}
    for key in LOADS:
        summary[key] = _amounts(
            sum((np.array(r.get(key, 0)) for r in routes), np.zeros(writer.loads))
        )
    summary["computing_times"] = {"loading": 0, "solving": round(1000 * seconds), "routing": 0}
    document = {"code": 0, "summary": writer.known(summary), "unassigned": unassigned}
    return json.dumps(document | {"routes": routes}) + "\n"


class _Writer:
    def __init__(self, stops: Stops, plan: Solution) -> None:
        self._stops, self._plan, self._names = stops, plan, names_of(stops)
        self.rows, self.loads = self._names["rows"], self._names["loads"]
        clock, unit = stops.legend.clock, unit_of(stops.legend.distance_unit, "distance")
        self._second = 1 if clock.kind == "number" else clock.unit
        self._metres = unit.size if unit else 1

    def known(self, record: Record) -> Record:
        """Without loads or distances, where the problem has none."""
        unknown = [
            *[*LOADS, "load"] * (not self.loads),
            *["distance"] * (not self._names["distances"]),
        ]
        return {key: value for key, value in record.items() if key not in unknown}

    def route(self, index: int, place: int) -> Record:
        model, rows = self._stops.model, self._plan.routes[index]
        listed = self._names["vehicles"]
        # An edited plan may use more vehicles than the fleet lists.
        spare: Record = {"id": place + 1, "breaks": []}
        vehicle = listed[place] if place < len(listed) else spare
        breaks = iter(vehicle["breaks"])
        ours = steps_of(self._stops, self._plan, index)
        steps, driving, distance = [], 0.0, 0.0
        for step in ours:
            driving += step.driving
            distance += step.distance
            so_far = {
                "duration": round(driving * self._second),
                "distance": round(distance * self._metres),
            }
            about = next(breaks, {}) if step.action == "break" else self._about(step, rows)
            steps.append(self._step(step, about, vehicle.get("type")) | so_far)
        end = ours[-2].loads
        shipped = np.maximum(model.shipped[rows], 0).sum(axis=0)
        record = {
            "vehicle": vehicle["id"],
            **_some(vehicle, "description"),
            "cost": self._cost(self._plan.duties[index], steps),
            **{
                key: sum(step[key] for step in steps)
                for key in ("setup", "service", "waiting_time")
            },
            **so_far,
            "priority": int(model.priority[rows].sum()),
            **dict.fromkeys(["delivery", "amount"], _amounts(np.add(ours[0].loads, shipped))),
            "pickup": _amounts(np.add(end, shipped)),
        }
        # A vehicle is not unloaded at its end, in VROOM's account.
        steps[-1]["load"] = _amounts(end)
        of_steps, of_route = violations_of(self._stops, self._plan, index, ours, self._second)
        for step_record, violations in zip(steps, of_steps, strict=True):
            step_record["violations"] = violations
        record["violations"] = of_route
        return self.known(record) | {"steps": list(map(self.known, steps))}

    def _cost(self, duty: Duty, steps: list[Record]) -> int:
        """VROOM cuts the costs of tasks and of travel apart.

        With windows it prices whole seconds of travel, and rounds that.
        """
        model = self._stops.model
        if not self._stops.legend.vroom:
            return int(duty.cost + 1e-6)
        seconds = sum(step["setup"] + step["service"] for step in steps)
        tasks = model.fleet[duty.kind].service_cost * seconds
        has_windows = np.isfinite(self._stops.due).any() or any(
            kind.due is not None or kind.breaks for kind in model.fleet
        )
        travel = duty.cost - tasks
        if has_windows:
            part_of_a_second = duty.driving - int(duty.driving + 1e-6)
            travel += 0.5 - model.fleet[duty.kind].driving_cost * part_of_a_second
        return int(tasks + 1e-6) + int(travel + 1e-6)

    def _about(self, step: Step, route: list[int]) -> Record:
        if step.number and step.former_id is not None:
            return {"type": "job", "description": step.former_id}
        if step.row is None:  # an open end is at the first stop, or at the last
            end = 0 if step.action == "start" else -1
            return _some(self.rows[route[end]], *PLACE) if route else {}
        own = self.rows[step.row]
        return own | {"job": own["id"]} if step.row >= self._stops.depots else _some(own, *PLACE)

    def _step(self, step: Step, about: Record, own_type: str | None) -> Record:
        arrival, start = (round(time * self._second) for time in (step.arrival, step.start))
        service = round((step.departure - step.start) * self._second)
        setup = 0
        if self._stops.legend.vroom and "job" in about:
            usual = about.get("service_per_type", {}).get(own_type, about.get("service", 0))
            setup, service = service - usual, usual
        return {
            "type": about.get("type", step.action),
            **_some(about, "id", "job", "description", *PLACE),
            "arrival": arrival,
            "waiting_time": start - arrival,
            "setup": setup,
            "service": service,
            "load": _amounts(step.loads),
        }


def _some(record: Record, *keys: str) -> Record:
    return {key: record[key] for key in keys if key in record}


def _amounts(values: Any) -> list[float]:
    rounded = np.round(values, 6).tolist()
    return [int(each) if float(each).is_integer() else each for each in rounded]
