"""A first draft of the loads: which columns hold them, and which capacity limits each."""

from jaxvrp.formats.columns import Column
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.values import readings
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.mapping.stops import candidates
from jaxvrp.formats.table.vocabulary import NAMES, OWN, WORDS, Heading, bare, says_nothing

GENERAL = {"capacity", "vehicle", "van", "truck", "max", "load"}  # these words name no load
AMOUNTS = {*NAMES["demand"], *WORDS["joiners"], "up", "to", "total"}
OWN_LOAD = (
    'In a file for --columns, map it to { role = "pickup", load = "NAME" } as a load of its own'
)
MAIN = "demand"  # the name of the load that comes first


def guess_loads(stops: Guess, fleet: Guess | None, options: Options) -> None:
    found = candidates(stops)
    owner = fleet if fleet and fleet.having("capacity") else stops
    if owner is stops and stops.is_open("capacity"):
        for at in found.get("capacity", []):
            stops.give(at, "capacity")
    named, pickups = found.get("demand", {}), _pickups(stops)
    loads, role = _demands(stops, named), "demand"
    if not loads:
        loads, role = pickups, "pickup"
    is_main = [at in stops.told or named.get(at) == OWN for at in loads[:1]] == [True]
    names = {at: stops.columns.get(at, Column("")).load or _name(stops, at) for at in loads}
    if is_main and not stops.columns.get(loads[0], Column("")).load:
        names[loads[0]] = MAIN

    _limit_loads_that_are_only_collected(stops, owner, names)
    capacities = owner.having("capacity")
    is_overridden = owner is stops and len(capacities) < 2 and options.capacity is not None
    limited = _paired(stops, owner, names, [] if is_overridden else capacities, is_main)
    kept = [at for at in loads if at in limited or at in stops.told] or loads[:1]
    for at in kept:
        stops.give(at, role, names[at])
    for at, capacity in limited.items():
        owner.give(capacity, "capacity", names[at])
    _settle_the_rest(stops, owner, [at for at in loads if at not in kept], bool(limited) or is_main)
    for at in pickups if role == "demand" else []:
        own = [k for k in kept if len(kept) == 1 or _is_of(stops.headings[k], stops.headings[at])]
        if own and at not in stops.told and _counts_other_things(stops, at, own[0]):
            complaint = f"is collected in another measure than {stops.title(own[0])}"
            stops.doubt(at, complaint, Column("pickup", load=_name(stops, at)), way_out=OWN_LOAD)
            continue
        taken = {stops.columns[other].load for other in stops.having("pickup")}
        if len(own) == 1 and names[own[0]] not in taken:
            stops.give(at, "pickup", names[own[0]])
            _doubt_flags(stops, at, own[0])
    stops.carry(*({*named, *found.get("capacity", [])} & {*stops.free()}))


def _limit_loads_that_are_only_collected(stops: Guess, owner: Guess, names: dict[int, str]) -> None:
    """Give a pickup that the user maps as a load of its own the capacity that names it."""
    for pickup in stops.having("pickup"):
        load = stops.columns[pickup].load
        for capacity in owner.having("capacity") if load and load not in names.values() else []:
            heading = owner.headings[capacity]
            is_of_a_demand = any(_is_of(stops.headings[at], heading) for at in names)
            if _is_of(stops.headings[pickup], heading) and not is_of_a_demand:
                owner.give(capacity, "capacity", load)


def _name(stops: Guess, at: int) -> str:
    name = " ".join(stops.headings[at].words)
    is_shared = sum(each.words == stops.headings[at].words for each in stops.headings) > 1
    return stops.table.names[at] if is_shared or not name else name


def _demands(stops: Guess, named: dict[int, int]) -> list[int]:
    """The columns that may be such, the one that is called so first."""
    if "demand" in stops.declined:
        return []
    main = stops.having("demand") or [at for at in named if named[at] == OWN][:1]
    others = [at for at in sorted(named) if at not in main and content.are_loads(stops.cells[at])]
    return [*main, *others] or list(named)


def _pickups(stops: Guess) -> list[int]:
    """The columns of amounts that are collected; not of the time or the place of a pickup."""
    found = stops.having("pickup")
    for at in stops.free() if "pickup" not in stops.declined else []:
        heading = stops.headings[at]
        is_amount = AMOUNTS.issuperset(heading.without("pickups").words) and not heading.harmless
        if heading.mentions("pickups") and is_amount and content.are_loads(stops.cells[at]):
            found.append(at)
    return found


