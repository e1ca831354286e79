"""Guess which columns hold the loads, and which capacity limits each.

A load is one dimension of capacity, such as weight or pallets. Its name ties together a column of
demands, one of pickups and one of capacities. The capacities stand in the table of vehicles or
beside the stops, and `owner` is whichever table has them.
"""

from typing import Any

from jaxvrp.formats.columns import Column
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.values import numeric_readings
from jaxvrp.formats.table.mapping.candidates import Candidates, find_candidates
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.roles import Closeness
from jaxvrp.formats.table.vocabulary import NAMES, WORDS, Heading, is_blank_or_no, normalise_text

MAIN_LOAD = "demand"  # the name of the load that comes first
GENERAL_CAPACITY_WORDS = {"capacity", "vehicle", "van", "truck", "max", "load"}  # they name no load
AMOUNT_WORDS = {*NAMES["demand"], *WORDS["joiners"], "up", "to", "total"}
SEPARATE_LOAD_ADVICE = (
    'In a file for --columns, map it to { role = "pickup", load = "NAME" } as a load of its own'
)

LoadNames = dict[int, str]  # by column of the stops


def guess_loads(stops: Guess, fleet: Guess | None, options: Options) -> None:
    """Map the demands, pickups and capacities, and give each the name of its load."""
    candidates = find_candidates(stops)
    demand_candidates = candidates.get("demand", {})
    capacity_candidates = candidates.get("capacity", {})
    owner = fleet if fleet and fleet.columns_with("capacity") else stops
    if owner is stops and stops.can_assign("capacity"):
        for column in capacity_candidates:
            stops.assign(column, "capacity")

    demands = _find_demands(stops, demand_candidates)
    pickups = _find_pickups(stops)
    loads = demands or pickups
    has_main_load = bool(loads) and (
        loads[0] in stops.user_mapped or demand_candidates.get(loads[0]) == Closeness.EXACT
    )
    names = _name_loads(stops, loads, has_main_load)

    _limit_collected_loads(stops, owner, names)
    capacities = owner.columns_with("capacity")
    if owner is stops and len(capacities) < 2 and options.capacity is not None:
        capacities = []  # the option overrides the column
    capacity_by_load = _pair_loads_with_capacities(stops, owner, names, capacities, has_main_load)

    kept = [load for load in loads if load in capacity_by_load or load in stops.user_mapped]
    kept = kept or loads[:1]
    for column in kept:
        stops.assign(column, "demand" if demands else "pickup", names[column])
    for column, capacity in capacity_by_load.items():
        owner.assign(capacity, "capacity", names[column])

    unlimited = [column for column in loads if column not in kept]
    is_choice_clear = bool(capacity_by_load) or has_main_load
    _settle_unlimited_loads(stops, owner, unlimited, is_choice_clear)
    _settle_unused_capacities(stops, owner)
    if demands:
        for pickup in pickups:
            _pair_pickup_with_demand(stops, pickup, {column: names[column] for column in kept})
    stops.carry_if_unmapped(*demand_candidates, *capacity_candidates)


def _find_demands(stops: Guess, candidates: Candidates) -> list[int]:
    """Return the columns that may hold demands. One that is mapped or headed so comes first."""
    if "demand" in stops.declined_roles:
        return []
    called_demand = [column for column in candidates if candidates[column] == Closeness.EXACT]
    main = stops.columns_with("demand") or called_demand[:1]
    further = [
        column
        for column in sorted(candidates)
        if column not in main and content.are_loads(stops.cells[column])
    ]
    return main + further or list(candidates)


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


def _limit_collected_loads(stops: Guess, owner: Guess, names: LoadNames) -> None:
    """Give a pickup that the user maps as a load of its own the capacity that names it."""
    for pickup in stops.columns_with("pickup"):
        load = stops.meanings[pickup].load
        if not load or load in names.values():
            continue
        for capacity in owner.columns_with("capacity"):
            heading = owner.headings[capacity]
            limits_demand = any(_is_same_load(stops.headings[column], heading) for column in names)
            if _is_same_load(stops.headings[pickup], heading) and not limits_demand:
                owner.assign(capacity, "capacity", load)


