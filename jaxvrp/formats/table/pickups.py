"""A table's deliveries, and its pickups: in columns of their own, or by a stop's type."""

import numpy as np

from jaxvrp.formats.table import content, loads
from jaxvrp.formats.table.cells import Numbers, as_text
from jaxvrp.formats.table.pairing import is_of
from jaxvrp.formats.table.rules import PICKUPS, columns_stating, says_nothing
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.table.vocabulary import NAMES, WORDS, Heading, bare, understood
from jaxvrp.formats.units import Unit

AMOUNTS = {*NAMES["demand"], *WORDS["joiners"], "up", "to", "total"}


def read_amounts(
    sheet: Sheet, numbers: Numbers
) -> tuple[np.ndarray, np.ndarray, list[Unit | None]]:
    """Deliveries and pickups, [rows, loads] each, and the unit of each load.

    A column that seems to state pickups but is not clear is left to be asked about.
    """
    roles = loads.load_roles(sheet)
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
        elif not heading.mentions("pickups") and not any(
            h.mentions("pairs") for h in sheet.headings
        ):
            collects = [bare(c) == "p" or understood(as_text(c)).mentions("pickups") for c in cells]
            pickup[collects], demand[collects] = demand[collects], 0
            sheet.columns["pickups by type"] = at
    sheet.excused |= {
        at for at in sheet.candidates.get("pickup", {}) if all(map(says_nothing, sheet.cells(at)))
    }
    for load, (role, unit) in enumerate(zip(roles, units, strict=True)):
        pickup[:, load] += loads.read_loads(sheet, numbers, role.replace("demand", "pickup"), unit)
    return demand, pickup, units


def _names_an_amount(heading: Heading) -> bool:
    """Not the time or the place of a pickup."""
    return all(word in AMOUNTS or understood(word).mentions("pickups") for word in heading.words)