def _paired(
    stops: Guess, owner: Guess, names: dict[int, str], capacities: list[int], has_main: bool
) -> dict[int, int]:
    """By load, its capacity: one that names it, or has its measure. One may name none."""
    told = {owner.columns[at].load: at for at in capacities if owner.columns[at].load}
    pairs = {at: told[name] for at, name in names.items() if name in told}
    spare = {at: owner.headings[at] for at in capacities if not owner.columns[at].load}
    for matches in _is_named, _has_measure:
        for column, capacity in list(spare.items()):
            found = [
                at for at in names if at not in pairs and matches(stops.headings[at], capacity)
            ]
            if len(found) == 1:
                pairs[found[0]] = column
                del spare[column]
    left = [at for at in names if at not in pairs]
    general = [at for at in spare if len(spare) == 1 or _is_general(spare[at])]
    is_clear = len(left) == 1 or (has_main and left[:1] == [*names][:1])
    if len(general) == 1 and left and is_clear:
        pairs[left[0]] = capacity_at = general[0]
        is_told = left[0] in stops.told or capacity_at in owner.told
        if not is_told and _differ(stops.headings[left[0]], spare[capacity_at]):
            words = f"is in another measure than {stops.title(left[0])}, which it would limit"
            owner.doubt(capacity_at, words, Column("capacity", load=names[left[0]]))
    elif spare and left:
        first, titles = next(iter(spare)), " or ".join(map(stops.title, left[:5]))
        words = (
            f"is unclear: which load does {owner.title(first)} limit, {titles}? Set --column "
            "demand=NAME to that one, or give each a load in a file for --columns"
        )
        owner.doubt(first, words, *(Column("capacity", load=names[at]) for at in left[:5]))
        pairs[left[0]] = first
    return pairs


def _settle_the_rest(stops: Guess, owner: Guess, loads: list[int], is_settled: bool) -> None:
    """The loads that no capacity limits, and the capacities that limit no load."""
    kept = stops.having("demand", "pickup")
    is_asked = any(doubt.stops_the_run for doubt in owner.doubts)
    if loads and not is_settled:
        titles = " or ".join(map(stops.title, [*kept, *loads][:5]))
        stops.doubt(kept[0], f"has a rival: is the demand in {titles}?", "demand")
    elif not (is_asked or stops.told.intersection(kept)):
        for at in [at for at in loads if not _counts_the_same(stops, at, kept[0])]:
            limited = " and ".join(map(stops.title, stops.having("demand") or kept))
            verb = "have" if len(stops.having("demand")) > 1 else "has"
            words = f"seems to hold a second load, but only {limited} {verb} a capacity"
            stops.doubt(at, words, "demand", stops=False)
    stops.carry(*loads)
    spare = [at for at in owner.having("capacity") if not owner.columns[at].load]
    if owner is stops and len(owner.having("capacity")) == len(spare) == 1:
        owner.give(spare[0], "capacity", stops.columns[kept[0]].load if kept else "")
        return
    for at in spare:
        owner.carry(at)
        owner.doubt(at, "is a capacity, but no column of the stops holds its load", stops=False)


def _counts_other_things(stops: Guess, pickup: int, demand: int) -> bool:
    """Return whether the pickups are pieces, such as cages, and the demand is something else."""
    collected, delivered = stops.headings[pickup], stops.headings[demand]
    return not _is_of(delivered, collected) and _differ(delivered, collected)


def _doubt_flags(stops: Guess, pickup: int, demand: int) -> None:
    """Ones beside larger amounts may say that those amounts are collected."""
    cells = stops.cells[pickup]
    beside = (
        own for flag, own in zip(cells, stops.cells[demand], strict=True) if bare(flag) == "1"
    )
    is_beside_more = all(max(readings(str(own)).values(), default=0) > 0 for own in beside)
    has_more = any(not says_nothing(own) and bare(own) != "1" for own in stops.cells[demand])
    if pickup not in stops.told and content.are_answers(cells) and is_beside_more and has_more:
        stops.doubt(pickup, "may mark the pickups, or hold their amounts", "is_pickup", "pickup")


def _is_general(capacity: Heading) -> bool:
    return GENERAL.issuperset([*capacity.words, *capacity.aside]) and not capacity.unit


def _has_measure(load: Heading, other: Heading) -> bool:
    return load.measure is not None and load.measure == other.measure


def _is_named(load: Heading, other: Heading) -> bool:
    stem = load.words[-1].removesuffix("s") if load.words else "?"
    return any(word.startswith(stem) for word in [*other.words, *other.aside])


def _is_of(load: Heading, other: Heading) -> bool:
    return _is_named(load, other) or _has_measure(load, other)


def _differ(load: Heading, capacity: Heading) -> bool:
    """Pallets against kilograms, or against crates. Two units that differ are refused later."""
    pair = load, capacity
    is_specific = all(each.measure or each.mentions("pieces") for each in pair)
    return is_specific and not all(each.unit for each in pair)


def _counts_the_same(stops: Guess, count: int, total: int) -> bool:
    """A plain quantity beside a total weight is no second load."""
    heading = stops.headings[count]
    is_plain = not (heading.measure or heading.mentions("pieces"))
    return is_plain and "total" in stops.headings[total].words
