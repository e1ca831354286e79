"""Which of a table's loads each capacity limits."""

from jaxvrp.errors import quoted
from jaxvrp.formats.options import Options
from jaxvrp.formats.table import content
from jaxvrp.formats.table.fleet_sheet import FleetSheet
from jaxvrp.formats.table.heading import candidates
from jaxvrp.formats.table.loads import ROLES, states_loads
from jaxvrp.formats.table.rules import way_to_ignore
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.table.vocabulary import OWN, Heading

GENERAL = {"capacity", "vehicle", "van", "truck", "max", "load"}  # these words name no load


def choose_loads(sheet: Sheet, fleet: FleetSheet | None, options: Options) -> list[int]:
    """Give the loads their roles, "demand", "demand 2" and so on, and their capacities theirs.

    Where the vehicles' table has the capacities, returns each load's column in that.
    """
    if fleet and fleet.capacities:
        return _pair(sheet, {at: fleet.headings[at] for at in fleet.capacities})
    if len(own := sheet.candidates.get("capacity", {})) < 2:
        _choose_one(sheet, options)
    else:
        columns = _pair(sheet, {at: sheet.headings[at] for at in own})
        sheet.columns |= {
            r.replace("demand", "capacity"): at for r, at in zip(ROLES, columns, strict=False)
        }
    return []


def _pair(sheet: Sheet, capacities: dict[int, Heading]) -> list[int]:
    """Each capacity goes to the load that it names, or whose measure it has; one may name none."""
    (main, loads), spare, pairs = _loads(sheet), dict(capacities), dict[int, int]()
    for matches in _is_named, _has_measure:
        for column, capacity in list(spare.items()):
            found = [
                at for at in loads if at not in pairs and matches(sheet.headings[at], capacity)
            ]
            if len(found) == 1:
                pairs[found[0]] = column
                del spare[column]
    left = [at for at in loads if at not in pairs]
    general = [at for at in spare if len(spare) == 1 or _is_general(spare[at])]
    if len(general) == 1 and left and (len(left) == 1 or left[0] == main):
        pairs[left.pop(0)] = general[0]
    elif spare and left:
        sheet.faults.append(
            f"which load does {quoted(next(iter(spare.values())).text)} limit, "
            f"{' or '.join(map(sheet.title, left[:5]))}? Name the load in that heading, or set "
            "--column demand=NAME"
        )
    elif spare:
        idle = ", ".join(quoted(each.text) for each in spare.values())
        sheet.warnings.append(f"no column of the stops holds the load that {idle} limits")
    sheet.excused |= {
        *loads,
        *sheet.candidates.get("demand", {}),
        *sheet.candidates.get("capacity", {}),
    }
    sheet.columns |= dict(
        zip(ROLES, [at for at in loads if at in pairs] or loads[:1], strict=False)
    )
    for at in left if pairs else []:
        _second_load(sheet, at, limited=False)
    return [pairs[at] for at in loads if at in pairs]


def _loads(sheet: Sheet) -> tuple[int | None, list[int]]:
    """The column that is called the demand, if any is; and all that hold loads, that one first."""
    if "demand" in sheet.settled - sheet.columns.keys():
        return None, []
    taken = {*sheet.ignored, *sheet.columns.values()}
    free = {at: each for at, each in enumerate(sheet.headings) if at not in taken}
    named = candidates(free, {at: sheet.cells(at) for at in free}).get("demand", {})
    main = sheet.columns.get("demand", next((at for at in named if named[at] == OWN), None))
    others = [at for at in sorted(named) if at != main and states_loads(sheet.cells(at))]
    return main, others if main is None else [main, *others]


def _is_general(capacity: Heading) -> bool:
    return GENERAL.issuperset([*capacity.words, *capacity.aside]) and not capacity.unit


def _choose_one(sheet: Sheet, options: Options) -> None:
    """Of several loads, the demand is the one that the capacity is for."""
    if capacities := list(sheet.candidates.get("capacity", {})):
        sheet.columns["capacity"] = capacities[0]
    if not (named := sheet.candidates.get("demand", {})):
        return
    loads = [at for at in named if states_loads(sheet.cells(at))]
    matching = [at for at in loads if _is_limited(sheet, at)]
    if own := [at for at in named if named[at] == OWN]:
        sheet.choose("demand", own)
        for at in [at for at in loads if at not in own]:
            _second_load(sheet, at, limited=at in matching and own[0] not in matching)
    else:
        sheet.choose(
            "demand", matching if matching and options.capacity is None else loads or [*named]
        )
    sheet.excused |= set(named)


def _is_limited(sheet: Sheet, column: int) -> bool:
    """Whether the capacity's heading names this load, or its measure."""
    if "capacity" not in sheet.columns:
        return False
    load, capacity = sheet.headings[column], sheet.headings[sheet.columns["capacity"]]
    return (_has_measure if content.measure_of(capacity) else _is_named)(load, capacity)


def _has_measure(load: Heading, other: Heading) -> bool:
    return content.measure_of(load) is not None and content.measure_of(load) == content.measure_of(
        other
    )


def _is_named(load: Heading, other: Heading) -> bool:
    stem = load.words[-1].removesuffix("s") if load.words else "?"
    return any(word.startswith(stem) for word in [*other.words, *other.aside])


def is_of(load: Heading, other: Heading) -> bool:
    """Whether the other heading speaks of this load."""
    return _is_named(load, other) or _has_measure(load, other)


def _second_load(sheet: Sheet, column: int, limited: bool) -> None:
    about = f"the column {sheet.title(column)} seems to hold a second load"
    if limited:
        sheet.faults.append(
            f"{about}, which {sheet.title(sheet.columns['capacity'])} limits; set --column "
            f"demand=NAME to the one that binds, or {way_to_ignore(sheet, column)}"
        )
    else:  # without a capacity of its own it cannot bind
        sheet.warnings.append(
            f"{about}, but only {sheet.title(sheet.columns['demand'])} counts against the "
            f"capacity; set --column demand=NAME to change that, or {way_to_ignore(sheet, column)}"
        )
