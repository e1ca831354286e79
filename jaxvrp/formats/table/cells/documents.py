"""Find the tables in a JSON document: a problem, a list of records, or GeoJSON points.

A *problem* is an object that has a table under "stops", and perhaps under "vehicles", "depots" and
"places". Those keys are the tables' *kinds*. A *path*, such as "stops[2]", says where a value is.
"""

import re
from collections.abc import Mapping
from typing import Any

from jaxvrp.errors import InputError, unknown_name_error
from jaxvrp.formats.fields import ROLES
from jaxvrp.formats.json_values import describe_value, require_list, require_object
from jaxvrp.formats.table.cells import features
from jaxvrp.formats.table.cells.records import BROKEN_CHARACTER, table_of_records
from jaxvrp.formats.table.cells.tables import Table, message_prefix

PROBLEM_KEYS = *ROLES, "name", "$schema"
DOCUMENT_START = re.compile(r'\s*(\{\s*["}]|\[\s*[{\]])')  # {" or {} or [{ or []
EXAMPLE = '{"stops": [...], "vehicles": [...], "depots": [...]}'


def is_document(source: object) -> bool:
    """Return whether a source is a Python value in the shape of JSON: a dict or a list of dicts."""
    if isinstance(source, list | tuple):
        return any(isinstance(item, Mapping) for item in source)
    return isinstance(source, Mapping)


def tables_of_problem(document: Any) -> dict[str, Table]:
    """Return a document's tables by kind. A list or a feature collection holds the stops."""
    if not isinstance(document, Mapping):
        return {"stops": _table_at("stops", document, path="")}
    if features.is_collection(document):  # GeoJSON allows further keys, such as "vehicles"
        tables = {"stops": _table_at("stops", document, path="")}
    else:
        _require_problem_keys(document)
        if "stops" not in document:
            raise InputError(f'it has no "stops"; write {EXAMPLE}')
        tables = {"stops": _table_at("stops", document["stops"], path="stops")}
    for kind in "vehicles", "depots", "places":
        value = document.get(kind)
        # Without a table of vehicles the fleet is unlimited, which an empty list does not mean.
        is_absent = value is None or (kind != "vehicles" and isinstance(value, list) and not value)
        if not is_absent:
            tables[kind] = _table_at(kind, value, path=kind)
    return tables


def table_of_kind(kind: str, document: Any) -> Table:
    """Return one table, from a list, a feature collection, or a problem that has such a table."""
    if not isinstance(document, Mapping) or features.is_collection(document):
        return _table_at(kind, document, path="")
    _require_problem_keys(document)
    if kind not in document:
        raise InputError(f'it has no "{kind}"; give a list of them, or {{"{kind}": [...]}}')
    return _table_at(kind, document[kind], path=kind)


def name_of_problem(document: Any) -> str | None:
    """Return the name that a document gives its problem, if any."""
    name = document.get("name") if isinstance(document, Mapping) else None
    if name is not None and (not isinstance(name, str) or BROKEN_CHARACTER.search(name)):
        raise InputError(f"its name is {describe_value(name)}; give a text")
    return name


def replace_tables(tables: dict[str, Table], named: dict[str, Table]) -> dict[str, Table]:
    """Return a problem's tables with those that options name, which take precedence."""
    for kind in named:
        if kind in tables:
            note = "the problem's own list is not used, since an option names another"
            named[kind].notes.append(message_prefix(kind) + note)
    return tables | named


def _require_problem_keys(document: Mapping[str, Any]) -> None:
    require_object(document, "the problem")
    if "type" in document and document.keys() & {"geometry", "coordinates", "geometries"}:
        raise InputError("this GeoJSON is no FeatureCollection; give a collection of points")
    for key in document:
        if key not in PROBLEM_KEYS:
            error = unknown_name_error("key", key, [*ROLES, "name"])
            raise InputError(f"this is JSON in a layout that jaxvrp does not know: {error}")


def _table_at(kind: str, value: Any, path: str) -> Table:
    """Return the table in a list or a feature collection. `path` is empty for a whole document."""
    if features.is_collection(value):
        return features.table_of_collection(kind, value, path)
    list_path = path or kind
    records = require_list(value, list_path)
    if any(map(features.is_feature, records)):
        return features.table_of_features(kind, records, list_path)
    return table_of_records(kind, records, list_path)
