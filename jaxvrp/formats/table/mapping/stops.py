"""A first draft of the roles in a table of stops, depots or places. Loads have their own file."""

from itertools import chain

from jaxvrp.formats.fields import AXES, LIMITS, LOADS, OF_THE_PICKUP, PLACE
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.days import Days
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.vocabulary import (
    CERTAIN,
    SURE,
    WORDS,
    Heading,
    bare,
    is_pickup,
    roles_of,
    says_nothing,
    stop_roles,
    vehicle_roles,
)

PARTNERS = {"ready": "due", "due": "ready", "opens": "closes", "closes": "opens"}
CHOSEN_APART = "id", "name", "date", "status", *LOADS
MOST_STATUSES = 12
Candidates = dict[str, dict[int, int]]  # for each role, how closely each column names it


def guess_stops(guess: Guess, options: Options) -> None:
    _other_places(guess, options)
    found = candidates(guess)
    for role, columns in found.items():
        if role not in CHOSEN_APART:
            _choose(guess, role, columns)
    _one_kind_of_coordinates(guess)
    _labels_of_slots(guess)
    if guess.table.kind == "stops":
        _dates(guess, list(found.get("date", [])), options)
        _status(guess, list(found.get("status", [])))
    _types(guess)
    _ids(guess, found.get("id", {}), found.get("name", {}))
    for at in guess.free():
        heading = guess.headings[at]
        limits = [role for role in vehicle_roles(heading) if role in LIMITS and guess.is_open(role)]
        if _may_pair(guess, at):
            guess.give(at, "shipment")
        elif limits and heading.mentions("a limit") and content.fits("service", guess.cells[at]):
            guess.give(at, limits[0])
    guess.carry(*({*found.get("id", []), *found.get("name", [])} & {*guess.free()}))


def candidates(guess: Guess) -> Candidates:
    """Of the free columns, the closest first. Unless a name is certain, its cells must fit."""
    headings = {at: guess.headings[at] for at in guess.free()}
    named = {role for each in headings.values() for role in roles_of(each)}
    found: Candidates = {}
    for at, heading in headings.items():
        for role, closeness in stop_roles(heading).items():
            alone = heading.name in WORDS["vague"] and PARTNERS.get(role) not in named
            if role == "demand" and heading.harmless:  # as in "Amount (EUR)"
                continue
            if closeness <= SURE or content.fits(role.split()[0], guess.cells[at], alone):
                found.setdefault(role, {})[at] = closeness
                break

    def rank(role: str, at: int) -> tuple[int, int]:
        certain, name = CERTAIN.get(role, []), headings[at].name
        return found[role][at], certain.index(name) if name in certain else 0

    return {
        role: {at: columns[at] for at in sorted(columns, key=lambda at: rank(role, at))}
        for role, columns in found.items()
    }


def place_role(guess: Guess, at: int, *qualifiers: str) -> str | None:
    """What a column holds of a place, once these kinds of word are taken from its heading."""
    heading = guess.headings[at]
    for kind in qualifiers:
        heading = heading.without(kind)
    roles = (role for role in roles_of(heading) if role in PLACE)
    return next((role for role in roles if content.fits(role, guess.cells[at])), None)


def is_whole(roles: set[str | None]) -> bool:
    """Whether they give a position."""
    return "position" in roles or roles >= set(AXES[:2]) or roles >= set(AXES[2:])


