"""What a type checker sees of the package is what a program gets."""

import ast
from importlib import import_module
from pathlib import Path

import isocline as ic


def test_every_export_is_imported_for_type_checkers():
    declared = {
        alias.asname or alias.name: getattr(import_module(node.module), alias.name)
        for node in ast.walk(ast.parse(Path(ic.__file__).read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("isocline.")
        for alias in node.names
    }
    assert declared == {name: getattr(ic, name) for name in ic.__all__}
    assert set(ic._HOMES) <= set(ic.__all__)
