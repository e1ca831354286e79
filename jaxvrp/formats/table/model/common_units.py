"""Columns that are merged into one must be in one unit, or a stated unit would be lost."""

from jaxvrp.errors import quoted
from jaxvrp.formats.fields import WINDOWS
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.content import first_end
from jaxvrp.formats.table.cells.values import is_numeric
from jaxvrp.formats.table.model.columns import Columns, Series
from jaxvrp.formats.units import unit_of

MERGED_TIMES = *WINDOWS, "late_cost", "max_late"


def faults_of_mixed_units(tables: dict[str, Columns], options: Options) -> list[str]:
    """Return a fault for each set of columns that stand for one field in different units."""
    headings_by_unit: dict[str, dict[str, str]] = {}  # by field, and then by unit
    for table, columns in tables.items():
        for series in columns.series.values():
            field, unit = _field_and_unit(table, series, options)
            if unit:
                title = quoted(series.heading) + ("" if table == "stops" else f" of the {table}")
                headings_by_unit.setdefault(field, {}).setdefault(unit, title)
    return [
        " but ".join(f"{title} is in {unit}" for unit, title in headings.items())
        + "; give them in one unit"
        for headings in headings_by_unit.values()
        if len(headings) > 1
    ]


def _field_and_unit(table: str, series: Series, options: Options) -> tuple[str, str]:
    """Return the field into which a column is merged, and its unit if that matters."""
    column = series.column
    stated = unit_of(column.unit, *column.measures)
    if column.kind in ("x", "y"):
        return "plane", stated.name if stated else column.unit
    if table not in ("stops", "places") or column.role.startswith("depot_"):
        return "", ""
    if column.kind == "position":
        return "position", column.unit
    if column.kind in MERGED_TIMES and any(is_numeric(first_end(cell)) for cell in series.cells):
        return column.role.removeprefix("pickup_"), (stated or options.time).name
    return "", ""
