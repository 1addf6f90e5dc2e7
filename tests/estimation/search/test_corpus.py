"""A slice of the corpus in benchmarks/, which is run whole when the search changes."""

import corpus
import pytest

CASES = {name: call for _, name, call in list(corpus.cases())[::37]}


@pytest.mark.parametrize("name", CASES)
def test_the_best_known_fit_is_reached(name):
    assert not corpus.differs(corpus.outcome(CASES[name]), corpus.known()[name])
