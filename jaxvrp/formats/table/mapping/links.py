"""A first draft of the columns that tie one table to another, found by their values too."""

from itertools import product

from jaxvrp.errors import quoted
from jaxvrp.formats.columns import Column, toml_entry
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.values import as_text, is_numeric
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.vocabulary import (
    WORDS,
    bare,
    names_in,
    roles_of,
    stop_roles,
    vehicle_roles,
)

FOUND = 0.8  # of the orders' keys, that the places must hold
FOUND_IF_ALIKE = 0.5  # the same, where the two headings share a word


def guess_keys(stops: Guess, places: Guess) -> None:
    """The columns by which an order names its place, and that of its pickup."""
    keys = places.having("place") or [
        at for at in places.free() if stop_roles(places.headings[at]).keys() <= {"id", "name"}
    ]
    own = [at for at in stops.free() if stop_roles(stops.headings[at]).keys() <= {"id", "name"}]
    pairs = []
    flawed_pairs = []
    for at, key in product(stops.having("place") or own, keys):
        values = content.distinct(stops.cells[at])
        share = len(values & content.distinct(places.cells[key])) / max(len(values), 1)
        shared = {*stops.headings[at].words} & {*places.headings[key].words} - {"id"}
        is_alike = bool(shared) or stops.headings[at].mentions("customers")
        is_unique = len(content.distinct(places.cells[key])) == len(places.cells[key])
        is_found = share >= FOUND or at in stops.told
        if is_found and (is_unique or key in places.told):
            pairs.append((not is_alike, -share, at, key))
        elif shared and share >= FOUND_IF_ALIKE:
            flawed_pairs.append((False, -share, at, key))
    # A flawed key is still taken, so that the error can name the repeated or the missing place.
    pairs = pairs or flawed_pairs
    if not pairs:
        return
    best = min(pairs)
    places.give(best[3], "place")
    for is_unlike, _, at, key in sorted(pairs):
        is_first = stops.headings[at].mentions("first_places")
        role = "pickup_place" if is_first and len(pairs) > 1 else "place"
        if key == best[3] and at in stops.free() and stops.is_open(role):
            stops.give(at, role)
            if is_unlike and content.mostly(stops.cells[at], is_numeric):
                stops.doubt(
                    at, f"is taken to name a {places.title(key)} of the places", role, stops=False
                )


def guess_depot_ids(stops: Guess, depots: Guess) -> None:
    """A column "depot" that holds 0 and 1 names depots, and is no flag, if those are their ids."""
    for at in set(stops.having("is_depot")) - stops.told:
        are_ids = content.distinct(stops.cells[at]) <= depots.values("id", "name")
        if are_ids and stops.headings[at].name in WORDS["depots"] and stops.is_open("depot"):
            stops.give(at, "depot")


def guess_preferred(stops: Guess, fleet: Guess) -> None:
    """Find the column that names each stop's usual driver or vehicle, once that has a price."""
    names = fleet.values("name", "type", "driver")
    candidates: list[int] = []
    for at in stops.free():
        heading = stops.headings[at]
        names_vehicles = bool(content.distinct(stops.cells[at]) & names)
        is_about_vehicles = heading.mentions("people") or heading.mentions("a kind of vehicle")
        if heading.mentions("usual") and (names_vehicles or is_about_vehicles):
            candidates.insert(0, at)
        elif heading.mentions("people") and names_vehicles and not heading.negates:
            candidates.append(at)
    if candidates and stops.is_open("preferred"):
        stops.give(candidates[0], "preferred")


def guess_needs(stops: Guess, fleet: Guess | None, depots: set[str]) -> None:
    """What stops ask of vehicles. `depots` are the names that a depot may have."""
    names = fleet.values("name", "type") if fleet else set()
    offered = _skills_offered(fleet) if fleet else set()
    for at in {*stops.having("type")} - stops.told:  # as a type of waste, which some vehicles take
        if len(kinds := content.distinct(stops.cells[at])) > 1 and kinds <= offered:
            stops.give(at, "skills")
    for at in stops.free():
        heading, cells = stops.headings[at], stops.cells[at]
        if heading.harmless:
            continue
        # Vehicles may be called 0 and 1, which are then no answers to a yes-or-no question.
        is_about_vehicles = "name" in vehicle_roles(heading.without("negations"))
        is_about_vehicles |= heading.mentions("assignments")
        known = fleet.texts("name", "type") if fleet and is_about_vehicles else set()
        words = {bare(word) for cell in cells for word in names_in(cell, known=known)}
        is_flag = content.are_answers(cells)
        are_all_known = words and {as_text(cell) for cell in cells} - {""} <= known
        if are_all_known and not heading.mentions("usual"):
            stops.give(at, "excluded" if heading.negates else "allowed")
            continue
        if not words or content.mostly(cells, content.tells_time):
            continue
        are_names = words <= names and not is_flag
        is_plain = not content.mostly(cells, is_numeric)
        is_offered = (
            bare(" ".join(heading.without("needs").words)) in offered
            if is_flag
            else words <= offered
        )
        if heading.negates:
            if are_names:
                stops.give(at, "excluded")
        elif "is_depot" in roles_of(heading) and not is_flag:
            homes = content.distinct(cells)
            if (len(homes) == 1 or homes <= depots) and stops.is_open("depot"):
                stops.give(at, "depot")
        elif heading.mentions("a kind of vehicle") and not heading.mentions("a limit"):
            is_same = len(content.distinct(cells)) == 1 and sum(c is None for c in cells) <= 1
            if fleet and is_same and not (is_offered or words <= names | offered):
                stops.doubt(at, "names a need that no vehicle lists", "skills", stops=False)
            elif is_plain or is_flag or are_names or heading.mentions("skills"):
                stops.give(at, "skills")
        elif are_names and (heading.mentions("assignments") or heading.mentions("people")):
            stops.give(at, "allowed")
        elif are_names and is_plain:
            stops.doubt(at, "names vehicles", "allowed", "excluded")
        elif is_offered and (is_flag or is_plain):
            stops.give(at, "skills")
        elif is_plain and not is_flag and stops.is_open("skills"):
            _ask_about_unmet_needs(stops, at, words, offered, fleet is not None)


