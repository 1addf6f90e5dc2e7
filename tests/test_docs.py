"""The examples in the README, the manual and the docstrings."""

import doctest
import importlib
import inspect
import pkgutil
from pathlib import Path

import pytest
from matplotlib import pyplot

import compoundlife as cl

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.rst", *sorted((ROOT / "docs").glob("*.rst"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(page), False, optionflags=FLAGS, encoding="utf-8")
    pyplot.close("all")
    assert not outcome.failed


def test_docstrings():
    names = [info.name for info in pkgutil.walk_packages(cl.__path__, "compoundlife.")]
    outcomes = [
        doctest.testmod(importlib.import_module(n), optionflags=FLAGS) for n in names
    ]
    assert sum(outcome.attempted for outcome in outcomes) > 30
    assert not any(outcome.failed for outcome in outcomes)


def test_the_manual_lists_every_public_name():
    text = (ROOT / "docs" / "api.rst").read_text(encoding="utf-8")
    assert [name for name in [*cl.__all__, *cl.datasets.names()] if name not in text] == []


def test_public_objects_have_docstrings():
    for module in (cl, cl.measures, cl.plots, cl.datasets):
        for name in module.__all__:
            assert inspect.getdoc(getattr(module, name)), name
