"""Choose the currency and the unit of distance in which reports show an instance's figures."""

import dataclasses

from jaxvrp.formats.currencies import choose_currency
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.units import KILOMETRES, MILES


def add_shown_units(draft: Draft, options: Options) -> None:
    """Enter the planner's units into the draft's legend, once its own distance unit is known."""
    currency, warning = choose_currency(draft.currency_sources, options.currency)
    if warning:
        draft.warnings.append(warning)
    shown_unit = ""
    if _prefers_miles(draft, options):
        shown_unit = MILES.name
        draft.notes.append(
            "distances are shown in miles, as in your table. Options and data files stay in "
            f"{draft.legend.distance_unit}"
        )
    draft.legend = dataclasses.replace(
        draft.legend, currency=currency, shown_distance_unit=shown_unit
    )


def _prefers_miles(draft: Draft, options: Options) -> bool:
    """Return whether the planner's tables state only miles, although the instance is metric."""
    if draft.legend.distance_unit in ("", MILES.name) or options.stated_distance_unit == KILOMETRES:
        return False
    stated_units = {unit.name for unit in draft.distance_units.values()}
    has_matrix_in_miles = any(
        source.role == "distances" and source.unit == MILES.name for source in draft.sources
    )
    if has_matrix_in_miles:
        stated_units.add(MILES.name)
    return stated_units == {MILES.name}
