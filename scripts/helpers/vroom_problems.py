"""Made-up VROOM problems that mix all its keys. Each uses a random choice of them."""

from typing import Any

import numpy as np

HOUR = 3600
Record = dict[str, Any]


def made_up(seed: int, tasks: int, short_of_vehicles: bool) -> Record:
    return _Maker(seed, tasks).problem(tasks, short_of_vehicles)


class _Maker:
    def __init__(self, seed: int, tasks: int) -> None:
        self.random = random = np.random.default_rng(seed)
        self.depots, self.loads = int(random.integers(1, 4)), int(random.integers(1, 3))
        towns = random.uniform(0, 30_000, (4, 2))
        count = self.depots + int(0.85 * tasks)  # so that some tasks share a place, and a setup
        self.places = towns[random.integers(4, size=count)] + random.normal(0, 3000, (count, 2))
        self.profiles = ["car", "truck"][: int(random.integers(1, 3))]
        self.tolled = random.random() < 0.25
        self._used: dict[str, bool] = {}

    def some(self, share: float, **keys: Any) -> Record:
        """Each key in this share of its places, if the problem uses it at all."""
        used = [key for key in keys if self._used.setdefault(key, self.random.random() < 0.7)]
        return {key: keys[key] for key in used if self.random.random() < share}

    def between(self, least: float, most: float) -> int:
        return int(self.random.integers(least, most + 1))

    def amount(self) -> list[int]:
        return [self.between(1, 10) for _ in range(self.loads)]

    def problem(self, tasks: int, short_of_vehicles: bool) -> Record:
        pairs = int(tasks * self.random.choice([0, 0.1, 0.2, 0.35]))
        fleet = max(2, round(tasks / (28 if short_of_vehicles else 10)))
        kinds = [self.kind() for _ in range(self.between(2, 5))]
        return {
            "vehicles": [kinds[n % len(kinds)] | {"id": n + 1} for n in range(fleet)],
            "jobs": [self.job(n + 1) for n in range(tasks - 2 * pairs)],
            "shipments": [self.shipment(n + 1) for n in range(pairs)],
            "matrices": {name: self.matrices(name) for name in self.profiles},
        }

    def step(self, number: int, earliest: float, latest: float) -> Record:
        opens = self.between(earliest * HOUR, latest * HOUR)
        windows = [[opens, opens + self.between(HOUR, 3 * HOUR)]]
        windows += [[opens + 4 * HOUR, opens + 5 * HOUR]] * (self.random.random() < 0.3)
        return {
            "id": number,
            "location_index": self.between(self.depots, len(self.places) - 1),
            "service": self.between(120, 600),
            **self.some(0.6, time_windows=windows, setup=self.between(30, 240)),
            **self.some(0.3, service_per_type={"large": 700}, setup_per_type={"small": 20}),
        }

    def needs(self) -> Record:
        return self.some(0.15, skills=[self.between(1, 2)], priority=self.between(1, 100))

    def job(self, number: int) -> Record:
        loads = {"delivery": self.amount()} | self.some(0.3, pickup=self.amount())
        return self.step(number, 8, 14) | loads | self.needs()

    def shipment(self, number: int) -> Record:
        ends = {"pickup": self.step(number, 8, 11), "delivery": self.step(number, 11, 14)}
        return ends | {"amount": self.amount()} | self.needs()

    def kind(self) -> Record:
        profile, home = str(self.random.choice(self.profiles)), self.between(0, self.depots - 1)
        ends = [{"start_index": home, "end_index": home}] * 4
        ends += [{"start_index": home}, {"end_index": home}, {"start_index": home, "end_index": 0}]
        costs = self.some(0.7, fixed=self.between(500, 5000), per_task_hour=self.between(600, 2400))
        if not (self.tolled and profile == "truck"):
            costs |= self.some(0.7, per_hour=self.between(2400, 4800), per_km=self.between(10, 60))
        lunch = {"id": 1, "service": 1800, "time_windows": [[11 * HOUR, 13 * HOUR]]}
        tea = {"id": 2, "service": 600, "time_windows": [[14 * HOUR, 15 * HOUR]]}
        breaks = [lunch, tea | self.some(0.5, max_load=[50] * self.loads)][: self.between(1, 2)]
        limits = {"max_tasks": self.between(12, 25), "max_distance": self.between(90_000, 200_000)}
        return {
            "profile": profile,
            "type": str(self.random.choice(["small", "large"])),
            **ends[self.between(0, len(ends) - 1)],
            "capacity": [self.between(60, 140) for _ in range(self.loads)],
            "time_window": [self.between(7 * HOUR, 8 * HOUR), self.between(16 * HOUR, 19 * HOUR)],
            "skills": [[1, 2], [1, 2], [1], [2]][self.between(0, 3)],
            "costs": costs,
            **self.some(0.7, breaks=breaks),
            **self.some(0.4, **limits, max_travel_time=self.between(3 * HOUR, 5 * HOUR)),
            **self.some(0.4, speed_factor=float(self.random.choice([0.8, 0.85, 1.2]))),
        }

    def matrices(self, profile: str) -> Record:
        metres = 1.3 * np.linalg.norm(self.places[:, None] - self.places, axis=-1)
        metres *= self.random.uniform(1, 1.1, metres.shape)
        found = {"distances": metres, "durations": metres / (11 if profile == "car" else 9)}
        if self.tolled and profile == "truck":
            found["costs"] = found["durations"] + 300 * (metres > 12_000)
        return {name: matrix.round().astype(int).tolist() for name, matrix in found.items()}
