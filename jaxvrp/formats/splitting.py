"""Divide each order that fits no vehicle into the fewest parts that do.

Each part becomes a separate stop. The *draft* holds the keyword arguments from which the `Instance`
is built. A *row* is a stop's index, in the instance or in the draft.

A load dimension *counts pieces* if its unit is a thing such as pallets, and not a weight or a
volume. Pieces are kept whole where possible.

In a plain order, goods come from a depot (`demand`) or go back to a depot (`pickup`). A shipment
takes goods from one stop, its *origin*, to another, its *destination*.
"""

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
PART_COLUMN = "part of order"  # the heading of the schedule's column that labels the parts
PIECE_DECIMALS = 6  # a sum of pieces is rounded to this many decimals, to see whether it is whole
MATRICES = "distance", "duration"
# The keywords of `Instance` that have a value for each row.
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
    select_rows(draft, np.repeat(np.arange(len(part_counts)), part_counts))
    # For each row of the unsplit instance, the rows that its parts have in the draft.
    ends = np.cumsum(part_counts)
    part_rows = list(map(range, ends - part_counts, ends))

    labels = [""] * row_count
    for row in split_rows:
        parts = part_rows[row]
        _divide_order(draft, unsplit, row, parts)
        for number, part in enumerate(parts, 1):
            draft.fields["ids"][part] = f"{unsplit.ids[row]} ({number}/{len(parts)})"
            labels[part] = f"{number} of {len(parts)} of {unsplit.ids[row]}"
    if unsplit.model.shipments:
        draft.fields["shipments"] = _divide_shipments(unsplit, part_rows)
    done_parts = [part for stop in draft.legend.done for part in part_rows[unsplit.row_by_id[stop]]]
    draft.legend = dataclasses.replace(
        draft.legend,
        columns={PART_COLUMN: labels} | draft.legend.columns,
        done=[str(draft.fields["ids"][part]) for part in done_parts],
    )

    # A shipment has two rows, and is reported only under the row of its origin.
    order_rows = [row for row in split_rows if unsplit.model.first_stop_of_order[row] == row]
    descriptions = [f"{quoted(unsplit.ids[row])} into {part_counts[row]}" for row in order_rows]
    draft.notes.append(
        f"split {list_first_few(descriptions)}; each part takes the whole service time"
    )
    return True


def _fewest_parts(instance: Instance, row: int) -> int:
    """Return into how many parts the order must be divided, or 1 if dividing it cannot help.

    Each part is assumed to need one trip. So the count is the lowest at which the vehicles that can
    carry a part have at least as many trips as there are parts. If trips are short at every count,
    it is the lowest count at which a part fits some vehicle.
    """
    model = instance.model
    # The amounts from a depot, to a depot and in a shipment, as [3, load dimensions].
    amounts = np.array([model.delivery[row], model.pickup[row], np.abs(model.shipped[row])])
    carriers = _possible_carriers(instance, row, has_load=np.count_nonzero(amounts, axis=0) > 0)
    if not carriers or any(_can_carry(vehicle, amounts) for vehicle in carriers):
        return 1
    fewest_that_fit = None  # the lowest count so far whose parts fit a vehicle
    for count in range(2, MAX_PARTS + 1):
        # This is [3, parts, load dimensions].
        shares = [_divide_amounts(instance, amount, count) for amount in amounts]
        largest_part = np.max(shares, axis=(0, 1))  # in each load dimension
        trips = sum(
            _total_trips(vehicle) for vehicle in carriers if _can_carry(vehicle, largest_part)
        )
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
    """Return the vehicle types that may serve the order, and can carry at least some of it.

    `has_load` says in which load dimensions the order has an amount.
    """
    model = instance.model
    other_end = model.partners.get(row, row)  # of a shipment; any other order has only this row
    is_eligible = model.fits[row] & model.fits[other_end]
    return [
        vehicle
        for vehicle in compress(model.fleet, is_eligible)
        if vehicle.count != 0 and (np.array(vehicle.capacity) > 0)[has_load].all()
    ]


def _can_carry(vehicle: Vehicle, amounts: np.ndarray) -> bool:
    return bool((amounts <= np.add(vehicle.capacity, TOLERANCE)).all())


def _total_trips(vehicle: Vehicle) -> float:
    """Return how many trips all the vehicles of this type can make together."""
    return most_trips(vehicle) * vehicle.limit("count")


