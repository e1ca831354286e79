"""Finding everything that is wrong with a setup, and the cause beside which to show each problem.

A cause is a column, a setting, or a file. A *slot*, such as "orders", is the place of one file.
"""

import dataclasses
import re
import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

from jaxvrp.errors import InfeasibleError, InputError, printable, quoted
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.summary import summarise_reading
from jaxvrp.formats.table.added_orders import with_added_orders
from jaxvrp.formats.table.mapping.drafting import TableMapping, map_columns
from jaxvrp.formats.travel import NEEDS_SPEED
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.proofs.diagnosis import require_possible
from jaxvrp.service.board.labels import OPTION_KEYWORDS, SLOT_OF_TABLE, SLOT_TITLES
from jaxvrp.service.board.questions import recommended_meaning
from jaxvrp.service.board.setup import OpenSetup
from jaxvrp.service.board.wording import (
    BLAMED_FILES,
    INTERNAL_FILE,
    QUOTED,
    TABLE_PREFIX,
    capitalised,
    keywords_named_in,
)
from jaxvrp.service.reading import complete_within_limits
from jaxvrp.service.settings import ServerSettings

MAX_PROOFS = 6  # the stops that cannot be served are listed up to this number
TRIAL_SPEED = 130  # in km/h; what cannot be reached at this speed cannot be reached at the user's
COUNT_OF_ERRORS = re.compile(r"\d+ problems:")
FURTHER_ERRORS = re.compile(r"and (\d+) more")
ADVICE = re.compile(r"To |Or ")  # how a line of advice after the proofs begins


class Problem(NamedTuple):
    """An error or a warning, with its cause.

    Attributes:
        text: The message, in the planner's words.
        blocks: Whether the day cannot be planned until it is mended.
        column: The table and the heading, if a column is the cause.
        setting: The keyword of the option that would mend it.
        slot: The file that it is about.
    """

    text: str
    blocks: bool
    column: tuple[str, str] | None = None
    setting: str | None = None
    slot: str | None = None


@dataclass
class SetupFindings:
    """What could be read of a setup. The questions about columns are only in `mapping`."""

    mapping: TableMapping = field(default_factory=lambda: TableMapping({}, []))
    instance: Instance | None = None
    draft: Draft | None = None
    summary: str = ""
    problems: list[Problem] = field(default_factory=list)


def examine(opened: OpenSetup, settings: ServerSettings) -> SetupFindings:
    """Read as much of a setup as can be read, and collect its problems."""
    findings = SetupFindings()
    for keyword, message in opened.option_errors.items():
        setting = keyword if keyword in OPTION_KEYWORDS else None
        findings.problems.append(Problem(_sentence(opened.reword(message)), True, setting=setting))
    for error in opened.mapping_errors:
        text = _sentence(opened.reword(error.text))
        findings.problems.append(Problem(text, True, column=(error.table, error.heading)))

    errors, cautions = _read(opened, settings, findings)
    questions = set(map(str, findings.mapping.ambiguities))
    for messages, blocks in (errors, True), ([*opened.warnings, *cautions], False):
        for message in dict.fromkeys(messages):
            if message not in questions:
                findings.problems.append(_locate(message, blocks, opened))
    # An invalid option is left out, and reading may then ask for it.
    findings.problems = [
        problem
        for number, problem in enumerate(findings.problems)
        if number < len(opened.option_errors) or problem.setting not in opened.option_errors
    ]
    instance = findings.instance or _trial_instance(opened, findings, settings)
    if instance:
        findings.problems += _infeasibility_problems(instance, opened)
    return findings


def _read(
    opened: OpenSetup, settings: ServerSettings, findings: SetupFindings
) -> tuple[list[str], list[str]]:
    """Fill in what can be read, and return the errors and the warnings."""
    try:
        draft, options = opened.parse(settings)
    except InputError as error:
        findings.mapping = mapping_of(opened)
        return _split_errors(str(error)), []
    findings.draft = draft
    findings.mapping = draft.mapping or findings.mapping
    errors = []
    try:
        findings.instance = _complete(opened, draft, options, settings)
    except InputError as error:
        errors = draft.questions or _split_errors(str(error))
    findings.summary = summarise_reading(draft, options)
    return errors, draft.warnings


def mapping_of(opened: OpenSetup) -> TableMapping:
    """Return the meanings of the columns. If they cannot be guessed, they are only the user's."""
    try:
        tables = opened.tables
        if "stops" in tables:
            tables = with_added_orders(tables, opened.options)
    except InputError:
        tables = opened.tables
    try:
        return map_columns(tables, opened.options)
    except InputError:
        columns = opened.options.user_mapping.columns
        return TableMapping({table: dict(meanings) for table, meanings in columns.items()}, [])


