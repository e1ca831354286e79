"""What a search imports before it starts."""

import subprocess
import sys

LIST_MODULES = "import sys, jaxvrp.cli.solve, jaxvrp.solve; print(*sys.modules)"


def test_a_search_does_not_import_the_readers_of_plans():
    modules = subprocess.check_output([sys.executable, "-c", LIST_MODULES], text=True).split()
    assert "jaxvrp.search.starts" in modules
    assert "jaxvrp.formats.plans" not in modules
    assert "jaxvrp.formats.edited.sheets" not in modules