def _divide_amounts(instance: Instance, amounts: np.ndarray, count: int) -> np.ndarray:
    """Return the near-equal shares of `count` parts, with shape [count, load dimensions].

    A whole amount is divided into whole shares if every part then gets at least 1. If that holds
    for a dimension that counts pieces, the weight and the volume are divided in the same ratio.
    """
    stays_whole = (amounts % 1 == 0) & (amounts >= count)
    quotient, remainder = np.divmod(amounts, count)
    gets_one_more = np.arange(count)[:, None] < remainder
    shares = np.where(stays_whole, quotient + gets_one_more, amounts / count)
    counts_pieces = _counts_pieces(instance)
    if (counts_pieces & stays_whole).any():
        piece_dimension = int((counts_pieces & stays_whole).argmax())
        in_proportion = np.outer(shares[:, piece_dimension], amounts) / amounts[piece_dimension]
        shares = np.where(counts_pieces, shares, in_proportion)
    return shares


def _counts_pieces(instance: Instance) -> np.ndarray:
    """Return for each load dimension whether it counts pieces, such as pallets or crates."""
    units = instance.legend.load_words
    return np.array([bool(unit) and not unit_of(unit, "mass", "volume") for unit in units])


def select_rows(draft: Draft, rows: np.ndarray) -> None:
    """Rebuild the draft from these rows, which may repeat. Shipments are not renumbered."""
    fields = draft.fields
    for name in FIELDS_BY_ROW:
        if isinstance(fields.get(name), np.ndarray):
            fields[name] = fields[name][rows]
        elif isinstance(fields.get(name), list | tuple):
            fields[name] = [fields[name][row] for row in rows]
    for name in MATRICES:
        if isinstance(fields.get(name), np.ndarray):
            fields[name] = fields[name][np.ix_(rows, rows)]
    columns = {
        heading: [cells[row] for row in rows] for heading, cells in draft.legend.columns.items()
    }
    draft.legend = dataclasses.replace(draft.legend, columns=columns)


def _divide_shipments(unsplit: Instance, part_rows: list[range]) -> list[tuple[int, int, list]]:
    """Return a shipment for each part of each shipment, in the draft's new rows."""
    shipments = []
    for origin, destination, amounts in unsplit.model.shipments:
        shares = _divide_amounts(unsplit, np.array(amounts), len(part_rows[origin]))
        for part, share in enumerate(shares.tolist()):
            shipments.append((part_rows[origin][part], part_rows[destination][part], share))
    return shipments


def _divide_order(draft: Draft, unsplit: Instance, row: int, parts: range) -> None:
    """Divide the order's amounts and its prize among its parts. Warn if that cuts a piece."""
    model = unsplit.model
    shares = {
        "demand": _divide_amounts(unsplit, model.delivery[row], len(parts)),
        "pickup": _divide_amounts(unsplit, model.pickup[row], len(parts)),
    }
    for name in shares.keys() & draft.fields.keys():
        amounts = draft.fields[name]
        has_several_dimensions = amounts.ndim > 1
        amounts[parts] = shares[name] if has_several_dimensions else shares[name][:, 0]
    if "prize" in draft.fields:
        for part in parts:
            draft.fields["prize"][part] /= len(parts)

    shipped = _divide_amounts(unsplit, np.abs(model.shipped[row]), len(parts))
    pieces = (shares["demand"] + shares["pickup"] + shipped)[:, _counts_pieces(unsplit)]
    has_fractions = (pieces % 1 > 0).any(axis=0)
    was_whole = pieces.sum(axis=0).round(PIECE_DECIMALS) % 1 == 0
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
    """Write each part's share into the load columns that the schedule copies from the user's table.

    `shares` has the parts' "demand" and "pickup". Like `shipped`, each is [parts, load dimensions].
    """
    for heading, dimension in draft.dimension_by_heading.items():
        cells = draft.legend.columns.get(heading)
        if not cells or not cells[parts[0]]:  # each part has a copy of the order's cell
            continue
        demand_or_pickup = draft.legend.roles[heading]
        column_amounts = (shares[demand_or_pickup] + shipped)[:, dimension]
        # A table may list goods that go back to a depot in its column of demands. The order then
        # has no amount in the column's role, so the cell stands for the amount in the other role.
        either_role_amounts = (shares["demand"] + shares["pickup"])[:, dimension]
        amounts = column_amounts if column_amounts.any() else either_role_amounts
        # The unit is written out, since the column's unit may differ from the load dimension's.
        unit = "" if _counts_pieces(unsplit)[dimension] else unsplit.legend.load_words[dimension]
        for part, amount in zip(parts, amounts, strict=True):
            is_zero = not cells[part].strip("0.,")  # as in "0", "0.0" and "0,00"
            if not is_zero:
                cells[part] = f"{amount:.6g} {unit}".strip()
