"""Check that columns which are merged into one have one unit, so that no stated unit is lost.

For example, the due times of the stops, of their pickups and of their places become one field.
"""

from jaxvrp.errors import quoted
from jaxvrp.formats.fields import WINDOWS
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.content import find_range_start
from jaxvrp.formats.table.cells.values import is_numeric
from jaxvrp.formats.table.model.role_table import RoleTable, Series
from jaxvrp.formats.units import unit_of

MERGED_TIMES = *WINDOWS, "late_cost", "max_late"


def find_mixed_units(tables: dict[str, RoleTable], options: Options) -> list[str]:
    """Return an error for each set of columns that stand for one field in different units."""
    headings_by_field: dict[str, dict[str, str]] = {}  # each field has one heading per unit
    for kind, table in tables.items():
        suffix = "" if kind == "stops" else f" of the {kind}"
        for series in table.series.values():
            field, unit = _find_field_and_unit(kind, series, options)
            if unit:
                heading_by_unit = headings_by_field.setdefault(field, {})
                heading_by_unit.setdefault(unit, quoted(series.heading) + suffix)

    errors = []
    for heading_by_unit in headings_by_field.values():
        if len(heading_by_unit) > 1:
            clauses = [f"{heading} is in {unit}" for unit, heading in heading_by_unit.items()]
            errors.append(f"{' but '.join(clauses)}; give them in one unit")
    return errors


def _find_field_and_unit(kind: str, series: Series, options: Options) -> tuple[str, str]:
    """Return the field into which a column is merged, and the column's unit.

    The unit is an empty text if it cannot conflict with that of another column.
    """
    meaning = series.meaning
    unit = unit_of(meaning.unit, *meaning.measures)
    if meaning.base_role in ("x", "y"):
        return "plane", (unit.name if unit else meaning.unit)
    if kind not in ("stops", "places") or meaning.role.startswith("depot_"):
        return "", ""
    if meaning.base_role == "position":
        return "position", meaning.unit
    if meaning.base_role in MERGED_TIMES and _has_plain_numbers(series):
        return meaning.role.removeprefix("pickup_"), (unit or options.instance_time_unit).name
    return "", ""


def _has_plain_numbers(series: Series) -> bool:
    return any(is_numeric(find_range_start(cell)) for cell in series.cells)
