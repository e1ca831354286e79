"""Guess the columns of the vehicles' skills, and match them to what the stops need.

A flag is a column of yes and no. Its heading names the skill, as "Tail Lift" does.
A need is a skill that a stop asks for, and is unmet if no vehicle has that skill.
A `Guess` holds what each column of a table seems to mean, and the questions for the user about it.
"""

from jaxvrp.errors import quoted
from jaxvrp.formats.columns import Column, toml_entry
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.vocabulary import WORDS, Heading, normalise_text, split_names


def guess_vehicle_skills(fleet: Guess, stops: Guess | None) -> None:
    """Map as skills the vehicles' flags, and their columns that list skills which stops need."""
    needed_skills: set[str] = set()
    stop_types: set[str] = set()
    unmet_needs: list[str] = []
    if stops:
        _shorten_needs(stops, fleet)
        needed_skills = _collect_skills(stops)
        stop_types = stops.normalised_values("type")
        unmet_needs = _find_unmet_needs(stops, fleet)

    for column in fleet.unmapped_columns():
        heading = fleet.headings[column]
        cells = fleet.cells[column]
        words = {normalise_text(name) for cell in cells for name in split_names(cell)}
        possible_skills = words - WORDS["yes"] - fleet.normalised_values("name", "type")
        # A label, such as a plate or a driver, identifies a vehicle and is no skill.
        is_label = heading.mentions("labels") or heading.mentions("people")
        # Under a negated heading, such as "No Tail Lift", a yes would mean the lack of a skill.
        if content.are_flags(cells) and not (is_label or heading.is_negated):
            fleet.assign(column, "skills")
            if normalise_text(fleet.meanings[column].skill) not in needed_skills:
                _ask_about_unneeded_skill(fleet, column, unmet_needs)
        elif possible_skills & needed_skills:
            # Stops may also ask for a label. As a type, it then selects the vehicle.
            fleet.assign(column, "type" if is_label else "skills")
        elif len(words & stop_types) > 1:  # a single word in common may be chance
            suggested_role = "skills"
            fleet.ask(column, "names types of stop", suggested_role)


def collect_offered_skills(fleet: Guess) -> set[str]:
    """Return the normalised skills of all vehicles, counting flags that are not yet mapped."""
    flag_skills = {
        normalise_text(name_skill_of_flag(heading)) for heading in _find_unmapped_flags(fleet)
    }
    return _collect_skills(fleet) | flag_skills


def name_skill_of_flag(heading: Heading) -> str:
    """Return the skill that a flag stands for, such as "tail lift" for "Needs Tail Lift"."""
    return " ".join(heading.without("needs").words)


def _ask_about_unneeded_skill(fleet: Guess, column: int, unmet_needs: list[str]) -> None:
    """Warn of a flag that no stop needs. It may meet a need of another name, or be no skill."""
    heading = fleet.headings[column]
    complaint = "is taken as a skill, which no stop needs"
    if unmet_needs:
        renamed_skills = [Column("skills", skill=need) for need in unmet_needs]
        advice = (
            f"No vehicle has what the stops call {' or '.join(map(quoted, unmet_needs))}. If "
            "this column says so, add this entry to --columns: "
            + toml_entry(fleet.table.column_names[column], renamed_skills[0])
        )
        choices: list[str | Column] = [*renamed_skills, "skills"]
        fleet.ask(column, complaint, *choices, stops_the_run=False, advice=advice)
    elif not (heading.mentions("vehicle_features") or heading.mentions("needs")):
        # Nothing in the heading suggests a skill, so the flag may say which vehicles are in use.
        choices = ["available", "unavailable", "skills"]
        fleet.ask(column, complaint, *choices, stops_the_run=False)


def _shorten_needs(stops: Guess, fleet: Guess) -> None:
    """Let a need such as "Tail Lift Req" be met by the vehicles' column "Tail Lift"."""
    unmet_needs = _find_unmet_needs(stops, fleet)
    flags = _find_unmapped_flags(fleet)
    offered = [name_skill_of_flag(heading) for heading in flags if not heading.is_negated]
    for column in stops.guessed_columns_with("skills"):
        need = stops.meanings[column].skill
        shorter_skills = [skill for skill in offered if skill and need.startswith(f"{skill} ")]
        if need in unmet_needs and len(shorter_skills) == 1:
            stops.meanings[column] = stops.meanings[column]._replace(skill=shorter_skills[0])
            note = f"{stops.quote_name(column)} asks for the skill {quoted(shorter_skills[0])}"
            stops.table.notes.append(note)


def _find_unmet_needs(stops: Guess, fleet: Guess) -> list[str]:
    """Return the skills that stops ask for with a flag, and that no vehicle has."""
    offered = collect_offered_skills(fleet) | fleet.normalised_values("name", "type")
    unmet = _collect_skills(stops) - offered
    flag_skills = (stops.meanings[column].skill for column in stops.columns_with("skills"))
    return [skill for skill in flag_skills if normalise_text(skill) in unmet]


def _find_unmapped_flags(fleet: Guess) -> list[Heading]:
    columns = fleet.unmapped_columns()
    return [fleet.headings[column] for column in columns if content.are_flags(fleet.cells[column])]


def _collect_skills(guess: Guess) -> set[str]:
    """Return the normalised skills and vehicle names that a table's mapped columns list."""
    skills: set[str] = set()
    for column in guess.columns_with("skills", "allowed", "excluded"):
        yes_means = guess.meanings[column].skill  # the skill of a flag, or "" for a list of names
        for cell in guess.cells[column]:
            skills.update(map(normalise_text, split_names(cell, yes_means)))
    return skills
