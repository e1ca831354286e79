"""Fill in the legend, which lets reports describe the stops in the table's own terms.

A *schedule* is the exported list of each route's stops. A *carried* column is a user's column that
it copies as written. A *load* is a load dimension, such as weight. A column's *role* says what it
means, such as "due". Its *key* is that role, followed by the load if it has one: "demand weight".
"""

import dataclasses

from jaxvrp.formats.draft import Draft
from jaxvrp.formats.fields import PASS_THROUGH, POSITION_ROLES
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.model.loads import Load
from jaxvrp.formats.table.model.role_table import ID_ROLES, RoleTable, Series
from jaxvrp.formats.table.model.rows import read_done_flags
from jaxvrp.formats.table.model.time_columns import find_window_keys
from jaxvrp.formats.table.model.vehicles import read_former_names


def complete_legend(
    draft: Draft, stops: RoleTable, fleet: RoleTable | None, loads: list[Load]
) -> None:
    """Add to the draft's legend what reports need to know about the tables."""
    carried = _select_carried_columns(stops, loads)
    # Some carried columns also state a rule, such as a priority. The rest are PASS_THROUGH.
    with_roles = [series for series in carried if series.meaning.role != PASS_THROUGH]
    ids_and_flags = zip(draft.fields["ids"], read_done_flags(stops), strict=True)
    draft.legend = dataclasses.replace(
        draft.legend,
        columns=_collect_texts(carried),
        roles={series.heading: series.meaning.role for series in with_roles},
        # A single load needs no name to tell it from others.
        loads=[load.heading for load in loads] if len(loads) > 1 else [],
        load_words=[load.word for load in loads],
        done=[str(stop_id) for stop_id, is_done in ids_and_flags if is_done],
        has_ids=bool(stops.keys(*ID_ROLES)),
        is_from_table=True,
        former_names=read_former_names(fleet) if fleet else {},
    )


def _select_carried_columns(stops: RoleTable, loads: list[Load]) -> list[Series]:
    """Return the user's columns, except those that a schedule shows in another form."""
    shown_keys = {*ID_ROLES, *POSITION_ROLES, "service", "vehicles", "ready", "due"}
    main_load = loads[0]  # a schedule has its own columns for this one
    shown_keys |= {f"demand {main_load.name}", f"capacity {main_load.name}"}
    window_keys = find_window_keys(stops)
    # A schedule shows one window in full, and one window takes at most two columns.
    if len(window_keys) <= 2:
        shown_keys.update(window_keys)
    # A column without a heading was added by the reader.
    return [
        series for key, series in stops.series.items() if series.heading and key not in shown_keys
    ]


def _collect_texts(columns: list[Series]) -> dict[str, list[str]]:
    """Return the cells as they are written, by heading. Empty columns are left out."""
    texts_by_heading: dict[str, list[str]] = {}
    for series in columns:
        texts = list(map(as_text, series.written_cells()))
        # Two tables may use one heading for different roles. Neither's cells may be lost.
        if earlier := texts_by_heading.get(series.heading):
            texts = list(map(_join_texts, earlier, texts))
        texts_by_heading[series.heading] = texts
    return {heading: texts for heading, texts in texts_by_heading.items() if any(texts)}


def _join_texts(first: str, second: str) -> str:
    if first and second and first != second:
        return f"{first}; {second}"
    return first or second
