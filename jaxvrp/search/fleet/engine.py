"""What `ladder` works with on a real fleet. All of it runs on the host."""

from functools import lru_cache

import jax
import numpy as np

from jaxvrp.device.evaluator import WORST
from jaxvrp.problem.fleet import exact
from jaxvrp.problem.fleet.bounds import fleet_bound, fleet_limit
from jaxvrp.problem.fleet.driving import Driver
from jaxvrp.problem.fleet.reach import obstacles
from jaxvrp.problem.solution import Routes
from jaxvrp.problem.tours import as_customers, as_routes
from jaxvrp.search.engine import Engine
from jaxvrp.search.fleet.archive import FleetArchive
from jaxvrp.search.fleet.tariff import FleetTariff

REMEMBERED = (
    2**21
)  # stops, of the tours whose scores are kept; survivors are scored again and again
BOTTOM_SHARE = 0.2  # where vehicles differ or have prices, their number is the lesser concern
# Of the effort on the cheapest plan, that goes to all the fleets which are too small for everybody.
LOWER_SHARE, LOWER_SHARE_FOR_PRIZES = 1.2, 0.12
SMALL_DAY = 40  # customers; with no more, each fleet of a front can be searched in full


class FleetEngine(Engine):
    plain = False
    tariff: FleetTariff
    archive: FleetArchive

    def _prepare(self, devices: list[jax.Device]) -> None:
        self._driver = driver = Driver(self._instance)
        self._obstacles, rows = obstacles(driver), self._instance.customer_rows
        servable = np.array([False, *(row not in self._obstacles for row in rows)])
        self.tariff, self.platform = FleetTariff(driver, servable), "cpu"
        self.layout, self.fleet_limit = self.tariff.layout, fleet_limit(driver)
        wanted = servable[1:] & (self.tariff.prizes[1:] == 0)
        self.fleet_bound = fleet_bound(driver, np.array(rows)[wanted])
        self.priced = driver.rules.priced
        varied = self.priced or len(driver.rules.fleet) > 1 or self.tariff.network.reloads
        if varied and self.customers > SMALL_DAY:
            self.bottom_share = BOTTOM_SHARE
        if self.tariff.optional.any():
            self.lower_fleets = min(driver.rules.fewer, self.fleet_limit - 1)
            share = LOWER_SHARE_FOR_PRIZES if self.tariff.tradable.any() else LOWER_SHARE
            self.lower_share = share / max(self.lower_fleets, 3)
        self.pace = np.zeros(2)  # the steps that chains have made, and their threads' seconds
        self._point = lru_cache(REMEMBERED // self.customers)(self._point_of)

    def _new_archive(self) -> FleetArchive:
        return FleetArchive(self._driver, self.tariff, self._obstacles)

    @property
    def tiny(self) -> bool:
        return exact.is_tiny(self._driver)

    def exact_front(self) -> list[Routes]:
        return [
            as_customers(plan, self._instance.depots) for plan in exact.best_plans(self._driver)
        ]

    def look_again(self, tours: np.ndarray) -> np.ndarray:
        objectives = np.array([self._point(tour.tobytes()) for tour in tours])
        self.archive.offer(tours, objectives)
        return objectives

    def confirm(self, tours: np.ndarray, fallback: np.ndarray) -> np.ndarray:
        feasible = [[self._point(tour.tobytes())[1] < WORST] for tour in tours]
        return np.where(feasible, tours, fallback)

    def descend(self, tours: np.ndarray, *limits: object, **options: object) -> np.ndarray:
        """The device's descent knows only the plain problem."""
        return tours

    def _point_of(self, tour: bytes) -> tuple[float, float]:
        routes = as_routes(np.frombuffer(tour, np.int32))
        score = self.tariff.score(routes) if len(routes) <= self.fleet_limit else np.inf
        return (len(routes), score) if score < WORST else (self.customers + 1, WORST)
