"""A record of the options with which a study read its instances.

The fingerprint decides whether two instances are the same. The record only explains a difference.
"""

import datetime
import os
from collections.abc import Mapping
from typing import Any

from jaxvrp.errors import printable
from jaxvrp.formats.columns import UserMapping
from jaxvrp.formats.options import FLAGS

READING_KEY = "read_options"  # the record's key among an instance's settings in the manifest
PLAIN_TYPES = str, int, float, os.PathLike, datetime.date


def record_reading(read_options: Mapping[str, Any]) -> dict[str, str]:
    """Return each option that was given, by its keyword, in the form "--max-late 30min"."""
    record = {}
    for keyword, value in read_options.items():
        is_empty = isinstance(value, list | tuple | dict) and not value
        is_empty_mapping = isinstance(value, UserMapping) and not any(value)
        if value is None or value is False or is_empty or is_empty_mapping:
            continue
        flag = FLAGS[keyword].name or f"--{keyword.replace('_', '-')}"
        # A server's address may hold a password.
        shows_value = value is not True and keyword != "osrm"
        record[keyword] = f"{flag} {_value_text(value)}".strip() if shows_value else flag
    return record


def describe_other_reading(stored: Any, wanted: dict[str, str]) -> str:
    """Return in words why an instance differs from the stored one of the same name."""
    if not isinstance(stored, dict):  # earlier releases kept no record
        return "its data or a reading option has changed"
    changes = [
        f"with {stored.get(keyword, 'no such option')} then, and with "
        f"{wanted.get(keyword, 'no such option')} now"
        for keyword in stored | wanted
        if stored.get(keyword) != wanted.get(keyword)
    ]
    return printable(f"read {'; '.join(changes)}") if changes else "its data have changed"


def _value_text(value: Any) -> str:
    """Return a plain value or a list of them as text, and "" for data such as a matrix."""
    if isinstance(value, UserMapping):
        value = value.roles
    if isinstance(value, Mapping):
        value = [f"{role}={heading}" for role, heading in value.items()]
    items = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(item, PLAIN_TYPES) for item in items):
        return ""
    return ",".join(f"{item:.15g}" if isinstance(item, float) else str(item) for item in items)
