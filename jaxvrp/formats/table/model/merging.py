"""Move cells from one column into another, without losing their origin or their unit.

A `Series` is one column. A cell's origin is where it was written, which error messages name.
"""

from typing import Any

from jaxvrp.formats.table.cells.values import as_unambiguous_text
from jaxvrp.formats.table.model.role_table import Series


def fill_empty_cells(series: Series, fallback: Series) -> Series:
    """Return the column with each empty cell taken from the fallback."""
    cells = list(series.cells)
    origins = list(series.origins)
    for row, cell in enumerate(fallback.cells):
        if cells[row] is None and cell is not None:
            cells[row] = keep_service_unit(cell, source=fallback, target=series)
            origins[row] = fallback.origins[row]
    return series._replace(cells=cells, origins=origins)


def keep_service_unit(cell: Any, source: Series, target: Series) -> Any:
    """Return a cell as the target column must hold it.

    A service time that moves to a column in another unit gets its own unit written out. Any other
    cell is unchanged.
    """
    changes_unit = (
        source.meaning.base_role == "service" and source.meaning.unit != target.meaning.unit
    )
    # "15 min" and "0:15" mean the same in any column.
    is_plain_number = cell is not None and str(cell)[-1].isdigit() and ":" not in str(cell)
    if changes_unit and is_plain_number:
        return f"{as_unambiguous_text(cell)} {source.meaning.unit or 'min'}"
    return cell
