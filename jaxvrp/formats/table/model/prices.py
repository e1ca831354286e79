"""Find the currencies that a table's columns of prices mention."""

from jaxvrp.errors import quoted
from jaxvrp.formats.currencies import currencies_in
from jaxvrp.formats.table.model.role_table import RoleTable

# A column that is only carried, such as an order's value, is no part of the cost.
PRICE_ROLES = (
    "fixed_cost",
    "distance_cost",
    "driving_cost",
    "working_cost",
    "overtime_cost",
    "late_cost",
    "prize",
)


def find_currencies(table: RoleTable) -> dict[str, str]:
    """Return, by currency, the first column of prices whose heading or cells mention it."""
    sources: dict[str, str] = {}
    for key in table.keys(*PRICE_ROLES):
        series = table.series[key]
        texts = [series.heading, *(cell for cell in series.cells if isinstance(cell, str))]
        for currency in currencies_in("\n".join(texts)):
            sources.setdefault(currency, f"the column {quoted(series.heading)}")
    return sources
