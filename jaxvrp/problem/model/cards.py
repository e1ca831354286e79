"""Which of the user's own columns hold a stop's name, address and phone."""

import re
from typing import NamedTuple

from jaxvrp.problem.model.stops import Stops

# In the order of the test: "customer phone" is a phone, and "street name" an address.
ROLES = {
    "phone": r"phone|\btel\b|t[eé]l[eé]f|t[eé]l[eé]ph|mobi|m[oó]vil|handy|celular|\bgsm\b",
    "address": r"addr|adres|street|straat|stra(ß|ss)e|calle|direcci|\brue\b|indirizzo|endere|"
    r"post ?(code|al)|zip|\bplz\b|city|town|plaats|\bort\b|ville|ciudad|citt|house|huisn|hausn",
    "name": r"name|\bnom\b|naam|nombre|\bnome\b|"
    r"^(customer|client|cliente|kunde|klant|description)$",
}


class Card(NamedTuple):
    """A stop, as a driver needs it."""

    name: str  # its id, if it has no other
    id: str
    address: str
    phones: list[str]
    notes: list[tuple[str, str]]  # each other cell, after its heading


def cards_of(stops: Stops) -> list[Card]:
    columns, roles = stops.legend.columns, dict[str, str]()
    for heading in columns:
        words = heading.lower().replace("_", " ")
        role = next((name for name, signs in ROLES.items() if re.search(signs, words)), "note")
        mapped = stops.legend.roles.get(heading, "")
        is_taken = role == "name" and (
            role in roles.values() or role in stops.legend.roles.values()
        )
        if mapped:  # the plan shows what any other role says
            roles[heading] = "name" if mapped == "name" else "shown"
        else:
            roles[heading] = "note" if is_taken or "mail" in words else role

    def card(row: int) -> Card:
        cells: dict[str, list[tuple[str, str]]] = {role: [] for role in [*ROLES, "note", "shown"]}
        for heading, column in columns.items():
            cells[roles[heading]] += [(heading, column[row])] * bool(column[row])
        name, address, phones = ([text for _, text in cells[role]] for role in reversed(ROLES))
        own = str(stops.ids[row])
        return Card(name[0] if name else own, own, ", ".join(address), phones, cells["note"])

    return list(map(card, range(len(stops.ids))))


def customer_names(stops: Stops) -> list[str]:
    """Return each row's name, or an empty text where it has nothing but its id."""
    if not stops.legend.columns:
        return [""] * len(stops.ids)
    return ["" if card.name == card.id else card.name for card in cards_of(stops)]