def _other_places(guess: Guess, options: Options) -> None:
    """A row may also say where its load comes from: the one depot, or a pickup."""
    qualifiers = "first_places", "depot_places"
    marked = [at for at in guess.free() if any(map(guess.headings[at].mentions, qualifiers))]
    roles = {at: role for at in marked if (role := place_role(guess, at, *qualifiers))}
    own = {place_role(guess, at) for at in guess.free() if at not in marked}
    own |= {column.role for column in guess.columns.values()}
    if guess.table.kind == "stops" and is_whole({*roles.values()}) and is_whole(own):
        is_one = all(len(content.distinct(guess.cells[at])) == 1 for at in roles)
        is_called_so = any(guess.headings[at].mentions("depot_places") for at in roles)
        is_one &= is_called_so or options.depot is None
        for at, role in roles.items():
            if guess.is_open(role := f"{'depot' if is_one else 'pickup'}_{role}"):
                guess.give(at, role)
    if not guess.having(*(f"pickup_{role}" for role in OF_THE_PICKUP)):
        return
    for at in [at for at in guess.free() if guess.headings[at].mentions("pickups")]:
        for role in roles_of(guess.headings[at].without("pickups")):
            is_time = role in ("ready", "due", "window", "service")
            if is_time and content.fits(role, guess.cells[at]) and guess.is_open(f"pickup_{role}"):
                guess.give(at, f"pickup_{role}")
                break


def _choose(guess: Guess, role: str, columns: dict[int, int]) -> None:
    if role in guess.declined or guess.having(role):
        guess.carry(*columns)
    elif guess.is_open(role):
        first, *rivals = (at for at in columns if columns[at] == min(columns.values()))
        guess.give(first, role)
        guess.carry(*rivals)
        if rivals:
            choices = " or ".join(map(guess.title, [first, *rivals][:5]))
            guess.doubt(first, f"has a rival: is the {role} in {choices}?", role)


def _one_kind_of_coordinates(guess: Guess) -> None:
    for roles in AXES[2:], AXES[:2], ("position",):
        if len(guess.having(*roles)) == len(roles):
            guess.carry(*({*guess.having(*PLACE)} - {*guess.having(*roles)} - guess.told))
            return


def _labels_of_slots(guess: Guess) -> None:
    """A slot called "AM" beside the times that it stands for adds nothing to them."""
    ends = [guess.cells[at] for at in guess.having("ready", "due")]
    for at in {*guess.having("window")} - guess.told:
        rows = zip(guess.cells[at], *ends, strict=True)
        is_explained = all(slot is None or any(e is not None for e in own) for slot, *own in rows)
        if is_explained and not content.fits("window", guess.cells[at]):
            guess.carry(at)


def _dates(guess: Guess, named: list[int], options: Options) -> None:
    """When an order was placed is no rule, but it may serve to choose by."""
    if "date" not in guess.declined and not guess.having("date"):
        dated = [at for at in guess.free() if content.mostly(guess.cells[at], content.is_day)]
        found = [*named, *(at for at in dated if _may_bind(guess, at))]
        stamps = (guess.cells[at] for at in guess.having("ready", "due", "window"))
        if options.date is not None and not any(
            content.mostly(c, content.is_stamp) for c in stamps
        ):
            found = found or dated
        for at in found:
            guess.give(at, "date")
    guess.carry(*({*named} & {*guess.free()}))
    columns = [Days(guess.cells[at], options) for at in guess.having("date")]
    if options.date is not None and columns:  # ids need only differ within the day
        guess.keep_rows(max(columns, key=lambda days: days.differ).kept(guess.table.rows))


def _may_bind(guess: Guess, at: int) -> bool:
    heading = guess.headings[at]
    is_spelt = any(len(as_text(cell)) > 2 for cell in guess.cells[at])  # MA and SA may be states
    return is_spelt and not (heading.harmless or heading.mentions("records"))


def _status(guess: Guess, named: list[int]) -> None:
    for at in named:
        is_flag = content.are_answers(guess.cells[at]) and not guess.headings[at].harmless
        done = WORDS["done"] | WORDS["cancelled"] | (WORDS["yes"] if is_flag else set())
        states = content.distinct(guess.cells[at])
        blanks = sum(cell is None for cell in guess.cells[at])
        if states <= done and blanks <= 1:
            guess.doubt(at, "says that all orders are done, but they are planned", stops=False)
        elif (states & done or _are_statuses(guess.headings[at], states)) and guess.is_open(
            "status"
        ):
            guess.give(at, "status")
        else:
            guess.carry(at)


