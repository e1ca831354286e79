"""What the board's Import screen shows of a setup: its tables, its settings and its problems."""

import re
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.columns import Column
from jaxvrp.formats.fields import LOAD_ROLES, ROLES, STATUSES
from jaxvrp.formats.options import FLAGS
from jaxvrp.formats.table.cells.tables import Table
from jaxvrp.formats.table.cells.values import as_text, is_numeric
from jaxvrp.formats.table.model.assumptions import DURATION_ROLES, HOURLY_COST_ROLES
from jaxvrp.service.board import labels, questions
from jaxvrp.service.board.labels import OPTION_KEYWORDS, SETTINGS, SLOT_OF_TABLE, SLOT_TITLES
from jaxvrp.service.board.mappings import entry_of
from jaxvrp.service.board.mappings import parse_mapping_file as parse_mapping_file
from jaxvrp.service.board.problems import Problem, SetupFindings, examine, mapping_of
from jaxvrp.service.board.setup import Json, OpenSetup, open_setup
from jaxvrp.service.board.wording import in_planners_words
from jaxvrp.service.settings import ServerSettings

SAMPLE_COUNT = 3
MAX_SAMPLE_LENGTH = 80
USUAL_SETTINGS = "partial", "late_cost", "max_late"
# The ladder's default time limits in seconds, by the number of customers. Its module imports JAX.
DEFAULT_TIME_LIMITS = {10: 1, 100: 10, 200: 30, 400: 60, 1000: 120, 10_000: 300}
# Sentences of the summary that begin so list the user's names without quotes.
LISTS_OF_NAMES = "Columns ", "Sheets ", "Cancelled: "
TYPE_OF_SETTING = {bool: "switch", list: "list", int: "number", float: "number", str: "text"}


def describe_setup(setup: Json, blobs: Path, settings: ServerSettings) -> Json:
    """Return how a setup is understood, with all its problems. Bad input raises no error."""
    opened: OpenSetup | None = None
    try:
        opened = open_setup(setup, blobs)
        findings = examine(opened, settings)
    except InputError as error:
        problem = Problem(f"{in_planners_words(str(error))}.", blocks=True, slot="orders")
        findings = SetupFindings(problems=[problem])
    tables = _describe_tables(setup, opened, findings) if opened else []
    shown_columns = {
        (table["table"], column["heading"]) for table in tables for column in table["columns"]
    }
    meanings = [
        meaning for columns in findings.mapping.columns.values() for meaning in columns.values()
    ]
    roles_in_use = {meaning.role for meaning in meanings}
    instance = findings.instance
    return {
        "ready": bool(instance) and not any(problem.blocks for problem in findings.problems),
        "counts": _counts(findings),
        "defaultSeconds": _default_seconds(instance.customers, settings) if instance else None,
        "summary": _summary(findings),
        "tables": tables,
        "roles": {table: labels.describe_roles(table, roles_in_use) for table in ROLES},
        "loads": list(dict.fromkeys(meaning.load for meaning in meanings if meaning.load)),
        "skills": _skills(findings, meanings),
        "settings": _describe_settings(setup, opened, findings, settings),
        "problems": [
            {key: getattr(problem, key) for key in ("text", "blocks", "setting", "slot")}
            for problem in sorted(findings.problems, key=lambda problem: not problem.blocks)
            if problem.column not in shown_columns
        ],
    }


def mapping_file(setup: Json, blobs: Path, settings: ServerSettings) -> str:
    """Return the meaning of every column as a file for `--columns`.

    A column that is still in question is left as a comment, so that it is asked about again.
    """
    try:
        opened = open_setup(setup, blobs)
    except InputError as error:
        raise InputError(in_planners_words(str(error))) from None
    if not opened.tables:
        raise InputError("There is no mapping to save, since no file could be read as a table")
    return mapping_of(opened).as_toml()


def _describe_tables(setup: Json, opened: OpenSetup, findings: SetupFindings) -> list[Json]:
    descriptions = []
    for kind, slot in SLOT_OF_TABLE.items():
        table = opened.tables.get(kind)
        if table is None:
            continue
        file = setup["files"].get(slot) or setup["files"]["orders"]
        # A column that only the mapping has is listed too, so that its entry can be changed.
        mapped = [error.heading for error in opened.mapping_errors if error.table == kind]
        headings = dict.fromkeys([*table.column_names, *mapped])
        descriptions.append(
            {
                "table": kind,
                "title": SLOT_TITLES[slot],
                "file": file["name"],
                "rowCount": len(table.rows),
                "columns": [
                    _describe_column(table, heading, opened, findings) for heading in headings
                ],
            }
        )
    return descriptions


def _describe_column(
    table: Table, heading: str, opened: OpenSetup, findings: SetupFindings
) -> Json:
    kind = table.kind
    meaning = findings.mapping.columns.get(kind, {}).get(heading, questions.SHOW_ONLY)
    is_users = heading in opened.options.user_mapping.columns.get(kind, {})
    cells = []
    suggestions = []
    if heading in table.column_names:
        cells = table.column_cells(table.column_names.index(heading))
    else:
        errors = opened.mapping_errors
        meaning = next(error.meaning for error in errors if error[:2] == (kind, heading))
        is_users = True
        suggestions.append(questions.suggestion(kind, questions.SHOW_ONLY))
    problems = []
    unknown_values: list[str] = []
    for question in findings.mapping.ambiguities:
        if (question.table, question.heading) == (kind, heading):
            text = questions.question_text(question)
            problems.append({"text": text, "blocks": question.stops_the_run})
            offered = questions.suggestions_for(question)
            suggestions += [answer for answer in offered if answer not in suggestions]
            unknown_values += question.unknown_values
    problems += [
        {"text": problem.text, "blocks": problem.blocks}
        for problem in findings.problems
        if problem.column == (kind, heading)
    ]
    texts = dict.fromkeys(filter(None, map(as_text, cells)))
    return {
        "heading": heading,
        "samples": [text[:MAX_SAMPLE_LENGTH] for text in islice(texts, SAMPLE_COUNT)],
        "entry": entry_of(meaning),
        "assumedUnit": "" if meaning.unit else _assumed_unit(meaning, cells, opened, findings),
        "isUsers": is_users,
        "suggestions": suggestions,
        "unknownValues": unknown_values,
        "valueChoices": list(STATUSES) if meaning.role == "status" else [],
        "problems": problems,
    }