def _complete(
    opened: OpenSetup, draft: Draft, options: Options, settings: ServerSettings
) -> Instance:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the draft keeps them too
        return complete_within_limits(opened.source, draft, options, settings)


def _trial_instance(
    opened: OpenSetup, findings: SetupFindings, settings: ServerSettings
) -> Instance | None:
    """Return the instance that the recommended answers would give, if there is one.

    Its proofs spare the user a further round, in which an order turns out to fit no vehicle.
    """
    options = opened.options
    user_mapping = options.user_mapping
    for question in findings.mapping.ambiguities:
        if meaning := recommended_meaning(question):
            user_mapping = user_mapping.with_answer(question.table, question.heading, meaning)
    options = dataclasses.replace(options, columns=user_mapping)
    if findings.draft and NEEDS_SPEED in findings.draft.questions:
        options = dataclasses.replace(options, speed=TRIAL_SPEED)
    if options == opened.options:
        return None
    trial = dataclasses.replace(opened, options=options)
    try:
        return _complete(trial, *trial.parse(settings), settings)
    except InputError:
        return None


def _infeasibility_problems(instance: Instance, opened: OpenSetup) -> list[Problem]:
    """Return a problem that lists the stops that cannot be served, with the ways out."""
    try:
        require_possible(instance)
    except InfeasibleError as error:
        lines = _split_errors(str(error))
    else:
        return []
    advice = [line for line in lines if ADVICE.match(line)]
    proofs = [line for line in lines if line not in advice]
    further_count = 0
    if further := FURTHER_ERRORS.fullmatch(proofs[-1]):
        further_count = int(further[1])
        proofs.pop()
    further_count += len(proofs[MAX_PROOFS:])
    texts = [_sentence(opened.reword(proof)) for proof in proofs[:MAX_PROOFS]]
    if further_count:
        texts.append(f"{further_count:,} more cannot be served.")
    texts += map(opened.reword, advice)
    setting = next(iter(keywords_named_in(" ".join(advice))), None)
    return [Problem("\n".join(texts), True, setting=setting)]


def _split_errors(message: str) -> list[str]:
    lines = [line.strip() for line in BLAMED_FILES.sub("", message).split("\n")]
    return [line for line in lines if line and not COUNT_OF_ERRORS.fullmatch(line)]


def _locate(message: str, blocks: bool, opened: OpenSetup) -> Problem:
    """Return the problem that a message states, tied to the first cause that it names."""
    prefix = TABLE_PREFIX.match(message)
    text = opened.reword(printable(message))
    if prefix:
        text = text.removeprefix(f"{prefix[2].capitalize()}: ")  # it is shown beside that table
    problem = Problem(_sentence(text), blocks)
    replaced_by_roles = {"columns", "ignore"} if "stops" in opened.tables else {"columns"}
    keywords = [name for name in keywords_named_in(message) if name not in replaced_by_roles]
    if column := _named_column(message, [prefix[2]] if prefix else list(opened.tables), opened):
        return problem._replace(column=column)
    slot = SLOT_OF_TABLE[prefix[2]] if prefix else None
    named_file = INTERNAL_FILE.search(message)
    if named_file and named_file["slot"] in SLOT_TITLES:
        slot = named_file["slot"]
    settings = [keyword for keyword in keywords if keyword in OPTION_KEYWORDS]
    settings += [keyword for keyword in OPTION_KEYWORDS if _is_about(message, keyword, opened)]
    if settings:
        return problem._replace(setting=settings[0])
    return problem._replace(slot=slot or "orders")


def _is_about(message: str, keyword: str, opened: OpenSetup) -> bool:
    """Return whether a message names the keyword of an option that the user has set."""
    value = getattr(opened.options, keyword)
    is_set = keyword != "columns" and value is not False and value not in (None, ())
    # With "the" before it, a word such as "vehicles" or "depot" is meant in its ordinary sense.
    return is_set and bool(re.search(rf"(?<!the )\b{keyword}\b", QUOTED.sub("", message)))


def _named_column(message: str, kinds: list[str], opened: OpenSetup) -> tuple[str, str] | None:
    """Return the column of these tables that a message quotes first."""
    mentions = []
    for rank, kind in enumerate(kinds):
        headings = opened.tables[kind].column_names if kind in opened.tables else []
        for heading in headings:
            # Without one of these words before it, the text may be a value that equals a heading.
            lead = r"(?:columns?|key|capacity|whose|in|and|^)"
            if mention := re.search(rf"{lead} ?{re.escape(quoted(heading))}", message):
                mentions.append((mention.start(), rank, kind, heading))
    if not mentions:
        return None
    _, _, kind, heading = min(mentions)
    return kind, heading


def _sentence(text: str) -> str:
    text = capitalised(text)
    return text if text.endswith((".", "?")) else f"{text}."
