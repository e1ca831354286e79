"""Run the stages that turn tables of cells into the draft of an instance.

First the *mapping* gives each column its role, such as "demand" or "due". A column whose role is
unclear is *ambiguous*. Then the *draft* is built, which holds the keywords of `Instance` and the
messages for the user. A table's `kind` is "stops", "vehicles", "depots" or "places".
"""

from jaxvrp.errors import InputError
from jaxvrp.formats.draft import Draft, RoleSource
from jaxvrp.formats.fields import PASS_THROUGH
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.added_orders import with_added_orders
from jaxvrp.formats.table.cells.sources import TablesByKind
from jaxvrp.formats.table.mapping.drafting import TableMapping, map_columns
from jaxvrp.formats.table.model.assembly import add_vehicle_table, build_draft
from jaxvrp.formats.table.model.cell_errors import merge_errors

MAX_LISTED_COLUMNS = 20  # the note about unused columns names at most this many


def parse(tables: TablesByKind, options: Options) -> Draft:
    """Return the draft of the instance that the tables state."""
    tables = with_added_orders(tables, options)
    mapping = map_columns(tables, options)
    draft = build_draft(tables, mapping, options)
    _record_mapping(draft, mapping)
    return draft


def add_fleet(draft: Draft, tables: TablesByKind, options: Options) -> None:
    """Give the draft of a benchmark file the vehicles of the table that `--fleet` names."""
    if draft.vehicle_types:
        raise InputError("it lists its own vehicles, so drop --fleet")
    mapping = map_columns(tables, options)
    add_vehicle_table(draft, tables["vehicles"], mapping, options)
    _record_mapping(draft, mapping)


def _record_mapping(draft: Draft, mapping: TableMapping) -> None:
    """Enter the mapping into the draft, with its questions and the use of each column."""
    draft.mapping = mapping
    blocking_ambiguities = [
        ambiguity for ambiguity in mapping.ambiguities if ambiguity.stops_the_run
    ]
    ambiguous_columns = {(ambiguity.table, ambiguity.heading) for ambiguity in blocking_ambiguities}
    # `questions` holds all errors. The ambiguous columns come first, since others follow from them.
    draft.questions[:] = [
        *map(str, blocking_ambiguities),
        *merge_errors(draft.questions, ambiguous_columns),
    ]
    draft.warnings += [
        str(ambiguity) for ambiguity in mapping.ambiguities if not ambiguity.stops_the_run
    ]

    for kind, meanings in mapping.columns.items():
        for heading, meaning in meanings.items():
            source = RoleSource(meaning.role, source=heading, unit=meaning.unit, table=kind)
            draft.sources.append(source)
        unused = [heading for heading, meaning in meanings.items() if meaning.role == PASS_THROUGH]
        if unused:
            subject = "columns" if kind == "stops" else f"columns of the {kind}"
            draft.notes.append(f"{subject} not used: {', '.join(unused[:MAX_LISTED_COLUMNS])}")
