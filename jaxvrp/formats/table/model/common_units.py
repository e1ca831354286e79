"""Check that columns which are merged into one have one unit, so that no stated unit is lost.

For example, the due times of the stops, of their pickups and of their places become one field of
the instance. A role, such as "due" or "pickup_due", is what a column means. Its `base_role` is the
role without such a prefix. A table's `kind` is "stops", "vehicles", "depots" or "places".
"""

from jaxvrp.errors import quoted
from jaxvrp.formats.fields import WINDOWS
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.content import find_range_start
from jaxvrp.formats.table.cells.values import is_numeric
from jaxvrp.formats.table.model.role_table import RoleTable, Series
from jaxvrp.formats.units import unit_of

NOT_COMPARED = "", ""  # the field and the unit of a column that cannot conflict with another
# Columns with these roles involve a unit of time, and may be merged from several tables.
MERGED_TIMES = *WINDOWS, "late_cost", "max_late"


def find_mixed_units(tables: dict[str, RoleTable], options: Options) -> list[str]:
    """Return an error for each set of columns that stand for one field in different units."""
    # By field and then by unit, the heading of the first column that has them.
    headings_by_field: dict[str, dict[str, str]] = {}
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

    The unit is "" if the column states none, or cannot conflict with another column.
    """
    meaning = series.meaning
    unit = unit_of(meaning.unit, *meaning.measures)
    if meaning.base_role in ("x", "y"):
        # Both axes count as one field, since a distance needs them in the same unit.
        return "plane", (unit.name if unit else meaning.unit)
    if kind not in ("stops", "places") or meaning.role.startswith("depot_"):
        return NOT_COMPARED
    if meaning.base_role == "position":
        return "position", meaning.unit
    # Only bare numbers depend on the column's unit. A time such as 08:30 does not.
    if meaning.base_role in MERGED_TIMES and _has_bare_numbers(series):
        return meaning.role.removeprefix("pickup_"), (unit or options.instance_time_unit).name
    return NOT_COMPARED


def _has_bare_numbers(series: Series) -> bool:
    return any(is_numeric(find_range_start(cell)) for cell in series.cells)
