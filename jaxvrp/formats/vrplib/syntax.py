"""Split a VRPLIB file into its `KEY : value` lines and its sections.

A keyword is the name of a key or of a section. An unknown one is refused, because it may state a
constraint that would otherwise be dropped without notice.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from jaxvrp.errors import InputError, quoted, unknown_name_error
from jaxvrp.formats.numbers import parse_number
from jaxvrp.formats.text import NumberedLines, split_lines
from jaxvrp.problem.model.sizes import require_within_limit

KEY_LINE = re.compile(r"([A-Za-z][A-Za-z_0-9]*)\s*:(.*)")  # "CAPACITY : 200"
SECTION_HEADING = re.compile(r"(?P<name>[A-Z_]+)_SECTION\s*:?", re.IGNORECASE)  # "DEMAND_SECTION"
# These keys state no constraint, so they are skipped.
INFORMATIVE_KEYS = "COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "BEST_KNOWN", "OPTIMAL_VALUE"
SECTION_ALIASES = {"LINEHAUL": "DEMAND"}


@dataclass
class VrplibFile:
    """The keys and sections of a file, by their names in upper case and without "_SECTION"."""

    keys: dict[str, tuple[int, str]]  # each key's line number and value
    sections: dict[str, NumberedLines]

    def number(self, key: str) -> float:
        """Return the value of a key as a number."""
        line, text = self.keys[key]
        return parse_number(text, line, key)


def split_file(
    text: str, known_keys: Sequence[str], known_sections: Sequence[str], ignore: Sequence[str]
) -> VrplibFile:
    """Return the keys and sections of a text, without those that `ignore` names."""
    ignored = {name.upper().removesuffix("_SECTION") for name in ignore}
    keys: dict[str, tuple[int, str]] = {}
    sections: dict[str, NumberedLines] = {}
    current_section: NumberedLines | None = None
    for line, content in enumerate(map(str.strip, split_lines(text)), 1):
        if not content or content[0] == "#" or content.upper() == "EOF":
            continue
        may_be_keyword = content[0].isalpha()  # so that lines of numbers skip both patterns
        if may_be_keyword and (heading := SECTION_HEADING.fullmatch(content)):
            current_section = []  # the lines of an ignored section go here too, and are dropped
            written_name = heading["name"]
            if written_name.upper() not in ignored:
                name = SECTION_ALIASES.get(written_name.upper(), written_name)
                _require_new_and_known(name, line, sections, known_sections)
                sections[name.upper()] = current_section
        elif may_be_keyword and (key_line := KEY_LINE.fullmatch(content)):
            name, value = key_line.groups()
            if name.upper() not in (*INFORMATIVE_KEYS, *ignored):
                _require_new_and_known(name, line, keys, known_keys)
                keys[name.upper()] = line, value.strip().strip('"')
        elif current_section is not None:
            current_section.append((line, content))
            require_within_limit("lines in one section", len(current_section))
        elif content.split()[0].upper() == "TYPE":  # some files write this key without a colon
            if "TYPE" not in ignored:
                keys["TYPE"] = line, content[len("TYPE") :].strip(" \t=")
        elif keys and content.split()[0].upper() not in INFORMATIVE_KEYS:
            # Free text is allowed only as a title, above the first key.
            raise InputError(f"line {line}: cannot read {quoted(content)}; write KEY : value")
    return VrplibFile(keys, sections)


def _require_new_and_known(
    name: str, line: int, seen: Collection[str], known: Sequence[str]
) -> None:
    if name.upper() in seen:
        raise InputError(f"line {line}: {name} is given twice; keep one")
    if name.upper() not in known:
        error = unknown_name_error("keyword", name, map(str.lower, known))
        raise InputError(f"line {line}: {error}; set --ignore {name} to plan without its rule")
