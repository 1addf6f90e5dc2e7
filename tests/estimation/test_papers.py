"""The published figures, through the script that prints them."""

import mpmath as mp
import papers
import pytest
from numpy.testing import assert_allclose
from oracle import Oracle

import compoundlife as cl

#: Independently recomputed. Each must match to one unit in its last digit.
FIGURES = {
    papers.cordeiro_silva: {
        "CWG": {"c": "3.2018", "theta": "0.9399", "scale**-c": "0.6948", "-2 llf": "24.067"}
        | {"ks": "0.1000", "ad_cb": "0.5839", "cvm_cb": "0.1048"}
        | {"s.e. of c": "0.9478", "s.e. of theta": "0.0750", "s.e. of scale**-c": "0.5651"},
        "Weibull": {"-2 llf": "30.414"},
        "MW": {"-2 llf": "28.712"},
        "CEEG": {"-2 llf": "31.993"},
        "CEP": {"-2 llf": "30.004"},
    },
    papers.hakamipour: {
        "best": {
            "theta": "0.9210",
            "delta": "4.424",
            "1 / scale": "1.5825",
            "-llf": "141.279",
        }
        | {"aic": "288.557", "bic": "296.373", "caic": "299.373", "hqic": "291.720"}
        | {"mean count": "12.7"},
    },
    papers.alkarni: {
        "aluminium GEG": {
            "theta": "0.9884",
            "1 / scale": "0.0795",
            "delta": "464.08",
            "-llf": "455.211",
        },
        "aluminium GE": {"theta": "0.99998", "-llf": "455.468"},
        "alloy GE": {"theta": "0.9979", "1 / scale": "0.0381", "-llf": "351.941"},
        "alloy GEG": {
            "theta": "0.2873",
            "1 / scale": "0.0286",
            "delta": "50.455",
            "-llf": "347.758",
        },
    },
}


@pytest.mark.parametrize("source", FIGURES, ids=lambda source: source.__name__)
def test_figures(source):
    ours = papers.table(source)["ours"].to_dict()
    for model, figures in FIGURES[source].items():
        for name, text in figures.items():
            unit = 10.0 ** -len(text.partition(".")[2])
            assert abs(ours[model, name] - float(text)) <= unit, (
                model,
                name,
                ours[model, name],
            )


def test_plain_statistics_of_the_glass_fit(glass):
    row = cl.compare(glass, [cl.complementary_weibull_geometric]).iloc[0]
    assert_allclose([row["ad"], row["cvm"]], [0.5653, 0.0828], atol=5e-5)


def test_all_32_carbon_models(carbon):
    table = papers.carbon_models()
    assert len(table) == 32
    for row in table.itertuples():
        assert row.nll <= row.best_known_nll + 0.005
        assert row.status in ("interior", "boundary")
        *shapes, scale = row.result.params
        oracle = Oracle(row.baseline, row.count, row.system, row.subsystem)
        with mp.workdps(90):
            assert abs(oracle.loglike(carbon, shapes, scale) + row.nll) < 1e-6


@pytest.mark.parametrize(
    ("name", "formula", "event", "values"),
    [
        (
            "gauge_lengths",
            "strength ~ np.log(length)",
            None,
            [-111.7804, -106.9968, -107.1586, -109.5672],
        ),
        ("carbon_fibres", "stress ~ 1", None, [-141.5293, -141.2806, -141.483, -141.5065]),
        ("glass_fibres", "strength ~ 1", None, [-15.2068, -13.4741, -12.0336, -13.5756]),
        (
            "veteran",
            "time ~ karno + age",
            "status",
            [-726.0359, -719.8387, -718.8986, -722.838],
        ),
    ],
)
def test_regressions(name, formula, event, values):
    fits = [
        cl.EWPSRegression.from_formula(
            formula, cl.datasets.load(name), count=count, event=event
        ).fit()
        for count in (None, "poisson", "geometric", "logarithmic")
    ]
    assert_allclose([res.llf for res in fits], values, atol=1e-4, rtol=0)


def test_datasets():
    sizes = {name: len(cl.datasets.load(name)) for name in cl.datasets.names()}
    assert sorted(sizes.values()) == [50, 63, 72, 100, 101, 132, 137]
    assert "Smith" in cl.datasets.load("glass_fibres").attrs["citation"]
    with pytest.raises(ValueError, match="glass_fibres"):
        cl.datasets.load("coconut")
