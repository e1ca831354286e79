"""Leave out the stops that a planner has cancelled by their ids.

This happens once every stop has its id and its distances. So the other stops keep their ids, even
if those are row numbers, and a matrix without labels still fits the file.
"""

import dataclasses
from collections.abc import Collection

import numpy as np

from jaxvrp.errors import InputError, list_first_few, quoted
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.splitting import select_rows


def drop_cancelled(draft: Draft, cancelled_ids: Collection[str]) -> None:
    """Remove these stops from the draft, with the other end of each shipment among them.

    An id that the draft lacks is passed over, since a later export may have dropped the order.
    """
    if not cancelled_ids:
        return
    ids = list(map(str, draft.fields["ids"]))
    wanted = set(cancelled_ids)
    dropped = {row for row, stop_id in enumerate(ids) if stop_id in wanted}
    if not dropped:
        return
    if min(dropped) < draft.depot_count:
        raise InputError(f"{quoted(ids[min(dropped)])} is a depot; only an order can be cancelled")
    if draft.legend.vroom is not None:  # its output and its profiles refer to the file's rows
        raise InputError("a job of a VROOM problem cannot be cancelled here; remove it in the file")
    shipments = draft.fields.get("shipments") or []
    for origin, destination, _ in shipments:
        if origin in dropped or destination in dropped:
            dropped |= {origin, destination}
    kept = [row for row in range(len(ids)) if row not in dropped]
    if len(kept) == draft.depot_count:
        raise InputError("every order is cancelled; there is nothing to plan")

    select_rows(draft, np.array(kept))
    new_row = {old_row: row for row, old_row in enumerate(kept)}
    if shipments:
        draft.fields["shipments"] = [
            (new_row[origin], new_row[destination], amounts)
            for origin, destination, amounts in shipments
            if origin in new_row
        ]
    dropped_ids = [ids[row] for row in sorted(dropped)]
    done = [stop_id for stop_id in draft.legend.done if stop_id not in dropped_ids]
    draft.legend = dataclasses.replace(draft.legend, done=done)
    draft.notes.append(f"cancelled: {list_first_few(dropped_ids)}")
