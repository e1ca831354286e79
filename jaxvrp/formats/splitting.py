"""Divide each order that fits no vehicle into the fewest parts that do."""

import dataclasses
from itertools import compress
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, quoted, some_of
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
    require_size(int(part_counts.sum()) - unsplit.depots)
    first_parts = (np.cumsum(part_counts) - part_counts).tolist()
    _repeat_rows(draft, np.repeat(np.arange(len(part_counts)), part_counts))

    labels = [""] * int(part_counts.sum())
    for row in split_rows:
        count = int(part_counts[row])
        parts = range(first_parts[row], first_parts[row] + count)
        _share_out(draft, unsplit, row, parts)
        for number, part in enumerate(parts, 1):
            draft.fields["ids"][part] = f"{unsplit.ids[row]} ({number}/{count})"
            labels[part] = f"{number} of {count} of {unsplit.ids[row]}"
    if unsplit.model.shipments:
        draft.fields["shipments"] = [
            (first_parts[pickup] + part, first_parts[delivery] + part, load.tolist())
            for pickup, delivery, amounts in unsplit.model.shipments
            for part, load in enumerate(
                _shares(unsplit, np.array(amounts), int(part_counts[pickup]))
            )
        ]
    done_rows = [unsplit.row_by_id[stop] for stop in draft.legend.done]
    draft.legend = dataclasses.replace(
        draft.legend,
        columns={PART_COLUMN: labels} | draft.legend.columns,
        done=[
            str(draft.fields["ids"][first_parts[row] + part])
            for row in done_rows
            for part in range(part_counts[row])
        ],
    )
    orders = [row for row in split_rows if unsplit.model.lead[row] == row]  # a shipment counts once
    named = [f"{quoted(unsplit.ids[row])} into {part_counts[row]}" for row in orders]
    draft.notes.append(f"split {some_of(named)}; each part takes the whole service time")
    return True


def _fewest_parts(instance: Instance, row: int) -> int:
    """Return into how many parts the order must be divided, or 1 if dividing it cannot help.

    More and smaller parts are made if the largest vehicles have too few trips for larger ones.
    """
    model = instance.model
    is_eligible = model.fits[row] & model.fits[model.partners.get(row, row)]
    fleet = [kind for kind in compress(model.fleet, is_eligible) if kind.count != 0]
    amounts = np.array([model.delivery[row], model.pickup[row], np.abs(model.shipped[row])])
    carriers = [kind for kind in fleet if (np.array(kind.capacity) > 0)[amounts.any(axis=0)].all()]
    if not carriers or any(_holds(kind, amounts) for kind in carriers):
        return 1
    fewest = None
    for count in range(2, MAX_PARTS + 1):
        largest_part = np.max([_shares(instance, amount, count) for amount in amounts], axis=(0, 1))
        trips = sum(_trips(kind) for kind in carriers if _holds(kind, largest_part))
        if trips >= count:
            return count
        if trips and fewest is None:
            fewest = count
    if fewest is None:
        raise InputError(
            f"{instance.label(row)} would need more than {MAX_PARTS} parts, or holds a piece that "
            "no vehicle can carry; check that its load and the capacities are in one unit"
        )
    return fewest


def _holds(vehicle: Vehicle, amounts: np.ndarray) -> bool:
    return bool((amounts <= np.add(vehicle.capacity, TOLERANCE)).all())


def _trips(vehicle: Vehicle) -> float:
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


def _share_out(draft: Draft, unsplit: Instance, row: int, parts: range) -> None:
    """Divide the order's loads and its prize among the rows of its parts."""
    model = unsplit.model
    shares: dict[str, Any] = {
        "demand": _shares(unsplit, model.delivery[row], len(parts)),
        "pickup": _shares(unsplit, model.pickup[row], len(parts)),
    }
    for name in shares.keys() & draft.fields.keys():
        amounts = draft.fields[name]
        amounts[parts] = shares[name] if amounts.ndim > 1 else shares[name][:, 0]
    if "prize" in draft.fields:
        for part in parts:
            draft.fields["prize"][part] /= len(parts)

    # The schedule copies further load columns from the table, so divide those cells too.
    shipped = _shares(unsplit, np.abs(model.shipped[row]), len(parts))
    pieces = (shares["demand"] + shares["pickup"] + shipped)[:, _are_pieces(unsplit)]
    if ((pieces % 1 > 0).any(axis=0) & (pieces.sum(axis=0).round(6) % 1 == 0)).any():
        draft.warnings.append(
            f"{unsplit.label(row)} has more parts than pieces, so a piece must be repacked"
        )
    for heading, load in draft.load_of_column.items():
        cells = draft.legend.columns.get(heading)
        if cells and cells[parts[0]]:
            shown = shares[draft.legend.roles[heading]] + shipped
            if not shown[:, load].any():  # a pickup's amount may stand in the column of demands
                shown = shares["demand"] + shares["pickup"]
            # The unit is written out, since the column may have another one than the load.
            unit = "" if _are_pieces(unsplit)[load] else unsplit.legend.load_words[load]
            for part, amount in zip(parts, shown[:, load], strict=True):
                if cells[part].strip("0.,"):
                    cells[part] = f"{amount:.6g} {unit}".strip()
