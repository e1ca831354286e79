"""The three stages in a row."""

import dataclasses

from jaxvrp.errors import InputError
from jaxvrp.formats.draft import Draft, Use
from jaxvrp.formats.fields import CARRY
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.sources import Tables
from jaxvrp.formats.table.mapping.drafting import Mapping, mapping_of
from jaxvrp.formats.table.model.columns import Findings
from jaxvrp.formats.table.model.day import draft_of_tables, numbers_of
from jaxvrp.formats.table.model.faults import merged_by_column
from jaxvrp.formats.table.model.loads import Load
from jaxvrp.formats.table.model.rows import rows_in_use
from jaxvrp.formats.table.model.vehicles import former_names_of, read_kinds


def parse(tables: Tables, options: Options) -> Draft:
    mapping = mapping_of(tables, options)
    return _with_mapping(draft_of_tables(tables, mapping, options), mapping)


def add_fleet(draft: Draft, tables: Tables, options: Options) -> None:
    """To a benchmark file, whose loads have no names: the capacities are taken in their order."""
    if draft.kinds:
        raise InputError("it lists its own vehicles, so drop --fleet")
    mapping = mapping_of(tables, options)
    columns = {
        heading: column._replace(load=heading) if column.role == "capacity" else column
        for heading, column in mapping.columns["vehicles"].items()
    }
    said = Findings(draft.questions, draft.warnings, draft.notes)
    fleet = rows_in_use(tables["vehicles"], columns, said)
    loads = [
        Load(name, name, None) for name, column in columns.items() if column.role == "capacity"
    ]
    depots = [[str(each)] for each in draft.fields["ids"][: draft.fields.get("depots", 1)]]
    numbers = numbers_of(fleet, tables["vehicles"].delimiter, options)
    draft.fields.pop("vehicles", None)
    draft.kinds = read_kinds(fleet, draft, loads, depots, numbers, options)
    draft.legend = dataclasses.replace(draft.legend, former_names=former_names_of(fleet))
    _with_mapping(draft, mapping)


def _with_mapping(draft: Draft, mapping: Mapping) -> Draft:
    """Doubts come first, since other faults often follow from them."""
    draft.mapping = mapping
    blocking = [doubt for doubt in mapping.doubts if doubt.stops_the_run]
    faults = merged_by_column(draft.questions, {(doubt.table, doubt.heading) for doubt in blocking})
    draft.questions[:] = [*map(str, blocking), *faults]
    draft.warnings += [str(doubt) for doubt in mapping.doubts if not doubt.stops_the_run]
    for table, columns in mapping.columns.items():
        for heading, column in columns.items():
            draft.uses.append(Use(column.role, heading, column.unit, table))
        if carried := [heading for heading, column in columns.items() if column.role == CARRY]:
            whose = "" if table == "stops" else f" of the {table}"
            draft.notes.append(f"columns{whose} not used: {', '.join(carried[:20])}")
    return draft
