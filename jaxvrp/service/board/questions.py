"""The reader's questions about ambiguous columns, as texts and suggestions for the board."""

from typing import Any

from jaxvrp.formats.columns import Column
from jaxvrp.formats.fields import PASS_THROUGH
from jaxvrp.formats.table.mapping.ambiguities import AmbiguousColumn
from jaxvrp.formats.table.mapping.suspected_rules import SERVICE
from jaxvrp.service.board.labels import role_label
from jaxvrp.service.board.mappings import entry_of
from jaxvrp.service.board.wording import in_planners_words

SHOW_ONLY = Column(PASS_THROUGH)


def recommended_meaning(question: AmbiguousColumn) -> Column | None:
    """Return the answer that is most likely right, or None if only the user can tell."""
    choices = question.choices
    if question.unknown_values:
        return None
    is_one_renamed_skill = sum(bool(choice.skill) for choice in choices) == 1
    # A single remaining example is no evidence, since other columns may have taken the rest.
    is_only_answer = len(choices) == 1 and (
        not question.are_choices_examples or question.complaint == SERVICE.complaint
    )
    if choices and (question.is_first_favoured or is_only_answer or is_one_renamed_skill):
        return choices[0]
    is_only_shown_now = question.are_choices_examples or not choices
    return SHOW_ONLY if is_only_shown_now and not question.stops_the_run else None


def suggestions_for(question: AmbiguousColumn) -> list[dict[str, Any]]:
    """Return the answers to offer, with any recommended one first."""
    if question.unknown_values:
        return []  # the role is known, and the page asks for the meaning of each value
    recommended = recommended_meaning(question)
    meanings = dict.fromkeys(filter(None, [recommended, *question.choices, SHOW_ONLY]))
    return [
        suggestion(question.table, meaning, is_recommended=meaning == recommended)
        for meaning in meanings
    ]


def suggestion(table: str, meaning: Column, is_recommended: bool = False) -> dict[str, Any]:
    """Return a meaning as a suggestion, which the page can write into the mapping."""
    label = role_label(table, meaning.role)
    if detail := meaning.skill or meaning.load or meaning.unit:
        label += f": {detail}"
    return {"label": label, "entry": entry_of(meaning), "isRecommended": is_recommended}


def question_text(question: AmbiguousColumn) -> str:
    """Return a question as it is shown below its column, whose name and values are in view."""
    complaint = question.complaint
    if complaint.startswith("is unknown; did you mean"):  # the suggestion says it better
        complaint = "is not recognised"
    text = in_planners_words(f"This column {complaint}")
    sentences = [text if text.endswith("?") else f"{text}."]
    recommended = recommended_meaning(question)
    if question.advice:
        sentences.append(f"{in_planners_words(question.advice)}.")
    elif recommended and recommended != SHOW_ONLY:
        sentences.append(f"It looks like “{role_label(question.table, recommended.role)}”.")
    elif question.stops_the_run:
        sentences.append("Choose its role, or “Show only” to plan without it.")
    elif recommended:
        sentences.append("It is only shown, unless you choose a role.")
    return " ".join(sentences)
