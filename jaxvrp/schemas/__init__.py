"""The JSON Schemas of a problem and of a plan, which are the files beside this module."""

import json
from importlib.resources import files
from typing import Any

from jaxvrp.errors import one_of

__all__ = ["load_schema"]


def load_schema(name: str) -> dict[str, Any]:
    """Return the JSON Schema (draft 2020-12) of a "problem" or of a "plan".

    >>> load_schema("plan")["required"]
    ['routes']
    """
    one_of("schema", name, ("problem", "plan"))
    return json.loads((files(__name__) / f"{name}.schema.json").read_text("utf-8"))
