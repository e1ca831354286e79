"""A first draft of the roles in a table of vehicles."""

from typing import Any

from jaxvrp.formats.fields import PLACE
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.values import as_text, is_numeric
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.mapping.stated_units import role_of_price
from jaxvrp.formats.table.mapping.stops import is_whole, place_role
from jaxvrp.formats.table.vocabulary import WORDS, Heading, bare, vehicle_roles

LEAST_NUMBER = 30  # on a van's door; a count is seldom as high for every kind


def guess_vehicles(guess: Guess) -> None:
    _positions(guess)
    _name_by_id(guess)
    for at in guess.free():
        heading, cells = guess.headings[at], guess.cells[at]
        named = [role for role in _roles_named_by(heading) if role not in guess.declined]
        roles = [role for role in named if _fits(role, cells)] or named
        role = next(filter(guess.is_open, roles), roles[0] if roles else None)
        if all(cell is None for cell in cells) or (vehicle_roles(heading) and not named):
            guess.carry(at)
        elif role == "available" and not _fits(role, cells):
            is_partly_known = bool(content.distinct(cells) & WORDS["out_of_service"])
            guess.doubt(at, "may say which are in service", role, stops=is_partly_known)
        elif (role == "driver" and (content.are_answers(cells) or not guess.is_open(role))) or (
            role == "capacity" and heading.mentions("own_weights")
        ):
            guess.carry(at)
        elif role == "capacity" or (role and guess.is_open(role)):
            guess.give(at, role)
        elif role == "name":
            guess.give(at, "type")
        elif role and guess.told.intersection(guess.having(role)):
            guess.carry(at)
        elif role:
            rival = guess.title(guess.having(role)[0])
            guess.doubt(at, f"and {rival} both give the {role}", role)
    for at in {*guess.having("count")} - guess.told:
        if guess.headings[at].mentions("numbering") and _look_like_labels(guess.cells[at]):
            guess.doubt(at, "may number the vehicles, or count them", "name", "count")
    _offer_plates_as_names(guess)


def _offer_plates_as_names(guess: Guess) -> None:
    """Where the names repeat, as types do, a number plate would tell the vehicles apart."""
    names = {*guess.having("name")} - guess.told
    if not names or len(guess.texts("name")) == len(guess.table.rows) or guess.having("count"):
        return
    for at in guess.free():
        are_distinct = len(content.distinct(guess.cells[at])) == len(guess.table.rows)
        if are_distinct and guess.headings[at].mentions("plates"):
            guess.suggest(at, "tells apart vehicles that share a name", "name", stops=False)
            return


def _roles_named_by(heading: Heading) -> list[str]:
    """Return the roles of a heading. What a price is paid for decides which cost it is."""
    roles = vehicle_roles(heading)
    is_general_price = {"fixed_cost", "distance_cost", "working_cost"}.intersection(roles)
    if is_general_price and (role := role_of_price(heading)):
        return [role]
    return roles


def _name_by_id(guess: Guess) -> None:
    """Of several columns that could name the vehicles, prefer one that tells them all apart."""
    named = [at for at in guess.free() if "name" in vehicle_roles(guess.headings[at])]
    if len(named) < 2 or not guess.is_open("name"):
        return
    if not guess.headings[named[0]].mentions("types"):
        return
    for at in named[1:]:
        texts = set(map(as_text, guess.cells[at])) - {""}
        is_id = guess.headings[at].words[-1] in ("id", "name", "code")
        if is_id and len(texts) == len(guess.cells[at]):
            guess.give(at, "name")
            return


def _positions(guess: Guess) -> None:
    for end in "end", "start":
        own = [
            at for at in guess.free() if guess.headings[at].mentions("last_ends") == (end == "end")
        ]
        roles = {
            at: role for at in own if (role := place_role(guess, at, "first_ends", "last_ends"))
        }
        told = {guess.columns[at].kind for at in guess.having(*(f"{end}_{role}" for role in PLACE))}
        for at, role in roles.items() if is_whole({*roles.values(), *told}) else []:
            if guess.is_open(f"{end}_{role}"):
                guess.give(at, f"{end}_{role}")


def _fits(role: str, cells: list[Any]) -> bool:
    """Where one word names two roles: `start` is a depot or a time, `vehicles` names or a count."""
    if role in ("start", "end"):
        return not content.mostly(cells, content.is_moment)
    if role == "available":
        states = WORDS["yes"] | WORDS["no"] | WORDS["in_service"] | WORDS["out_of_service"]
        return content.distinct(cells) <= states
    if role == "count":
        return content.mostly(cells, is_numeric) or content.distinct(cells) <= WORDS["unlimited"]
    if role == "shift":
        return content.mostly(cells, content.is_range)
    return role != "name" or not content.mostly(cells, is_numeric)


def _look_like_labels(cells: list[Any]) -> bool:
    numbers = [int(text) for text in map(bare, cells) if text.isdecimal()]
    if not numbers or len(set(numbers)) < len(cells):
        return False
    is_running = len(numbers) > 2 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return is_running or min(numbers) >= LEAST_NUMBER
