"""Fill in the legend, which lets reports describe the stops in the table's own terms.

A carried column is one that reports copy as it is written. A load is a load dimension.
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
    """Enter the carried columns, the words for the loads and the done orders into the legend."""
    carried = _select_carried_columns(stops, loads)
    with_roles = [series for series in carried if series.meaning.role != PASS_THROUGH]
    ids_and_flags = zip(draft.fields["ids"], read_done_flags(stops), strict=True)
    draft.legend = dataclasses.replace(
        draft.legend,
        columns=_collect_texts(carried),
        roles={series.heading: series.meaning.role for series in with_roles},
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
    shown_keys |= {f"demand {loads[0].name}", f"capacity {loads[0].name}"}
    window_keys = find_window_keys(stops)
    if len(window_keys) <= 2:  # a schedule's ready and due times show one window in full
        shown_keys.update(window_keys)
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
