"""Guess the columns in which stops ask for skills, for particular vehicles or for a depot.

Any such request is called a need. A flag is a column of yes and no, whose heading names a skill.
`heading.mentions("people")` tests whether a heading has a word from the vocabulary's list of that
name, such as "driver".
"""

from typing import Any, NamedTuple

from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.values import as_text, is_numeric
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.mapping.skills import collect_offered_skills, name_skill_of_flag
from jaxvrp.formats.table.roles import match_roles, match_vehicle_roles
from jaxvrp.formats.table.vocabulary import Heading, normalise_text, split_names


class _FleetOffer(NamedTuple):
    """What a stop could ask of the fleet.

    Attributes:
        has_table: Whether there is a table of vehicles. Without one, the sets are empty.
        names: The vehicles' names and types, normalised.
        written_names: The vehicles' names and types, as they are written.
        skills: The vehicles' skills, normalised.
    """

    has_table: bool
    names: set[str]
    written_names: set[str]
    skills: set[str]


class _Evidence(NamedTuple):
    """What the cells of a column of the stops suggest.

    Attributes:
        words: All the names that the cells list, normalised.
        is_flag: Whether the cells hold yes and no.
        is_text: Whether most of the cells are not numbers.
        lists_vehicles: Whether every word is a vehicle's name or type.
        lists_skills: Whether every word is a skill that the fleet has. For a flag, whether the
            heading names one of the fleet's skills.
    """

    words: set[str]
    is_flag: bool
    is_text: bool
    lists_vehicles: bool
    lists_skills: bool


def guess_preferred_vehicles(stops: Guess, fleet: Guess) -> None:
    """Find the column that names each stop's usual driver or vehicle."""
    names = fleet.normalised_values("name", "type", "driver")
    candidates: list[int] = []
    for column in stops.unmapped_columns():
        heading = stops.headings[column]
        lists_vehicles = bool(content.distinct_values(stops.cells[column]) & names)
        is_about_vehicles = heading.mentions("people") or heading.mentions("vehicle_features")
        if heading.mentions("usual") and (lists_vehicles or is_about_vehicles):
            candidates.insert(0, column)  # "Usual driver" wins over a mere "Driver"
        elif heading.mentions("people") and lists_vehicles and not heading.is_negated:
            candidates.append(column)
    if candidates and stops.can_assign("preferred"):
        stops.assign(candidates[0], "preferred")


def warn_of_unpriced_preferences(stops: Guess, fleet: Guess) -> None:
    """Warn about a column of usual drivers, which has no effect without `--preference-cost`."""
    names = fleet.normalised_values("name", "type", "driver")
    for column in stops.unmapped_columns():
        lists_vehicles = bool(content.distinct_values(stops.cells[column]) & names)
        if lists_vehicles and stops.headings[column].mentions("usual"):
            stops.ask(
                column,
                "names each stop's usual driver or vehicle, but is not used",
                stops_the_run=False,
                advice="Set --preference-cost to the cost of sending another vehicle",
            )


def guess_needs(stops: Guess, fleet: Guess | None, location_names: set[str]) -> None:
    """Find the columns of skills, of allowed and excluded vehicles, and of each stop's depot.

    `location_names` are the normalised ids and names of all rows, any of which may be a depot.
    """
    offer = _summarize_fleet(fleet)
    # A stop's type may be a need, such as a type of waste that only some vehicles take.
    for column in stops.guessed_columns_with("type"):
        types = content.distinct_values(stops.cells[column])
        if len(types) > 1 and types <= offer.skills:
            stops.assign(column, "skills")
    for column in stops.unmapped_columns():
        if not stops.headings[column].is_informational:
            _guess_need(stops, column, offer, location_names)


def _summarize_fleet(fleet: Guess | None) -> _FleetOffer:
    if fleet is None:
        return _FleetOffer(has_table=False, names=set(), written_names=set(), skills=set())
    return _FleetOffer(
        has_table=True,
        names=fleet.normalised_values("name", "type"),
        written_names=fleet.written_values("name", "type"),
        skills=collect_offered_skills(fleet),
    )