def _assumed_unit(
    meaning: Column, cells: list[Any], opened: OpenSetup, findings: SetupFindings
) -> str:
    """Return the unit in which a column that states none is read, or "" if it needs none."""
    role = meaning.base_role
    time_unit = opened.options.instance_time_unit.name
    legend = findings.draft.legend if findings.draft else None
    if role in HOURLY_COST_ROLES:
        return "hours"
    if role == "late_cost":
        return time_unit
    if role in ("max_distance", "distance_cost"):
        return legend.distance_unit if legend else ""
    if not any(map(is_numeric, cells)):  # cells such as "15 min" and "08:00" need no unit
        return ""
    is_clock_time = opened.options.clock_times and role not in DURATION_ROLES
    if "time" in meaning.measures and not is_clock_time:
        return time_unit
    if role in LOAD_ROLES:
        units = (
            other.unit
            for columns in findings.mapping.columns.values()
            for other in columns.values()
            if other.role in LOAD_ROLES and other.load == meaning.load and other.unit
        )
        return next(units, "")
    return ""


def _counts(findings: SetupFindings) -> str:
    instance = findings.instance
    if instance is None:
        return ""
    counts = {"stop": instance.customers}
    vehicle_count = sum(vehicle.limit("count") for vehicle in instance.model.fleet)
    if np.isfinite(vehicle_count):
        counts["vehicle"] = int(vehicle_count)
    counts["depot"] = instance.depots
    return ", ".join(
        f"{count:,} {noun}{'' if count == 1 else 's'}" for noun, count in counts.items()
    )


def _default_seconds(customers: int, settings: ServerSettings) -> float:
    seconds = np.interp(customers, list(DEFAULT_TIME_LIMITS), list(DEFAULT_TIME_LIMITS.values()))
    return min(round(seconds), settings.max_time_limit)


def _summary(findings: SetupFindings) -> list[str]:
    """Return the sentences of the reader's summary, which it has wrapped for a terminal."""
    unwrapped = re.sub(r"(?<=\w-)\n  ", "", findings.summary).replace("\n  ", " ")
    return list(map(_reword_summary, unwrapped.splitlines()))


def _reword_summary(sentence: str) -> str:
    if sentence.startswith("Vehicles: "):
        return re.sub(r"(?<=[:,] )1 ", "", sentence)  # "1 YK71 ABF" reads as part of the name
    if sentence.startswith(LISTS_OF_NAMES):
        return sentence.replace("not used:", "not used for planning:", 1)
    return in_planners_words(re.sub(r"^(Great-circle|Euclidean)", "Straight-line", sentence))


def _skills(findings: SetupFindings, meanings: list[Column]) -> list[str]:
    skills = [meaning.skill for meaning in meanings if meaning.skill]
    vehicle_types = findings.draft.vehicle_types if findings.draft else []
    for vehicle_type in vehicle_types:
        skills += sorted(map(str, vehicle_type.get("skills") or ()))
    return list(dict.fromkeys(skills))


def _describe_settings(
    setup: Json, opened: OpenSetup | None, findings: SetupFindings, settings: ServerSettings
) -> list[Json]:
    basic = _basic_settings(setup, opened, findings, settings)
    descriptions = []
    for keyword in dict.fromkeys([*SETTINGS, *OPTION_KEYWORDS]):
        if keyword == "columns":  # the mapping does this
            continue
        setting = labels.setting_of(keyword)
        value_type = TYPE_OF_SETTING[FLAGS[keyword].value_type]
        descriptions.append(
            {
                "keyword": keyword,
                "label": setting.label,
                "help": in_planners_words(setting.help),
                "type": "choice" if setting.choices else value_type,
                "choices": list(setting.choices),
                "placeholder": setting.placeholder,
                "isBasic": keyword in basic,
            }
        )
    return descriptions


def _basic_settings(
    setup: Json, opened: OpenSetup | None, findings: SetupFindings, settings: ServerSettings
) -> set[str]:
    """Return the options that this day probably needs.

    One that a problem asked for stays among them once it is set, so that it does not jump away.
    """
    given = {keyword for keyword, value in (setup.get("options") or {}).items() if value}
    asked_for = {problem.setting for problem in findings.problems if problem.setting}
    basic = {*USUAL_SETTINGS, *given, *asked_for}
    if opened is None:
        return basic
    if "stops" in opened.tables:
        basic.add("split_orders")
    has_roads = opened.options.has_roads or settings.travel.keys() & {"roads", "osrm"}
    if findings.draft and findings.draft.legend.geographic and not has_roads:
        basic |= {"speed", "detour"}
    if any("--preference-cost" in question.advice for question in findings.mapping.ambiguities):
        basic.add("preference_cost")
    return basic
