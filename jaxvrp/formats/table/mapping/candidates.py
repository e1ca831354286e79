"""The columns that could have each role in a table of stops, depots or places.

A role, such as "demand" or "due", is what a column means. A heading is called *certain* if it
decides the role whatever the column holds. A `Guess` holds a table and the roles given so far.
"""

from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.roles import Closeness, match_roles, match_roles_or_loads
from jaxvrp.formats.table.vocabulary import CERTAIN_NAMES, WORDS

OTHER_END_OF_WINDOW = {"ready": "due", "due": "ready", "opens": "closes", "closes": "opens"}

# The candidates for one role: by column index, how closely the heading names it. Lower is closer.
Candidates = dict[int, Closeness]


def find_candidates(guess: Guess) -> dict[str, Candidates]:
    """Return for each role the unmapped columns that could have it, the closest first.

    Each column is a candidate for at most one role.
    """
    columns = guess.unmapped_columns()
    named_roles = {role for column in columns for role in match_roles(guess.headings[column])}
    by_role: dict[str, Candidates] = {}
    for column in columns:
        if match := _find_first_fitting_role(guess, column, named_roles):
            role, closeness = match
            by_role.setdefault(role, {})[column] = closeness
    return {role: _sort_candidates(guess, role, candidates) for role, candidates in by_role.items()}


def _find_first_fitting_role(
    guess: Guess, column: int, named_roles: set[str]
) -> tuple[str, Closeness] | None:
    """Return the first role that the heading names, and that is certain or that the cells fit.

    `named_roles` are the roles that any unmapped column's heading names.
    """
    heading = guess.headings[column]
    for role, closeness in match_roles_or_loads(heading).items():
        if role == "demand" and heading.is_informational:  # as in "Amount (EUR)"
            continue
        if closeness <= Closeness.CERTAIN:
            return role, closeness
        # A vague word, such as "by" or the Dutch "van" (from), names an end of a window only if
        # the column holds clock times, or if another heading names the window's other end.
        has_other_end = OTHER_END_OF_WINDOW.get(role) in named_roles
        needs_clock_times = heading.name in WORDS["vague"] and not has_other_end
        unnumbered_role = role.split()[0]  # "due" for "due 2"
        if content.fits_role(unnumbered_role, guess.cells[column], needs_clock_times):
            return role, closeness
    return None


def _sort_candidates(guess: Guess, role: str, candidates: Candidates) -> Candidates:
    """Sort by closeness, and then by the order in which the vocabulary lists `CERTAIN_NAMES`."""
    certain_names = CERTAIN_NAMES.get(role, [])

    def rank(column: int) -> tuple[int, int]:
        name = guess.headings[column].name
        return candidates[column], (certain_names.index(name) if name in certain_names else 0)

    return {column: candidates[column] for column in sorted(candidates, key=rank)}