def _guess_need(stops: Guess, column: int, offer: _FleetOffer, location_names: set[str]) -> None:
    """Guess which need a column states, if any: by its heading if possible, else by its cells."""
    heading = stops.headings[column]
    cells = stops.cells[column]
    # Vehicles may be called 0 and 1, which then do not mean no and yes.
    exact_names = offer.written_names if _asks_for_vehicles(heading) else set()
    words = {
        normalise_text(name) for cell in cells for name in split_names(cell, known=exact_names)
    }
    if not words:
        return
    holds_only_vehicles = set(map(as_text, cells)) - {""} <= exact_names
    if holds_only_vehicles and not heading.mentions("usual"):
        stops.assign(column, "excluded" if heading.is_negated else "allowed")
        return
    if content.most_cells_pass(cells, content.mentions_time):
        return

    evidence = _gather_evidence(heading, cells, words, offer)
    if heading.is_negated:  # as in "No trucks"
        if evidence.lists_vehicles:
            stops.assign(column, "excluded")
    elif "is_depot" in match_roles(heading) and not evidence.is_flag:
        # The heading is like "Depot", and the cells name depots instead of marking the depot's row.
        depots = content.distinct_values(cells)
        if (len(depots) == 1 or depots <= location_names) and stops.can_assign("depot"):
            stops.assign(column, "depot")
    elif heading.mentions("vehicle_features") and not heading.mentions("limits"):
        _guess_vehicle_feature(stops, column, evidence, offer)
    else:
        _guess_need_from_cells(stops, column, evidence, offer)


def _asks_for_vehicles(heading: Heading) -> bool:
    """Return whether a heading is like "Vehicle", "Not vehicle" or "Assigned to"."""
    is_called_vehicle = "name" in match_vehicle_roles(heading.without("negations"))
    return is_called_vehicle or heading.mentions("assignments")


def _gather_evidence(
    heading: Heading, cells: list[Any], words: set[str], offer: _FleetOffer
) -> _Evidence:
    is_flag = content.are_flags(cells)
    skills = {normalise_text(name_skill_of_flag(heading))} if is_flag else words
    return _Evidence(
        words=words,
        is_flag=is_flag,
        is_text=not content.most_cells_pass(cells, is_numeric),
        lists_vehicles=words <= offer.names and not is_flag,
        lists_skills=skills <= offer.skills,
    )


def _guess_vehicle_feature(
    stops: Guess, column: int, evidence: _Evidence, offer: _FleetOffer
) -> None:
    """Guess the role of a column with a heading such as "Truck" or "Refrigerated"."""
    cells = stops.cells[column]
    blank_count = sum(cell is None for cell in cells)
    # One blank cell makes no difference, since it may be on the depot's row.
    is_same_for_all = len(content.distinct_values(cells)) == 1 and blank_count <= 1
    is_met_by_fleet = evidence.lists_skills or evidence.words <= offer.names | offer.skills
    could_be_skills = evidence.is_text or evidence.is_flag or evidence.lists_vehicles
    if offer.has_table and is_same_for_all and not is_met_by_fleet:
        stops.ask(column, "names a need that no vehicle lists", "skills", stops_the_run=False)
    elif could_be_skills or stops.headings[column].mentions("skills"):
        stops.assign(column, "skills")


def _guess_need_from_cells(
    stops: Guess, column: int, evidence: _Evidence, offer: _FleetOffer
) -> None:
    """Guess the role of a column whose cells may name the fleet's vehicles or their skills."""
    heading = stops.headings[column]
    if evidence.lists_vehicles and (heading.mentions("assignments") or heading.mentions("people")):
        stops.assign(column, "allowed")
    elif evidence.lists_vehicles and evidence.is_text:
        possible_roles = "allowed", "excluded"
        stops.ask(column, "names vehicles", *possible_roles)
    elif evidence.lists_skills and (evidence.is_flag or evidence.is_text):
        stops.assign(column, "skills")
    elif evidence.is_text and not evidence.is_flag and stops.can_assign("skills"):
        _guess_partly_unknown_skills(stops, column, evidence, offer)


def _guess_partly_unknown_skills(
    stops: Guess, column: int, evidence: _Evidence, offer: _FleetOffer
) -> None:
    """Deal with a column that may list skills, although some of its words match no vehicle's.

    It gets the role "skills" if both its heading and some of its words point to that. If only one
    of them does, the user is asked.
    """
    heading = stops.headings[column]
    is_called_needs = bool(heading.words) and not heading.without("needs").words
    are_some_offered = bool(evidence.words & offer.skills)
    if is_called_needs and are_some_offered:
        stops.assign(column, "skills")
    elif is_called_needs:
        complaint = "seems to list skills, but no vehicle has them"
        stops.suggest(column, complaint, "skills", stops_the_run=offer.has_table)
    elif are_some_offered:
        complaint = "lists skills that vehicles have, among other words"
        stops.suggest(column, complaint, "skills", stops_the_run=False)