def _pair_loads_with_capacities(
    stops: Guess, owner: Guess, names: LoadNames, capacities: list[int], has_main_load: bool
) -> dict[int, int]:
    """Return by each load's column the column of its capacity.

    The user's pairs come first, then a capacity that names a load, and then one in a load's
    measure. A general capacity, such as one headed just "Capacity", takes the load that remains.
    """
    capacity_by_name = {}
    spare_capacities = []
    for capacity in capacities:
        if name := owner.meanings[capacity].load:
            capacity_by_name[name] = capacity
        else:
            spare_capacities.append(capacity)
    pairs = {
        load: capacity_by_name[name] for load, name in names.items() if name in capacity_by_name
    }

    for matches in _is_named_in, _has_same_measure:
        for capacity in list(spare_capacities):
            heading = owner.headings[capacity]
            loads = [
                load
                for load in names
                if load not in pairs and matches(stops.headings[load], heading)
            ]
            if len(loads) == 1:
                pairs[loads[0]] = capacity
                spare_capacities.remove(capacity)

    unpaired = {load: name for load, name in names.items() if load not in pairs}
    if unpaired and spare_capacities:
        load = next(iter(unpaired))
        is_load_clear = len(unpaired) == 1 or (has_main_load and load == next(iter(names)))
        pairs[load] = _choose_spare_capacity(
            stops, owner, unpaired, spare_capacities, is_load_clear
        )
    return pairs


def _choose_spare_capacity(
    stops: Guess, owner: Guess, unpaired: LoadNames, capacities: list[int], is_load_clear: bool
) -> int:
    """Return the capacity for the first unpaired load, and ask the user if that pair is unsure."""
    general = capacities
    if len(capacities) > 1:
        general = [column for column in capacities if _is_general_capacity(owner.headings[column])]
    loads = list(unpaired)

    if len(general) == 1 and is_load_clear:
        load = loads[0]
        capacity = general[0]
        is_confirmed = load in stops.user_mapped or capacity in owner.user_mapped
        if not is_confirmed and _measures_conflict(stops.headings[load], owner.headings[capacity]):
            complaint = f"is in another measure than {stops.quote_name(load)}, which it would limit"
            owner.ask(capacity, complaint, Column("capacity", load=unpaired[load]))
        return capacity

    capacity = capacities[0]
    load_headings = " or ".join(map(stops.quote_name, loads[:5]))
    complaint = (
        f"is unclear: which load does {owner.quote_name(capacity)} limit, {load_headings}? Set "
        "--column demand=NAME to that one, or give each a load in a file for --columns"
    )
    choices = [Column("capacity", load=unpaired[load]) for load in loads[:5]]
    owner.ask(capacity, complaint, *choices)
    return capacity


def _settle_unlimited_loads(
    stops: Guess, owner: Guess, unlimited: list[int], is_choice_clear: bool
) -> None:
    """Carry along the loads that no capacity limits, and ask whether that is right.

    `is_choice_clear` says that a heading, a capacity or the user decided which load is kept.
    """
    if not unlimited:
        return
    kept = stops.columns_with("demand", "pickup")
    is_already_asked = any(ambiguity.stops_the_run for ambiguity in owner.ambiguities)
    if not is_choice_clear:
        rivals = " or ".join(map(stops.quote_name, [*kept, *unlimited][:5]))
        stops.ask(kept[0], f"has a rival: is the demand in {rivals}?", "demand")
    elif not is_already_asked and stops.user_mapped.isdisjoint(kept):
        demands = stops.columns_with("demand")
        limited = " and ".join(map(stops.quote_name, demands or kept))
        verb = "have" if len(demands) > 1 else "has"
        complaint = f"seems to hold a second load, but only {limited} {verb} a capacity"
        for column in unlimited:
            if not _is_quantity_of_total(stops.headings[column], stops.headings[kept[0]]):
                stops.ask(column, complaint, "demand", stops_the_run=False)
    stops.carry(*unlimited)


def _settle_unused_capacities(stops: Guess, owner: Guess) -> None:
    """Warn of the capacities that limit no load. The stops' only capacity limits the first load."""
    capacities = owner.columns_with("capacity")
    unused = [column for column in capacities if not owner.meanings[column].load]
    if owner is stops and len(capacities) == len(unused) == 1:
        loads = stops.columns_with("demand", "pickup")
        owner.assign(unused[0], "capacity", stops.meanings[loads[0]].load if loads else "")
        return
    for column in unused:
        owner.carry(column)
        complaint = "is a capacity, but no column of the stops holds its load"
        owner.ask(column, complaint, stops_the_run=False)


def _pair_pickup_with_demand(stops: Guess, pickup: int, demands: LoadNames) -> None:
    """Give a column of pickups the load of the demand that it belongs with."""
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
    """Return whether the pickups are ones beside larger demands, which they may merely flag."""
    if not content.are_flags(pickups):
        return False
    flagged = [
        demand for flag, demand in zip(pickups, demands, strict=True) if normalise_text(flag) == "1"
    ]
    are_positive = all(
        max(numeric_readings(str(demand)).values(), default=0) > 0 for demand in flagged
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
    """Return whether this is a mere "Quantity" beside a "Total weight", and so no second load."""
    is_specific = quantity.measure or quantity.mentions("pieces")
    return not is_specific and "total" in total.words
