"""Read each stop's prize and priority, and the price and the limit of its lateness."""

from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.times import TimeReader
from jaxvrp.formats.table.cells.values import Numbers, is_numeric, require_amount
from jaxvrp.formats.table.model.limits import make_optional, read_time_prices
from jaxvrp.formats.table.model.role_table import RoleTable
from jaxvrp.formats.table.vocabulary import PRIORITY_LEVELS, normalise_text
from jaxvrp.problem.model.statement import HIGHEST_PRIORITY


def read_prizes_and_lateness(
    stops: RoleTable, numbers: Numbers, options: Options
) -> dict[str, list[Any]]:
    """Return the keywords `prize`, `late_cost`, `max_late` and `priority` of `Instance`.

    Each has a value for every row, and is left out if the table has no column for it.
    """
    times = TimeReader([], numbers, options)  # it reads only durations, so it needs no sample cells

    def read_max_late(cell: Any) -> float:
        column_unit = stops.unit("max_late", "time") or options.instance_time_unit
        return require_amount(times.duration(cell, options.instance_time_unit, column_unit))

    values = {}
    if "prize" in stops:
        values["prize"] = stops.read("prize", numbers.read_money, default=0.0)
    if "late_cost" in stops:
        values["late_cost"] = read_time_prices(
            stops, "late_cost", numbers, options, options.instance_time_unit
        )
    if "max_late" in stops:
        values["max_late"] = stops.read("max_late", make_optional(read_max_late), default=None)
    if "priority" in stops and (priorities := _read_priorities(stops, numbers, options)):
        values["priority"] = priorities
    return values


def _read_priorities(stops: RoleTable, numbers: Numbers, options: Options) -> list[float] | None:
    """Return each row's priority, or None if the column is unclear and can be done without.

    Priorities count only where stops may be left out, so only then is a bad cell an error.
    """
    # A higher priority is served first, but so is a lower rank.
    are_ranks = stops.series["priority"].meaning.unit == "rank"
    level_by_word = {} if are_ranks else PRIORITY_LEVELS

    def read_priority(cell: Any) -> float:
        if cell is None:
            return 0
        level = numbers.read(cell) if is_numeric(cell) else level_by_word.get(normalise_text(cell))
        if level not in range(HIGHEST_PRIORITY + 1):
            raise InputError(
                f"is no priority; write 0 to {HIGHEST_PRIORITY}, or low, normal, high or urgent"
            )
        return level or 0  # it is never None here, but the type checker cannot tell

    errors = stops.diagnostics.errors
    earlier_error_count = len(errors)
    priorities = stops.read("priority", read_priority, default=0)
    cells = stops.cells("priority")
    has_bad_cells = len(errors) > earlier_error_count  # `stops.read` records an error for each
    if has_bad_cells and not options.partial:
        # Withdraw the column's errors. Warn only of bad numbers, since the user has already been
        # asked about unknown words.
        if all(is_numeric(cell) or not normalise_text(cell) for cell in cells):
            stops.add_warning(f"the priorities are not used: {errors[earlier_error_count]}")
        del errors[earlier_error_count:]
        return None
    return _convert_ranks(priorities, cells) if are_ranks else priorities


def _convert_ranks(ranks: list[float], cells: list[Any]) -> list[float]:
    """Return priorities in the reverse order of the ranks. A stop without a rank comes last."""
    last_rank = max(ranks)
    return [
        0 if cell is None else min(last_rank + 1 - rank, HIGHEST_PRIORITY)
        for rank, cell in zip(ranks, cells, strict=True)
    ]