def _ask_about_unmet_needs(
    stops: Guess, at: int, words: set[str], offered: set[str], has_fleet: bool
) -> None:
    """Ask about a column that seems to list skills, although no vehicle has some of them."""
    heading = stops.headings[at]
    is_called_needs = bool(heading.words) and not heading.without("needs").words
    if is_called_needs and words & offered:
        stops.give(at, "skills")
    elif is_called_needs:
        complaint = "seems to list skills, but no vehicle has them"
        stops.suggest(at, complaint, "skills", stops=has_fleet)
    elif words & offered:
        complaint = "lists skills that vehicles have, among other words"
        stops.suggest(at, complaint, "skills", stops=False)


def guess_skills(fleet: Guess, stops: Guess | None) -> None:
    """A column of yes and no is a skill, and so is one of words that the stops ask for."""
    if stops:
        _shorten_needs(stops, fleet)
    needed = _skills(stops) if stops else set()
    kinds = stops.values("type") if stops else set()
    unmet = _unmet_flags(stops, fleet) if stops else []
    for at in fleet.free():
        heading, cells = fleet.headings[at], fleet.cells[at]
        words = {bare(word) for cell in cells for word in names_in(cell)}
        is_label = heading.mentions("labels") or heading.mentions("people")
        if content.are_answers(cells) and not (is_label or heading.negates):
            fleet.give(at, "skills")
            is_known = heading.mentions("a kind of vehicle") or heading.mentions("needs")
            if bare(fleet.columns[at].skill) in needed:
                continue
            complaint = "is taken as a skill, which no stop needs"
            if unmet:
                partners = [Column("skills", skill=skill) for skill in unmet]
                way_out = (
                    f"No vehicle has what the stops call {' or '.join(map(quoted, unmet))}. If "
                    "this column says so, map it in a file for --columns: "
                    + toml_entry(fleet.table.names[at], partners[0])
                )
                fleet.doubt(at, complaint, *partners, "skills", stops=False, way_out=way_out)
            elif not is_known:
                fleet.doubt(at, complaint, "available", "unavailable", "skills", stops=False)
        elif words & needed - WORDS["yes"] - fleet.values("name", "type"):
            fleet.give(at, "type" if is_label else "skills")
        elif len(words & kinds) > 1:
            fleet.doubt(at, "names types of stop", "skills")


def _shorten_needs(stops: Guess, fleet: Guess) -> None:
    """Let a need such as "Tail Lift Req" be met by the vehicles' column "Tail Lift"."""
    unmet = _unmet_flags(stops, fleet)
    flags = [fleet.headings[at] for at in fleet.free() if content.are_answers(fleet.cells[at])]
    offered = [" ".join(flag.without("needs").words) for flag in flags if not flag.negates]
    for at in set(stops.having("skills")) - stops.told:
        need = stops.columns[at].skill
        shorter = [skill for skill in offered if skill and need.startswith(f"{skill} ")]
        if need in unmet and len(shorter) == 1:
            stops.columns[at] = stops.columns[at]._replace(skill=shorter[0])
            stops.table.notes.append(f"{stops.title(at)} asks for the skill {quoted(shorter[0])}")


def _unmet_flags(stops: Guess, fleet: Guess) -> list[str]:
    """Return the skills that stops need by a column of yes and no, and that no vehicle has."""
    unmet = _skills(stops) - _skills_offered(fleet) - fleet.values("name", "type")
    flags = (stops.columns[at].skill for at in stops.having("skills"))
    return [skill for skill in flags if bare(skill) in unmet]


def _skills(guess: Guess) -> set[str]:
    return {
        bare(word)
        for at in guess.having("skills", "allowed", "excluded")
        for cell in guess.cells[at]
        for word in names_in(cell, guess.columns[at].skill)
    }


def _skills_offered(fleet: Guess) -> set[str]:
    flags = (fleet.headings[at] for at in fleet.free() if content.are_answers(fleet.cells[at]))
    return _skills(fleet) | {bare(" ".join(each.without("needs").words)) for each in flags}
