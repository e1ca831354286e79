"""The `jaxvrp schema` command, which prints a JSON Schema."""

import json
from typing import Annotated

from typer import Argument

from jaxvrp.errors import one_of

SCHEMA_NAMES = "problem", "plan"


def schema(
    name: Annotated[
        str,
        Argument(help="'problem' for an instance in JSON, or 'plan' for a .plan.json file."),
    ],
) -> None:
    """Print the JSON Schema of a problem or of a plan."""
    known_name = one_of("schema", name, SCHEMA_NAMES)

    from jaxvrp.schemas import load_schema

    print(json.dumps(load_schema(known_name), indent=2))
