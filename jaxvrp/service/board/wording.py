"""Reword the messages of reading, solving and re-planning for someone who has only the board.

Advice on command-line options, mapping files and Python becomes advice on the board's settings,
files and roles, or is dropped. Text in quotes is the user's, and is left as it is.
"""

import re

from jaxvrp.formats.options import FLAGS
from jaxvrp.service.board.labels import (
    OPTION_KEYWORDS,
    SLOT_OF_TABLE,
    SLOT_TITLES,
    role_label,
    setting_of,
)

# The files in a worker's folder have this prefix, followed by their slot or by a number.
FILE_PREFIX = "board-file-"
INTERNAL_FILE = re.compile(rf"{FILE_PREFIX}(?P<slot>[a-z_]+|\d+)(?:Specs\.dat)?")
BLAMED_FILES = re.compile(rf"^(?:{FILE_PREFIX}[a-z_]+(?:Specs\.dat)?(?:, |: ))+")
TABLE_PREFIX = re.compile(r"^( *)the (vehicles|depots|places): ", re.MULTILINE)

KEYWORD_OF_OPTION = {
    flag.name or f"--{keyword.replace('_', '-')}": keyword for keyword, flag in FLAGS.items()
}
OPTION = re.compile(r"(?<![\w-])--[a-z][a-z-]*")
# A text in quotes, as `repr` or a shell writes it. An apostrophe within a word opens none.
QUOTED = re.compile(r"""(?<![\w'"])(?:'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*")+(?!\w)""")
# While a message is reworded, each quoted text is replaced by its number between these marks.
HIDDEN = re.compile("\0(\\d+)\0")
VALUE = r"(?:\0\d+\0|[\w@%+=:./-]*[\w=])"
TOML_ENTRY = r"\0\d+\0 = \{.*\}"
SHOW_ONLY = "“Show only”"

# Patterns and their replacements, in the order in which they are applied.
PHRASES = [
    (r" \(in Python, [^)]*\)|, or in Python .*|, or pass the plan itself in Python", ""),
    (r"; for another, export it with --plan.*", ""),
    (r"; if the drivers have had them from the start, .*--export", ""),
    (r"; if they kept their timetables, set --unmarked \S+", "; mark those that are done"),
    (r"name those that are gone, as in --gone .*", "take those that are gone out of service"),
    (r"; create one with jaxvrp inspect --save-columns", "; load one that the board saved"),
    (r"; split it, or raise the server's --max-locations", "; split the day"),
    (
        r"set --speed in km/h, --roads, --osrm or --duration-matrix",
        "set --speed in km/h, or add a Travel times file",
    ),
    (r"^it does not say what a vehicle carries", "nothing says what a vehicle carries"),
    (r"carries; set --capacity", "carries; add a Vehicles file, or set --capacity"),
    (r"or --depots to a table", "or add a Depots file"),
    (r"set --fleet to a table of vehicles", "add a Vehicles file"),
    (r"set --fleet to that sheet's name to use it", "clear that capacity to use the sheet"),
    (r"all list vehicles; set --fleet", "all list vehicles; add one of them as the Vehicles file"),
    (r"in a table for --fleet", "in a Vehicles file"),
    (r"set --places to a table", "add a Places file"),
    (r"or (?:set )?--distance-matrix", "or add a Distances file"),
    (r" \(--column demand= says that nothing is carried\)\. Is it \0\d+\0\?", ""),
    (r", or set --column ROLE=NAME", ""),
    (r"give it a role with --column", "choose its role"),
    (r"--column and --depot apply", "roles of columns and --depot apply"),
    (r"give each stop an id, as with --column id=NAME", "give each stop an id"),
    (r", as with --column \S+", ""),
    (
        r"set --column place=NAME and --column places.place=NAME to",
        "choose the role “Id of the place” for",
    ),
    (r"Set --column demand=NAME to that one, or give", "Give"),
    (rf"If they are depots, say so in a file for --columns: {TOML_ENTRY}", "Mark any depots"),
    (rf", add this entry to --columns: {TOML_ENTRY}", ", choose that skill for it"),
    (r"In a file for --columns, map it to \{.*\} as a", "Choose “Amount to collect”, with a"),
    (rf" in a file for --columns(?:: {TOML_ENTRY})?", ""),
    (r"Map each to open", "Say for each whether it means open"),
    (r"map (?:it|its column) with unit = ", "choose the unit "),
    (r"map the column to carry", f"choose {SHOW_ONLY}"),
    (r"Map the column to carry", f"Choose {SHOW_ONLY}"),
    (r"map one to carry", f"choose another role for one, or {SHOW_ONLY}"),
    (r"map it to speed_factor", "choose the role “Speed factor”"),
    (r"map both to", "choose for both the roles"),
    (r"add a column start", "add a column “Start depot”"),
    (r"in a column is_depot", "in a column of yes and no"),
    (r"\(--ignore steps drops them\)", "(add steps to “Rules to ignore” to drop them)"),
    (r"(?<=: )(TYPE .*|node .*)set --ignore TYPE", r"\1add TYPE to “Rules to ignore”"),
    (rf"(ignores there; .*)set --ignore ({VALUE})", r"\1add \2 to “Rules to ignore”"),
    (rf"set --ignore ({VALUE})(?= to plan without its rule)", r"add \1 to “Rules to ignore”"),
    (rf"(?:set )?--ignore (?!does ){VALUE}", f"choose {SHOW_ONLY} for that column"),
    (r"--(time-unit|duration-unit|distance-unit) (seconds|minutes|hours|km|mi|m)\b", r"--\1 to \2"),
    (r"add an option such as --max-late 30min", "set --max-late"),
    (r"if 8 means 08:00, or ", "if 8 means 08:00, or set "),
    (r"if 930 means 09:30, or ", "if 930 means 09:30, or set "),
    (r"^fewer (?=must|applies)", "--fewer "),
    (r"set partial too, or drop it", "set --partial too, or clear it"),
    (r"list some of --fleet", "name some from the Vehicles file"),
    (r"or both to latitude", "or latitude"),
    (r"add a column break,", "add a column “Length of the break”,"),
    (r"\bit is no Solomon or VRPLIB file, and no row", "no row of the file"),
    (r"^it (?=has (?:no coordinates|addresses|a column for))", "the file "),
    (r"is a solution, not an instance", "is a plan, not a list of orders"),
    (r"\bdrop (?=--)", "clear "),
]
COMPILED_PHRASES = [(re.compile(pattern, re.MULTILINE), words) for pattern, words in PHRASES]
COLUMN_OPTION = re.compile(r"set --column (?:(?P<table>\w+)\.)?(?P<role>\w+)=NAME")
SHARED_ROLE = re.compile(r"are each the (?P<role>\w+(?: \d+(?=;))?)[^;]*;")
SET_OPTION = re.compile(r"\b(?P<verb>[Ss]et) (?P<option>--[a-z-]+)")
# A keyword such as max_day, as messages about a vehicle or about an argument name it.
KEYWORD = re.compile(
    rf"(?<![\w./-])(?<!customer )(?:{'|'.join(name for name in OPTION_KEYWORDS if '_' in name)})\b"
)
OTHER_OPTIONS = {
    "--roads": "the server's map",
    "--osrm": "the server's router",
    "--columns": "the mapping",
    "--column": "a column's role",
    "--now": "the time",
    "--lock": "a lock",
    "--gone": "“Out of service”",
    "--move-cost": "the cost of moving a stop",
    "--time-limit": "the time limit",
}


