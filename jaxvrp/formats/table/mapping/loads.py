"""Guess which columns hold the loads, and which capacity limits each.

A *load* here is a load dimension, such as weight or pallets. Its name ties together a column of
demands, one of pickups and one of capacities. The *main* load is the one that the user maps first,
or whose column is headed "demand". A heading's *measure* is mass or volume, if it implies either.

A `Guess` holds one table, and the roles found for it so far. `capacity_table` is the one that has
the capacities: the vehicles or the stops. Columns are known by their indices, so a variable such as
`capacity` or `pickup` is a column. A *carried* column is only copied into the schedule.
"""

from typing import Any

from jaxvrp.formats.columns import Column
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.values import numeric_readings
from jaxvrp.formats.table.mapping.candidates import Candidates, find_candidates
from jaxvrp.formats.table.mapping.guess import MAX_LISTED_RIVALS, Guess
from jaxvrp.formats.table.roles import Closeness
from jaxvrp.formats.table.vocabulary import NAMES, WORDS, Heading, is_blank_or_no, normalise_text

MAIN_LOAD = "demand"  # the name of the main load
# A capacity whose heading has only these words does not say which load it limits.
GENERAL_CAPACITY_WORDS = {"capacity", "vehicle", "van", "truck", "max", "load"}
# A heading about pickups names an amount if its other words are among these, as in "total pick up".
AMOUNT_WORDS = {*NAMES["demand"], *WORDS["joiners"], "up", "to", "total"}
SEPARATE_LOAD_ADVICE = (
    'In a file for --columns, map it to { role = "pickup", load = "NAME" } as a load of its own'
)

LoadNames = dict[int, str]  # the name of the load in each of some columns of the stops


def guess_loads(stops: Guess, fleet: Guess | None, options: Options) -> None:
    """Map the demands, pickups and capacities, and give each the name of its load."""
    candidates = find_candidates(stops)
    demand_candidates = candidates.get("demand", {})
    capacity_candidates = candidates.get("capacity", {})
    capacity_table = fleet if fleet and fleet.columns_with("capacity") else stops
    if capacity_table is stops and stops.can_assign("capacity"):
        for column in capacity_candidates:
            stops.assign(column, "capacity")

    demands = _find_demands(stops, demand_candidates)
    pickups = _find_pickups(stops)
    load_columns = demands or pickups  # pickups define the loads only if nothing is delivered
    has_main_load = bool(load_columns) and (
        load_columns[0] in stops.user_mapped
        or demand_candidates.get(load_columns[0]) == Closeness.EXACT
    )
    names = _name_loads(stops, load_columns, has_main_load)

    _pair_separate_pickups_with_capacities(stops, capacity_table, names)
    capacities = capacity_table.columns_with("capacity")
    if capacity_table is stops and len(capacities) < 2 and options.capacity is not None:
        capacities = []  # --capacity overrides the stops' single column of capacities
    capacity_by_column = _pair_loads_with_capacities(
        stops, capacity_table, names, capacities, has_main_load
    )

    # The search plans each load that has a capacity or that the user mapped, or else the first.
    planned_columns = [
        column
        for column in load_columns
        if column in capacity_by_column or column in stops.user_mapped
    ] or load_columns[:1]
    for column in planned_columns:
        stops.assign(column, "demand" if demands else "pickup", names[column])
    for column, capacity in capacity_by_column.items():
        capacity_table.assign(capacity, "capacity", names[column])

    unlimited = [column for column in load_columns if column not in planned_columns]
    is_choice_clear = bool(capacity_by_column) or has_main_load
    _carry_unlimited_loads(stops, capacity_table, unlimited, is_choice_clear)
    _resolve_unused_capacities(stops, capacity_table)
    if demands:
        demand_names = {column: names[column] for column in planned_columns}
        for pickup in pickups:
            _pair_pickup_with_demand(stops, pickup, demand_names)
    stops.carry_if_unmapped(*demand_candidates, *capacity_candidates)


