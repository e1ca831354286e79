"""Guess the columns that identify a row: its id, its name, and the label of its shipment.

A role, such as "id" or "name", is what a column means, and a `Guess` holds the roles assigned so
far. `Candidates` map the columns whose headings name one role to their `Closeness`, best first. A
lower closeness is a better match, and a "certain" heading decides the role whatever the cells hold.
"""

from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.mapping.candidates import Candidates
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.roles import Closeness, match_roles_or_loads
from jaxvrp.formats.table.vocabulary import is_pickup_type, normalise_text


def guess_id_and_name(guess: Guess, ids: Candidates, names: Candidates) -> None:
    """Choose the columns of ids and of names. Names that are all distinct can serve as ids."""
    free_ids = {column: closeness for column, closeness in ids.items() if guess.is_unmapped(column)}
    best_name = _choose_name_column(guess, names)
    has_repeatable_ids = bool(guess.columns_with("customer", "order"))
    if guess.can_assign("id") and not has_repeatable_ids:
        column = _choose_id_column(guess, free_ids, best_name)
        if column is not None:
            guess.assign(column, _choose_id_role(guess, column))
    for column in filter(guess.is_unmapped, best_name):  # unless it has just become the id
        guess.assign(column, "name")


def may_label_shipments(guess: Guess, column: int) -> bool:
    """Return whether a column may hold the labels that pair pickups with deliveries."""
    heading = guess.headings[column]
    # `mentions` takes the name of a word list. The list "pairs" has "shipment" and "request".
    if not heading.mentions("pairs") or not guess.can_assign("shipment"):
        return False
    # "Shipment type", "requested time" and "shipment weight" are no labels.
    if any(map(heading.mentions, ["types", "times", "vehicle_features"])):
        return False
    if heading.measure or "demand" in match_roles_or_loads(heading):
        return False
    return not content.most_cells_pass(guess.cells[column], content.mentions_time)


def _choose_name_column(guess: Guess, names: Candidates) -> Candidates:
    """Return the candidates for the names, cut down to the best one. The result may be empty."""
    if guess.can_assign("name"):
        for column, closeness in names.items():
            if guess.is_unmapped(column) and not may_label_shipments(guess, column):
                return {column: closeness}
    return {}


def _choose_id_column(guess: Guess, ids: Candidates, names: Candidates) -> int | None:
    """Return the column that best identifies the rows, or None.

    The order of preference is:

    1. A certain id that is not a customer's id.
    2. Any id or name whose values are unique, because a customer's id may repeat.
    3. A customer's id that is certain or has no blank cell.
    4. A column such as `bin_id`.
    """
    certain_ids = [column for column in ids if ids[column] <= Closeness.CERTAIN]
    certain_names = [column for column in names if names[column] <= Closeness.CERTAIN]
    customer_ids = [column for column in ids if guess.headings[column].mentions("customers")]
    if certain_ids and certain_ids[0] not in customer_ids:
        return certain_ids[0]
    for column in [*certain_ids, *certain_names, *ids, *names, *guess.columns_with("name")]:
        if content.are_unique(guess.cells[column]) and column not in guess.user_mapped:
            return column
    for column in customer_ids:
        if column in certain_ids or None not in guess.cells[column]:
            return column
    for column in guess.unmapped_columns():
        if _labels_each_row(guess, column):
            return column
    return None


def _labels_each_row(guess: Guess, column: int) -> bool:
    """Return whether this is a column such as `bin_id`, with a different value in every row."""
    return (
        guess.headings[column].words[-1:] == ("id",)
        and content.are_unique(guess.cells[column])
        and not may_label_shipments(guess, column)
    )


def _choose_id_role(guess: Guess, column: int) -> str:
    """Return "id", or one of the roles whose values may repeat: "customer" or "order"."""
    if guess.table.kind != "stops":
        return "id"
    if guess.headings[column].mentions("customers"):
        return "customer"
    cells = guess.cells[column]
    has_repeats = len(set(map(as_text, cells))) < len(cells)
    # The pickup and the delivery of a shipment may share the id of their order.
    return "order" if has_repeats and _has_pickup_rows(guess) else "id"


def _has_pickup_rows(stops: Guess) -> bool:
    if stops.columns_with("is_pickup"):
        return True
    types = (cell for column in stops.columns_with("type") for cell in stops.cells[column])
    # A column of types may abbreviate pickup and delivery to P and D.
    return any(is_pickup_type(cell) or normalise_text(cell) == "p" for cell in types)
