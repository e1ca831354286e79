"""Divide each order that fits no vehicle into the fewest parts that do."""

import dataclasses
from itertools import compress

import numpy as np

from jaxvrp.errors import InputError, list_first_few, quoted
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.units import unit_of
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.sizes import require_size
from jaxvrp.problem.model.vehicle import Vehicle, most_trips

MAX_PARTS = 100  # an order that needs more is probably in the wrong unit
PART_COLUMN = "part of order"
MATRICES = "distance", "duration"
FIELDS_BY_ROW = (
    *("ids", "coordinates", "demand", "pickup", "ready", "due", "windows", "service", "release"),
    *("skills", "allowed", "preferred", "prize", "priority", "late_cost", "max_late"),
)


def split_orders(draft: Draft, unsplit: Instance) -> bool:
    """Replace the draft's oversized orders by their parts, and return whether there were any.

    `unsplit` is the instance that the draft gives as it stands.
    """
    part_counts = np.array([_fewest_parts(unsplit, row) for row in range(len(unsplit.ids))])
    split_rows = np.flatnonzero(part_counts > 1).tolist()
    if not split_rows:
        return False
    row_count = int(part_counts.sum())
    require_size(row_count - unsplit.depots)
    _repeat_rows(draft, np.repeat(np.arange(len(part_counts)), part_counts))
    # For each row of the unsplit instance, the rows that its parts have in the draft.
    ends = np.cumsum(part_counts)
    parts_of = list(map(range, ends - part_counts, ends))

    labels = [""] * row_count
    for row in split_rows:
        parts = parts_of[row]
        _divide_order(draft, unsplit, row, parts)
        for number, part in enumerate(parts, 1):
            draft.fields["ids"][part] = f"{unsplit.ids[row]} ({number}/{len(parts)})"
            labels[part] = f"{number} of {len(parts)} of {unsplit.ids[row]}"
    if unsplit.model.shipments:
        draft.fields["shipments"] = _divide_shipments(unsplit, parts_of)
    done_parts = [part for stop in draft.legend.done for part in parts_of[unsplit.row_by_id[stop]]]
    draft.legend = dataclasses.replace(
        draft.legend,
        columns={PART_COLUMN: labels} | draft.legend.columns,
        done=[str(draft.fields["ids"][part]) for part in done_parts],
    )

    orders = [
        row for row in split_rows if unsplit.model.leading_rows[row] == row
    ]  # a shipment counts once
    descriptions = [f"{quoted(unsplit.ids[row])} into {part_counts[row]}" for row in orders]
    draft.notes.append(
        f"split {list_first_few(descriptions)}; each part takes the whole service time"
    )
    return True


def _fewest_parts(instance: Instance, row: int) -> int:
    """Return into how many parts the order must be divided, or 1 if dividing it cannot help.

    More and smaller parts are made if the largest vehicles have too few trips for larger ones.
    """
    model = instance.model
    amounts = np.array([model.delivery[row], model.pickup[row], np.abs(model.shipped[row])])
    carriers = _possible_carriers(instance, row, has_load=np.count_nonzero(amounts, axis=0) > 0)
    if not carriers or any(_can_carry(vehicle, amounts) for vehicle in carriers):
        return 1
    fewest_that_fit = None  # the fallback, if no count leaves a trip for every part
    for count in range(2, MAX_PARTS + 1):
        largest_part = np.max([_shares(instance, amount, count) for amount in amounts], axis=(0, 1))
        trips = sum(_trips(vehicle) for vehicle in carriers if _can_carry(vehicle, largest_part))
        if trips >= count:
            return count
        if trips and fewest_that_fit is None:
            fewest_that_fit = count
    if fewest_that_fit is None:
        raise InputError(
            f"{instance.label(row)} would need more than {MAX_PARTS} parts, or holds a piece that "
            "no vehicle can carry; check that its load and the capacities are in one unit"
        )
    return fewest_that_fit


def _possible_carriers(instance: Instance, row: int, has_load: np.ndarray) -> list[Vehicle]:
    """Return the vehicle types that may serve the order, and have room in each of its loads."""
    model = instance.model
    is_eligible = model.fits[row] & model.fits[model.partners.get(row, row)]
    return [
        vehicle
        for vehicle in compress(model.fleet, is_eligible)
        if vehicle.count != 0 and (np.array(vehicle.capacity) > 0)[has_load].all()
    ]


def _can_carry(vehicle: Vehicle, amounts: np.ndarray) -> bool:
    return bool((amounts <= np.add(vehicle.capacity, TOLERANCE)).all())


def _trips(vehicle: Vehicle) -> float:
    """Return how many trips all the vehicles of this type can make together."""
    return most_trips(vehicle) * vehicle.limit("count")