def in_planners_words(message: str) -> str:
    """Return a message with its advice in the terms of the board.

    >>> in_planners_words("to list the rest, set --partial")
    'To list the rest, switch on “Allow unserved stops”'
    """
    quoted_texts: list[str] = []

    def hide(match: re.Match[str]) -> str:
        quoted_texts.append(match[0])
        return f"\0{len(quoted_texts) - 1}\0"

    text = QUOTED.sub(hide, BLAMED_FILES.sub("", message.replace("\0", "")))
    for pattern, words in COMPILED_PHRASES:
        text = pattern.sub(words, text)
    table = _table_named_in(text)
    text = SHARED_ROLE.sub(lambda match: f"both have {_role(table, match['role'])};", text)
    text = COLUMN_OPTION.sub(_as_choice_of_role, text)
    text = SET_OPTION.sub(_with_fitting_verb, text)
    text = OPTION.sub(lambda match: _name_of_option(match[0]), text)
    text = INTERNAL_FILE.sub(lambda match: _name_of_file(match["slot"]), text)
    text = KEYWORD.sub(lambda match: f"“{setting_of(match[0]).label}”", text)
    text = TABLE_PREFIX.sub(lambda match: f"{match[1]}{match[2].capitalize()}: ", text)
    return HIDDEN.sub(lambda match: quoted_texts[int(match[1])], capitalised(text))


def keywords_named_in(message: str) -> list[str]:
    """Return the keywords of `read` whose command-line options a message names, in its order."""
    options = OPTION.findall(QUOTED.sub("", message))
    return [KEYWORD_OF_OPTION[option] for option in options if option in KEYWORD_OF_OPTION]


def capitalised(text: str) -> str:
    """Begin the text with a capital, unless it begins with a name such as that of a file."""
    begins_with_word = re.match(r"[a-z]+[,:]? ", text)
    return text[0].upper() + text[1:] if begins_with_word else text


def _table_named_in(text: str) -> str:
    prefix = TABLE_PREFIX.search(text)
    return prefix[2] if prefix else "stops"


def _role(table: str, role: str) -> str:
    return f"the role “{role_label(table, role)}”"


def _as_choice_of_role(match: re.Match[str]) -> str:
    table = match["table"] if match["table"] in SLOT_OF_TABLE else "stops"
    return f"give a column {_role(table, match['role'])}"


def _with_fitting_verb(match: re.Match[str]) -> str:
    keyword = KEYWORD_OF_OPTION.get(match["option"])
    if keyword is None or FLAGS[keyword].value_type is not bool:
        return match[0]
    verb = "Switch on" if match["verb"] == "Set" else "switch on"
    return f"{verb} {match['option']}"


def _name_of_option(option: str) -> str:
    keyword = KEYWORD_OF_OPTION.get(option, "")
    if option in OTHER_OPTIONS:
        return OTHER_OPTIONS[option]
    if keyword in SLOT_TITLES:
        return _name_of_file(keyword)
    if keyword in OPTION_KEYWORDS:
        return f"“{setting_of(keyword).label}”"
    return f"“{option.removeprefix('--').replace('-', ' ')}”"


def _name_of_file(slot: str) -> str:
    return f"the {SLOT_TITLES[slot]} file" if slot in SLOT_TITLES else "the new orders"