def _find_demands(stops: Guess, candidates: Candidates) -> list[int]:
    """Return the columns that may hold demands. The main load's column comes first."""
    if "demand" in stops.declined_roles:
        return []
    called_demand = [column for column in candidates if candidates[column] == Closeness.EXACT]
    main_columns = stops.columns_with("demand") or called_demand[:1]
    further_columns = [
        column
        for column in sorted(candidates)
        if column not in main_columns and content.are_loads(stops.cells[column])
    ]
    # If no candidate has a clear heading or holds any amounts, all of them remain possible.
    return (main_columns + further_columns) or list(candidates)


def _find_pickups(stops: Guess) -> list[int]:
    """Return the columns of amounts that are collected, not those of a pickup's time or place."""
    pickups = stops.columns_with("pickup")
    if "pickup" in stops.declined_roles:
        return pickups
    for column in stops.unmapped_columns():
        heading = stops.headings[column]
        if not heading.mentions("pickups") or heading.is_informational:
            continue
        names_amount = AMOUNT_WORDS.issuperset(heading.without("pickups").words)
        if names_amount and content.are_loads(stops.cells[column]):
            pickups.append(column)
    return pickups


def _name_loads(stops: Guess, columns: list[int], has_main_load: bool) -> LoadNames:
    """Return the name of each column's load: the user's, `MAIN_LOAD`, or else its heading."""
    names = {}
    for column in columns:
        if not stops.is_unmapped(column) and stops.meanings[column].load:
            names[column] = stops.meanings[column].load
        elif has_main_load and column == columns[0]:
            names[column] = MAIN_LOAD
        else:
            names[column] = _name_load_after_heading(stops, column)
    return names


def _name_load_after_heading(stops: Guess, column: int) -> str:
    """Return the heading's words, or its whole text if another heading has the same words."""
    words = stops.headings[column].words
    is_unique = sum(heading.words == words for heading in stops.headings) == 1
    return " ".join(words) if words and is_unique else stops.table.column_names[column]


def _pair_separate_pickups_with_capacities(
    stops: Guess, capacity_table: Guess, names: LoadNames
) -> None:
    """Find a capacity for each column of pickups that the user maps as a load of its own.

    The capacity's heading must match the pickups' heading, and must not match any of the loads that
    `names` lists already.
    """
    for pickup in stops.columns_with("pickup"):
        load = stops.meanings[pickup].load
        if not load or load in names.values():
            continue
        for capacity in capacity_table.columns_with("capacity"):
            heading = capacity_table.headings[capacity]
            limits_demand = any(_is_same_load(stops.headings[column], heading) for column in names)
            if _is_same_load(stops.headings[pickup], heading) and not limits_demand:
                capacity_table.assign(capacity, "capacity", load)


def _pair_loads_with_capacities(
    stops: Guess,
    capacity_table: Guess,
    names: LoadNames,
    capacities: list[int],
    has_main_load: bool,
) -> dict[int, int]:
    """Return the column of each load's capacity, keyed by the load's column.

    Pairs are made in this order:

    1. The pairs that the user mapped.
    2. A capacity whose heading names one load, as "Max pallets" names "Pallets".
    3. A capacity with the measure of one load, such as mass.
    4. A remaining capacity, such as one headed just "Capacity", takes the first remaining load.
    """
    capacity_by_name = {}
    spare_capacities = []
    for capacity in capacities:
        if name := capacity_table.meanings[capacity].load:
            capacity_by_name[name] = capacity
        else:
            spare_capacities.append(capacity)
    pairs = {
        column: capacity_by_name[name] for column, name in names.items() if name in capacity_by_name
    }

    for headings_match in _is_named_in, _has_same_measure:
        for capacity in list(spare_capacities):
            heading = capacity_table.headings[capacity]
            matching_columns = [
                column
                for column in names
                if column not in pairs and headings_match(stops.headings[column], heading)
            ]
            if len(matching_columns) == 1:
                pairs[matching_columns[0]] = capacity
                spare_capacities.remove(capacity)

    unpaired = {column: name for column, name in names.items() if column not in pairs}
    if unpaired and spare_capacities:
        first_unpaired = next(iter(unpaired))
        is_main_load = has_main_load and first_unpaired == next(iter(names))
        is_load_clear = len(unpaired) == 1 or is_main_load
        pairs[first_unpaired] = _choose_spare_capacity(
            stops, capacity_table, unpaired, spare_capacities, is_load_clear
        )
    return pairs


