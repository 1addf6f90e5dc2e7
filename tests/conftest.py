import matplotlib
import pytest
from hypothesis import settings

import compoundlife as cl

matplotlib.use("Agg")
settings.register_profile(
    "quick", max_examples=60, derandomize=True, deadline=None, database=None
)
settings.load_profile("quick")


@pytest.fixture
def glass():
    return cl.datasets.load("glass_fibres")["strength"].to_numpy()


@pytest.fixture
def carbon():
    return cl.datasets.load("carbon_fibres")["stress"].to_numpy()


@pytest.fixture
def veteran():
    return cl.datasets.load("veteran")


@pytest.fixture
def alloy():
    return cl.datasets.load("alloy_t7987")


@pytest.fixture
def fibres():
    return cl.datasets.load("gauge_lengths")


@pytest.fixture
def trial(veteran):
    formula = "time ~ karno + age"
    return cl.EWPSRegression.from_formula(
        formula, veteran, count="geometric", event="status"
    ).fit()


@pytest.fixture(params=["patsy", "formulaic"])
def engine(request, monkeypatch):
    import statsmodels.formula

    if hasattr(statsmodels.formula, "options"):
        monkeypatch.setattr(statsmodels.formula.options, "formula_engine", request.param)
    elif request.param != "patsy":
        pytest.skip("this statsmodels has only patsy")
    return request.param
