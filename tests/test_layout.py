"""No module imports itself by way of others, not even inside a function."""

import graphlib

import grimp


def test_imports_form_no_circle():
    graph = grimp.build_graph("jaxvrp", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 200