def _choose_spare_capacity(
    stops: Guess,
    capacity_table: Guess,
    unpaired: LoadNames,
    capacities: list[int],
    is_load_clear: bool,
) -> int:
    """Return the capacity for the first unpaired load, and ask the user if that pair is unsure.

    `is_load_clear` says that this load has no rival: it is the only unpaired one, or the main one.
    """
    candidates = capacities
    if len(capacities) > 1:
        candidates = [
            column for column in capacities if _is_general_capacity(capacity_table.headings[column])
        ]
    load_columns = list(unpaired)

    if len(candidates) == 1 and is_load_clear:
        load_column = load_columns[0]
        capacity = candidates[0]
        is_confirmed = load_column in stops.user_mapped or capacity in capacity_table.user_mapped
        headings = stops.headings[load_column], capacity_table.headings[capacity]
        if not is_confirmed and _measures_conflict(*headings):
            complaint = (
                f"is in another measure than {stops.quote_name(load_column)}, which it would limit"
            )
            capacity_table.ask(capacity, complaint, Column("capacity", load=unpaired[load_column]))
        return capacity

    capacity = capacities[0]  # a stand-in, since the question stops the run
    listed_columns = load_columns[:MAX_LISTED_RIVALS]
    load_headings = " or ".join(map(stops.quote_name, listed_columns))
    complaint = (
        f"is unclear: which load does {capacity_table.quote_name(capacity)} limit, "
        f"{load_headings}? Set --column demand=NAME to that one, or give each a load in a file "
        "for --columns"
    )
    choices = [Column("capacity", load=unpaired[column]) for column in listed_columns]
    capacity_table.ask(capacity, complaint, *choices)
    return capacity


def _carry_unlimited_loads(
    stops: Guess, capacity_table: Guess, unlimited: list[int], is_choice_clear: bool
) -> None:
    """Carry along the loads that no capacity limits, and ask whether that is right.

    `is_choice_clear` says that a heading, a capacity or the user decided which load is planned.
    """
    if not unlimited:
        return
    planned_columns = stops.columns_with("demand", "pickup")
    is_already_asked = any(ambiguity.stops_the_run for ambiguity in capacity_table.ambiguities)
    if not is_choice_clear:
        rivals = " or ".join(
            map(stops.quote_name, [*planned_columns, *unlimited][:MAX_LISTED_RIVALS])
        )
        stops.ask(planned_columns[0], f"has a rival: is the demand in {rivals}?", "demand")
    elif not is_already_asked and stops.user_mapped.isdisjoint(planned_columns):
        demands = stops.columns_with("demand")
        limited_headings = " and ".join(map(stops.quote_name, demands or planned_columns))
        verb = "have" if len(demands) > 1 else "has"
        complaint = f"seems to hold a second load, but only {limited_headings} {verb} a capacity"
        for column in unlimited:
            if not _is_quantity_of_total(
                stops.headings[column], stops.headings[planned_columns[0]]
            ):
                stops.ask(column, complaint, "demand", stops_the_run=False)
    stops.carry(*unlimited)


def _resolve_unused_capacities(stops: Guess, capacity_table: Guess) -> None:
    """Warn of the capacities that limit no load, and carry them along.

    If the stops have a single column of capacities, it is given the first load instead.
    """
    capacities = capacity_table.columns_with("capacity")
    unused = [column for column in capacities if not capacity_table.meanings[column].load]
    if capacity_table is stops and len(capacities) == len(unused) == 1:
        loads = stops.columns_with("demand", "pickup")
        capacity_table.assign(unused[0], "capacity", stops.meanings[loads[0]].load if loads else "")
        return
    for column in unused:
        capacity_table.carry(column)
        complaint = "is a capacity, but no column of the stops holds its load"
        capacity_table.ask(column, complaint, stops_the_run=False)


