"""Random VROOM problems. Each uses a random subset of the keys that VROOM knows.

Times are in seconds, and distances in metres. The order of the random draws determines the problem
of each seed, and so data/vroom.json.
"""

from typing import Any

import numpy as np

HOUR = 3600
TOWNS = 4  # the locations are clustered around these
REGION_WIDTH = 30_000
TOWN_SPREAD = 3000  # the standard deviation of a location from its town's centre
LOCATIONS_PER_TASK = 0.85  # below 1, so that some tasks share a location and its setup time
KEY_PROBABILITY = 0.7  # that a problem uses an optional key at all
DETOUR_FACTOR = 1.3  # a road's length, relative to the straight line
TOLL = 300
TOLL_DISTANCE = 12_000  # where trucks pay tolls, they pay on each arc that is longer than this
JsonObject = dict[str, Any]


def random_vroom_problem(seed: int, tasks: int, short_of_vehicles: bool) -> JsonObject:
    """Return a random problem as VROOM's JSON input.

    A job is one task, and a shipment two. With `short_of_vehicles` the fleet is much smaller.
    """
    return _ProblemGenerator(seed, tasks).problem(tasks, short_of_vehicles)


class _ProblemGenerator:
    """The random generator, the locations and the chosen keys of one problem."""

    def __init__(self, seed: int, tasks: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.depot_count = self.integer(1, 3)
        self.load_dimensions = self.integer(1, 2)
        towns = self.rng.uniform(0, REGION_WIDTH, (TOWNS, 2))
        location_count = self.depot_count + int(LOCATIONS_PER_TASK * tasks)  # the depots come first
        centres = towns[self.rng.integers(TOWNS, size=location_count)]
        self.locations = centres + self.rng.normal(0, TOWN_SPREAD, (location_count, 2))
        self.profiles = ["car", "truck"][: self.integer(1, 2)]
        self.trucks_pay_tolls = self.rng.random() < 0.25
        self._uses_key: dict[str, bool] = {}

    def optional(self, probability: float, **values: Any) -> JsonObject:
        """Keep each of `values` with `probability`, if this problem uses its key at all."""
        used_keys = []
        for key in values:
            # The first draw for a key decides whether the problem uses it. Later ones are unused.
            if self._uses_key.setdefault(key, self.rng.random() < KEY_PROBABILITY):
                used_keys.append(key)
        return {key: values[key] for key in used_keys if self.rng.random() < probability}

    def integer(self, low: int, high: int) -> int:
        """Draw an integer from `low` to `high`, both included."""
        return int(self.rng.integers(low, high + 1))

    def amount(self) -> list[int]:
        return [self.integer(1, 10) for _ in range(self.load_dimensions)]

    def problem(self, tasks: int, short_of_vehicles: bool) -> JsonObject:
        shipment_count = int(tasks * self.rng.choice([0, 0.1, 0.2, 0.35]))
        job_count = tasks - 2 * shipment_count
        tasks_per_vehicle = 28 if short_of_vehicles else 10
        vehicle_count = max(2, round(tasks / tasks_per_vehicle))
        vehicle_types = [self.vehicle_type() for _ in range(self.integer(2, 5))]
        return {
            "vehicles": [
                vehicle_types[index % len(vehicle_types)] | {"id": index + 1}
                for index in range(vehicle_count)
            ],
            "jobs": [self.job(index + 1) for index in range(job_count)],
            "shipments": [self.shipment(index + 1) for index in range(shipment_count)],
            "matrices": {profile: self.matrices(profile) for profile in self.profiles},
        }

    def task(self, number: int, earliest_hour: int, latest_hour: int) -> JsonObject:
        """Draw a job, or one end of a shipment, whose first window opens between the two hours."""
        opening_time = self.integer(earliest_hour * HOUR, latest_hour * HOUR)
        windows = [[opening_time, opening_time + self.integer(HOUR, 3 * HOUR)]]
        if self.rng.random() < 0.3:
            windows.append([opening_time + 4 * HOUR, opening_time + 5 * HOUR])
        return {
            "id": number,
            "location_index": self.integer(self.depot_count, len(self.locations) - 1),
            "service": self.integer(120, 600),
            **self.optional(0.6, time_windows=windows, setup=self.integer(30, 240)),
            **self.optional(0.3, service_per_type={"large": 700}, setup_per_type={"small": 20}),
        }

    def skills_and_priority(self) -> JsonObject:
        return self.optional(0.15, skills=[self.integer(1, 2)], priority=self.integer(1, 100))

    def job(self, number: int) -> JsonObject:
        amounts = {"delivery": self.amount()} | self.optional(0.3, pickup=self.amount())
        task = self.task(number, earliest_hour=8, latest_hour=14)
        return task | amounts | self.skills_and_priority()

    def shipment(self, number: int) -> JsonObject:
        ends = {
            "pickup": self.task(number, earliest_hour=8, latest_hour=11),
            "delivery": self.task(number, earliest_hour=11, latest_hour=14),
        }
        return ends | {"amount": self.amount()} | self.skills_and_priority()

    def vehicle_type(self) -> JsonObject:
        profile = str(self.rng.choice(self.profiles))
        depot = self.integer(0, self.depot_count - 1)
        costs = self.costs(profile)
        breaks = self.breaks()
        limits = {
            "max_tasks": self.integer(12, 25),
            "max_distance": self.integer(90_000, 200_000),
        }
        return {
            "profile": profile,
            "type": str(self.rng.choice(["small", "large"])),
            **self.start_and_end(depot),
            "capacity": [self.integer(60, 140) for _ in range(self.load_dimensions)],
            "time_window": [self.integer(7 * HOUR, 8 * HOUR), self.integer(16 * HOUR, 19 * HOUR)],
            "skills": self.pick([[1, 2], [1, 2], [1], [2]]),
            "costs": costs,
            **self.optional(0.7, breaks=breaks),
            **self.optional(0.4, **limits, max_travel_time=self.integer(3 * HOUR, 5 * HOUR)),
            **self.optional(0.4, speed_factor=float(self.rng.choice([0.8, 0.85, 1.2]))),
        }

    def pick(self, options: list[Any]) -> Any:
        return options[self.integer(0, len(options) - 1)]

    def start_and_end(self, depot: int) -> JsonObject:
        round_trips = [{"start_index": depot, "end_index": depot}] * 4  # to make them likelier
        open_routes = [{"start_index": depot}, {"end_index": depot}]
        to_first_depot = {"start_index": depot, "end_index": 0}
        return self.pick([*round_trips, *open_routes, to_first_depot])

    def costs(self, profile: str) -> JsonObject:
        costs = self.optional(
            0.7, fixed=self.integer(500, 5000), per_task_hour=self.integer(600, 2400)
        )
        if self.has_cost_matrix(profile):
            return costs  # the matrix takes the place of rates per hour and per kilometre
        rates = self.optional(0.7, per_hour=self.integer(2400, 4800), per_km=self.integer(10, 60))
        return costs | rates

    def breaks(self) -> list[JsonObject]:
        lunch = {"id": 1, "service": 1800, "time_windows": [[11 * HOUR, 13 * HOUR]]}
        tea = {"id": 2, "service": 600, "time_windows": [[14 * HOUR, 15 * HOUR]]}
        tea |= self.optional(0.5, max_load=[50] * self.load_dimensions)
        return [lunch, tea][: self.integer(1, 2)]

    def has_cost_matrix(self, profile: str) -> bool:
        return self.trucks_pay_tolls and profile == "truck"

    def matrices(self, profile: str) -> JsonObject:
        metres = DETOUR_FACTOR * np.linalg.norm(self.locations[:, None] - self.locations, axis=-1)
        metres *= self.rng.uniform(1, 1.1, metres.shape)  # makes the matrix asymmetric
        metres_per_second = 11 if profile == "car" else 9
        matrices = {"distances": metres, "durations": metres / metres_per_second}
        if self.has_cost_matrix(profile):
            matrices["costs"] = matrices["durations"] + TOLL * (metres > TOLL_DISTANCE)
        return {name: matrix.round().astype(int).tolist() for name, matrix in matrices.items()}