def _are_statuses(heading: Heading, states: set[str]) -> bool:
    """Return whether these are a few statuses, none of which would be taken for "done".

    Under a heading such as "estado", a code such as SP is rather a region.
    """
    are_plausible = "status" in heading.words or all(len(state) > 2 for state in states)
    return are_plausible and 0 < len(states) <= MOST_STATUSES and not states & WORDS["yes"]


def _types(guess: Guess) -> None:
    """Those that may tell a depot, or a pickup."""
    for at in guess.free() if guess.is_open("type") else []:
        heading, kinds = guess.headings[at], {*map(as_text, guess.cells[at])} - {""}
        if heading.harmless or heading.mentions("a kind of vehicle") or "name" in roles_of(heading):
            continue
        if heading.mentions("pickups"):
            is_flag = content.are_answers(guess.cells[at]) and not content.are_loads(
                guess.cells[at]
            )
            is_flag &= not all(map(says_nothing, guess.cells[at]))
            if (is_flag or heading.words[:1] == ("is",)) and guess.is_open("is_pickup"):
                guess.give(at, "is_pickup")
        elif heading.mentions("types") or (1 < len(kinds) <= 4 and any(map(is_pickup, kinds))):
            guess.give(at, "type")


def _ids(guess: Guess, ids: dict[int, int], names: dict[int, int]) -> None:
    """From an id column, else from names that are all distinct."""
    ids, names = ({at: n for at, n in own.items() if at in guess.free()} for own in (ids, names))
    name = [at for at in names if not _may_pair(guess, at)][: guess.is_open("name")]
    if guess.is_open("id") and not guess.having("customer", "order"):
        at = _id_column(guess, ids, name, [at for at in name if names[at] <= SURE])
        if at is not None:
            guess.give(at, _role_of_ids(guess, at))
    for at in {*name} & {*guess.free()}:
        guess.give(at, "name")


def _id_column(guess: Guess, ids: dict[int, int], name: list[int], sure: list[int]) -> int | None:
    certain = [at for at in ids if ids[at] <= SURE]
    customers = [at for at in ids if guess.headings[at].mentions("customers")]
    if certain and certain[0] not in customers:
        return certain[0]
    for at in [*certain, *sure, *ids, *name, *guess.having("name")]:
        texts = list(map(as_text, guess.cells[at]))
        if all(texts) and len(set(texts)) == len(texts) and at not in guess.told:
            return at
    repeated = (at for at in customers if at in certain or None not in guess.cells[at])
    labelled = (at for at in guess.free() if _labels_each_row(guess, at))
    return next(chain(repeated, labelled), None)


def _labels_each_row(guess: Guess, at: int) -> bool:
    """Return whether this is a column such as `bin_id`, with another value in every row."""
    texts = list(map(as_text, guess.cells[at]))
    are_distinct = all(texts) and len(set(texts)) == len(texts)
    return are_distinct and guess.headings[at].words[-1:] == ("id",) and not _may_pair(guess, at)


def _role_of_ids(guess: Guess, at: int) -> str:
    if guess.table.kind != "stops":
        return "id"
    if guess.headings[at].mentions("customers"):
        return "customer"
    is_repeated = len(set(map(as_text, guess.cells[at]))) < len(guess.cells[at])
    types = (cell for own in guess.having("type") for cell in guess.cells[own])
    has_pickups = guess.having("is_pickup") or any(is_pickup(c) or bare(c) == "p" for c in types)
    return "order" if is_repeated and has_pickups else "id"


def _may_pair(guess: Guess, at: int) -> bool:
    heading = guess.headings[at]
    is_label = not content.mostly(guess.cells[at], content.tells_time) and not heading.measure
    names_pairs = heading.mentions("pairs") and not any(map(heading.mentions, ("types", "times")))
    is_idle = "demand" not in stop_roles(heading) and not heading.mentions("a kind of vehicle")
    return names_pairs and is_label and is_idle and guess.is_open("shipment")
