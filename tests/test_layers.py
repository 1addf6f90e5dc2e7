"""Imports go one way, and public objects are documented."""

import ast
import inspect
from pathlib import Path

import compoundlife as cl

LAYERS = ["_kernel", "_estimation", "_distributions", "_models", "_analysis", "_cli"]


def test_no_layer_imports_from_a_higher_one():
    for level, layer in enumerate(LAYERS):
        for path in (Path(cl.__file__).parent / layer).glob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.level == 2 and node.module:
                    assert node.module.split(".")[0] not in LAYERS[level + 1 :], path


def test_public_objects_have_docstrings():
    for module in (cl, cl.measures, cl.plots, cl.datasets):
        for name in module.__all__:
            assert inspect.getdoc(getattr(module, name)), name
