"""The contact details of each stop, found in the extra columns of the user's table.

The instance's legend keeps those columns by heading. A row is a stop's index in the instance. A
role is what a column means to the solver, such as "demand", and a field is its place on a card.
"""

import re
from collections import defaultdict
from typing import NamedTuple

from jaxvrp.problem.model.base_instance import BaseInstance, Legend

# The first pattern that matches a heading decides its field. So "customer phone" is a phone,
# and "street name" is an address.
HEADING_PATTERNS = {
    "phone": r"phone|\btel\b|t[eé]l[eé]f|t[eé]l[eé]ph|mobi|m[oó]vil|handy|celular|\bgsm\b",
    "address": r"addr|adres|street|straat|stra(ß|ss)e|calle|direcci|\brue\b|indirizzo|endere|"
    r"post ?(code|al)|zip|\bplz\b|city|town|plaats|\bort\b|ville|ciudad|citt|house|huisn|hausn",
    "name": r"name|\bnom\b|naam|nombre|\bnome\b|"
    r"^(customer|client|cliente|kunde|klant|description)$",
}


class Card(NamedTuple):
    """What a driver needs to know to find and contact a customer."""

    name: str  # the id, if the stop has no name
    id: str
    address: str
    phones: list[str]
    notes: list[tuple[str, str]]  # the remaining cells, as (heading, text)


def cards_of(instance: BaseInstance) -> list[Card]:
    """Return the contact card of every stop, by row."""
    field_by_heading = _card_fields(instance.legend)
    return [_card(instance, row, field_by_heading) for row in range(len(instance.ids))]


def customer_names(instance: BaseInstance) -> list[str]:
    """Return each stop's name, or an empty string if it has only its id."""
    if not instance.legend.columns:
        return [""] * len(instance.ids)
    return ["" if card.name == card.id else card.name for card in cards_of(instance)]


def _card_fields(legend: Legend) -> dict[str, str]:
    """Return "name", "address", "phone" or "note" for each heading that belongs on a card."""
    field_by_heading = {}
    has_name_column = "name" in legend.roles.values()
    for heading in legend.columns:
        role = legend.roles.get(heading)
        if role == "name":
            field_by_heading[heading] = "name"
        elif not role:  # any other role, such as a window, is already shown in the plan
            field = _guess_field(heading)
            if field == "name" and has_name_column:  # a card has only one name
                field = "note"
            has_name_column |= field == "name"
            field_by_heading[heading] = field
    return field_by_heading


def _guess_field(heading: str) -> str:
    words = heading.lower().replace("_", " ")
    if "mail" in words:  # an "email address" is no address
        return "note"
    for field, pattern in HEADING_PATTERNS.items():
        if re.search(pattern, words):
            return field
    return "note"


def _card(instance: BaseInstance, row: int, field_by_heading: dict[str, str]) -> Card:
    texts = defaultdict(list)
    notes = []
    for heading, field in field_by_heading.items():
        text = instance.legend.columns[heading][row]
        if not text:
            continue
        if field == "note":
            notes.append((heading, text))
        else:
            texts[field].append(text)
    stop_id = str(instance.ids[row])
    return Card(
        name=texts["name"][0] if texts["name"] else stop_id,
        id=stop_id,
        address=", ".join(texts["address"]),
        phones=texts["phone"],
        notes=notes,
    )