def _pair_pickup_with_demand(stops: Guess, pickup: int, demands: LoadNames) -> None:
    """Give a column of pickups the load of the demand that it belongs with, or ask if unsure.

    The column is left as it is if no demand matches, if several do, or if that load has pickups.
    """
    heading = stops.headings[pickup]
    matches = list(demands)
    if len(demands) > 1:
        matches = [column for column in demands if _is_same_load(stops.headings[column], heading)]
    if not matches:
        return
    demand = matches[0]
    if pickup not in stops.user_mapped and _counts_other_things(heading, stops.headings[demand]):
        complaint = f"is collected in another measure than {stops.quote_name(demand)}"
        separate_load = Column("pickup", load=_name_load_after_heading(stops, pickup))
        stops.ask(pickup, complaint, separate_load, advice=SEPARATE_LOAD_ADVICE)
        return
    loads_with_pickups = {stops.meanings[column].load for column in stops.columns_with("pickup")}
    if len(matches) == 1 and demands[demand] not in loads_with_pickups:
        stops.assign(pickup, "pickup", demands[demand])
        is_guessed = pickup not in stops.user_mapped
        if is_guessed and _may_flag_demands(stops.cells[pickup], stops.cells[demand]):
            complaint = "may mark the pickups, or hold their amounts"
            stops.ask(pickup, complaint, "is_pickup", "pickup")


def _may_flag_demands(pickups: list[Any], demands: list[Any]) -> bool:
    """Return whether a column of 0 and 1 may mark which demands are pickups, and hold no amounts.

    That is so if each row with a 1 has a demand, and some demand is neither 0 nor 1.
    """
    if not content.are_flags(pickups):
        return False
    flagged_demands = [
        demand for flag, demand in zip(pickups, demands, strict=True) if normalise_text(flag) == "1"
    ]
    # A demand may read as two numbers, since the table's decimal mark is not known yet.
    are_positive = all(
        max(numeric_readings(str(demand)).values(), default=0) > 0 for demand in flagged_demands
    )
    has_other_amounts = any(
        not is_blank_or_no(cell) and normalise_text(cell) != "1" for cell in demands
    )
    return are_positive and has_other_amounts


def _counts_other_things(pickup: Heading, demand: Heading) -> bool:
    """Return whether the pickups are pieces, such as cages, and the demand is something else."""
    return not _is_same_load(demand, pickup) and _measures_conflict(demand, pickup)


def _is_general_capacity(capacity: Heading) -> bool:
    words = [*capacity.words, *capacity.bracketed]
    return GENERAL_CAPACITY_WORDS.issuperset(words) and not capacity.unit


def _is_same_load(load: Heading, heading: Heading) -> bool:
    """Return whether `heading` speaks of the load that is headed `load`."""
    return _is_named_in(load, heading) or _has_same_measure(load, heading)


def _is_named_in(load: Heading, heading: Heading) -> bool:
    """Return whether the heading has the load's last word, as "Max pallet count" has "Pallets"."""
    if not load.words:
        return False
    stem = load.words[-1].removesuffix("s")
    return any(word.startswith(stem) for word in [*heading.words, *heading.bracketed])


def _has_same_measure(load: Heading, heading: Heading) -> bool:
    return load.measure is not None and load.measure == heading.measure


def _measures_conflict(first: Heading, second: Heading) -> bool:
    """Return whether two headings of different loads both say what they count.

    An example is pallets against kilograms, or against crates. If both state a unit, the answer
    is False, since a conflict of units is refused when the cells are read.
    """
    are_specific = all(heading.measure or heading.mentions("pieces") for heading in (first, second))
    return are_specific and not (first.unit and second.unit)


def _is_quantity_of_total(quantity: Heading, total: Heading) -> bool:
    """Return whether a heading such as "Quantity" only counts the items of a "Total weight"."""
    is_specific = quantity.measure or quantity.mentions("pieces")
    return not is_specific and "total" in total.words
