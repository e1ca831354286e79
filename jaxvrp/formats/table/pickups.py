"""A table's deliveries, and its pickups: in columns of their own, by a stop's type, or in pairs."""

from typing import NamedTuple

import numpy as np

from jaxvrp.formats.table import content, loads
from jaxvrp.formats.table.cells import Numbers, as_text
from jaxvrp.formats.table.pairing import is_of
from jaxvrp.formats.table.rules import PICKUPS, columns_stating, says_nothing
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.table.shipments import Pair, drop_minus_signs, read_shipments
from jaxvrp.formats.table.vocabulary import NAMES, WORDS, Heading, bare, understood
from jaxvrp.formats.units import Unit

AMOUNTS = {*NAMES["demand"], *WORDS["joiners"], "up", "to", "total"}


class Amounts(NamedTuple):
    demand: np.ndarray  # [rows, loads]
    pickup: np.ndarray
    units: list[Unit | None]  # of each load
    shipments: list[Pair]

    def busy(self) -> list[float]:
        """By row; 0 where nothing is brought or collected."""
        total = (self.demand + self.pickup).sum(axis=1)
        total[[row for pair in self.shipments for row in pair[:2]]] = 1
        return total.tolist()


def read_amounts(sheet: Sheet, numbers: Numbers, ids: list[str | int]) -> Amounts:
    """A column that seems to state pickups but is not clear is left to be asked about."""
    roles = loads.load_roles(sheet)
    delivers, collects = drop_minus_signs(sheet, roles), np.zeros(len(ids), bool)
    units = [loads.unit_of_role(sheet, role) for role in roles]
    demand = np.transpose(
        [loads.read_loads(sheet, numbers, *each) for each in zip(roles, units, strict=True)]
    )
    pickup = np.zeros_like(demand)
    for at in columns_stating(sheet, PICKUPS, []):
        heading, cells = sheet.headings[at], sheet.cells(at)
        if content.fits("demand", cells) and _names_an_amount(heading):
            own = [
                r
                for r in roles
                if len(roles) == 1 or is_of(sheet.headings[sheet.columns[r]], heading)
            ]
            if len(own) == 1:
                sheet.columns.setdefault(own[0].replace("demand", "pickup"), at)
        elif not heading.mentions("pickups"):
            collects |= [
                bare(c) == "p" or understood(as_text(c)).mentions("pickups") for c in cells
            ]
            sheet.columns["pickups by type"] = at
    pickup[collects], demand[collects] = demand[collects], 0
    sheet.excused |= {
        at for at in sheet.candidates.get("pickup", {}) if all(map(says_nothing, sheet.cells(at)))
    }
    for load, (role, unit) in enumerate(zip(roles, units, strict=True)):
        pickup[:, load] += loads.read_loads(sheet, numbers, role.replace("demand", "pickup"), unit)
    shipments = read_shipments(sheet, ids, demand + pickup, collects | pickup.any(axis=1), delivers)
    for ends in (list(pair[:2]) for pair in shipments):
        demand[ends] = pickup[ends] = 0
    return Amounts(demand, pickup, units, shipments)


def _names_an_amount(heading: Heading) -> bool:
    """Not the time or the place of a pickup."""
    return all(word in AMOUNTS or understood(word).mentions("pickups") for word in heading.words)
