"""The package's modules form no import cycle, and no two of its classes share a name."""

import ast
import graphlib
from collections import Counter
from pathlib import Path

import grimp

import jaxvrp


def test_imports_form_no_circle():
    graph = grimp.build_graph("jaxvrp", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 200


def test_no_two_classes_share_a_name():
    names = Counter()
    for path in Path(jaxvrp.__file__).parent.rglob("*.py"):
        statements = ast.parse(path.read_text(encoding="utf-8")).body
        names.update(node.name for node in statements if isinstance(node, ast.ClassDef))
    assert "Instance" in names
    assert [name for name, count in names.items() if count > 1] == []