def _shares(instance: Instance, amounts: np.ndarray, count: int) -> np.ndarray:
    """Return an array of shape [count, loads] with near-equal shares of the amounts.

    A whole number is divided into whole numbers if every part then gets some. Where the order is
    counted in pieces, such as pallets, its weight and volume follow the pieces.
    """
    stays_whole = (amounts % 1 == 0) & (amounts >= count)
    quotient, remainder = np.divmod(amounts, count)
    gets_one_more = np.arange(count)[:, None] < remainder
    shares = np.where(stays_whole, quotient + gets_one_more, amounts / count)
    are_pieces = _are_pieces(instance)
    if (are_pieces & stays_whole).any():
        pieces = int((are_pieces & stays_whole).argmax())
        in_proportion = np.outer(shares[:, pieces], amounts) / amounts[pieces]
        shares = np.where(are_pieces, shares, in_proportion)
    return shares


def _are_pieces(instance: Instance) -> np.ndarray:
    """Return for each load whether it counts things, such as pallets or crates."""
    words = instance.legend.load_words
    return np.array([bool(word) and not unit_of(word, "mass", "volume") for word in words])


def _repeat_rows(draft: Draft, rows: np.ndarray) -> None:
    """Rebuild the draft from these rows, in which a row appears once for each of its parts."""
    fields = draft.fields
    for name in FIELDS_BY_ROW:
        if isinstance(fields.get(name), np.ndarray):
            fields[name] = fields[name][rows]
        elif isinstance(fields.get(name), list):
            fields[name] = [fields[name][row] for row in rows]
    for name in MATRICES:
        if isinstance(fields.get(name), np.ndarray):
            fields[name] = fields[name][np.ix_(rows, rows)]
    columns = {
        heading: [cells[row] for row in rows] for heading, cells in draft.legend.columns.items()
    }
    draft.legend = dataclasses.replace(draft.legend, columns=columns)


def _divide_shipments(unsplit: Instance, parts_of: list[range]) -> list[tuple[int, int, list]]:
    """Return a shipment for each part of each shipment, in the draft's new rows."""
    shipments = []
    for pickup, delivery, amounts in unsplit.model.shipments:
        shares = _shares(unsplit, np.array(amounts), len(parts_of[pickup]))
        for part, share in enumerate(shares.tolist()):
            shipments.append((parts_of[pickup][part], parts_of[delivery][part], share))
    return shipments


def _divide_order(draft: Draft, unsplit: Instance, row: int, parts: range) -> None:
    """Divide the order's loads and its prize among the rows of its parts."""
    model = unsplit.model
    shares = {
        "demand": _shares(unsplit, model.delivery[row], len(parts)),
        "pickup": _shares(unsplit, model.pickup[row], len(parts)),
    }
    for name in shares.keys() & draft.fields.keys():
        amounts = draft.fields[name]
        amounts[parts] = shares[name] if amounts.ndim > 1 else shares[name][:, 0]
    if "prize" in draft.fields:
        for part in parts:
            draft.fields["prize"][part] /= len(parts)

    shipped = _shares(unsplit, np.abs(model.shipped[row]), len(parts))
    pieces = (shares["demand"] + shares["pickup"] + shipped)[:, _are_pieces(unsplit)]
    has_fractions = (pieces % 1 > 0).any(axis=0)
    was_whole = pieces.sum(axis=0).round(6) % 1 == 0
    if (has_fractions & was_whole).any():
        draft.warnings.append(
            f"{unsplit.label(row)} has more parts than pieces, so a piece must be repacked"
        )
    _divide_load_cells(draft, unsplit, parts, shares, shipped)


def _divide_load_cells(
    draft: Draft,
    unsplit: Instance,
    parts: range,
    shares: dict[str, np.ndarray],
    shipped: np.ndarray,
) -> None:
    """Write each part's share into the load columns that the schedule copies from the table."""
    for heading, load in draft.load_of_column.items():
        cells = draft.legend.columns.get(heading)
        if not cells or not cells[parts[0]]:
            continue
        amounts = shares[draft.legend.roles[heading]] + shipped
        if not amounts[:, load].any():  # a pickup's amount may stand in the column of demands
            amounts = shares["demand"] + shares["pickup"]
        # The unit is written out, since the column may have another one than the load.
        unit = "" if _are_pieces(unsplit)[load] else unsplit.legend.load_words[load]
        for part, amount in zip(parts, amounts[:, load], strict=True):
            is_zero = not cells[part].strip("0.,")
            if not is_zero:
                cells[part] = f"{amount:.6g} {unit}".strip()
