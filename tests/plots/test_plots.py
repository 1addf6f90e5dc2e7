import io

import numpy as np
import pandas as pd
import pytest
from cases import any_status, inspected
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import compoundlife as cl
from compoundlife import plots


def drawn(function, *args, **kwds):
    ax = Figure().subplots()
    assert function(*args, ax=ax, **kwds) is ax
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert ax.get_xlabel() and ax.get_ylabel() and ax.get_legend().get_texts()
    return ax


def fits(glass, alloy):
    yield cl.EWPSRegression(**inspected()).fit()
    yield cl.fit(
        cl.weibull_geometric,
        alloy["kilocycles"],
        event=alloy["failed"],
        freq_weights=np.arange(72) % 3 / 2,
    )
    yield cl.fit("log_weibull", glass - 1.5)
    yield cl.fit("gamma", glass, method="mm")
    yield cl.fit(
        "weibull", [0, 0, 5, 9], upper=[5, 9, np.inf, np.inf], freq_weights=[3, 8, 9, 4]
    )


def test_the_panel_draws_for_every_kind_of_fit(glass, alloy):
    with any_status():
        results = list(fits(glass, alloy))
    for res in results:
        figure = plots.diagnostics(res)
        figure.savefig(io.BytesIO(), format="png", dpi=30)
        assert len({ax.get_title() for ax in figure.axes}) == 6
        pyplot.close(figure)
        drawn(plots.pp, res)


def test_survival_shows_kaplan_meier(veteran):
    weights = 1 + veteran["age"] % 3
    res = cl.fit("weibull", veteran["time"], event=veteran["status"], freq_weights=weights)
    units = veteran.loc[veteran.index.repeat(weights)]
    expected = stats.ecdf(
        stats.CensoredData.right_censored(units["time"], units["status"] == 0)
    ).sf
    steps, curve = drawn(plots.survival, res).lines
    assert_allclose(
        steps.get_ydata()[1:], expected.evaluate(steps.get_xdata()[1:]), atol=1e-12
    )
    assert_allclose(curve.get_ydata(), res.get_distribution().sf(curve.get_xdata()))


@pytest.mark.parametrize("binned", [False, True])
def test_truncated_and_binned_data_lie_on_a_true_model(binned):
    rng = np.random.default_rng(0)
    entry = rng.choice([0.0, 0.5, 1.0], 4000)
    life = np.sqrt(entry**2 + rng.exponential(size=4000))
    lower = np.floor(life * 10) / 10 if binned else life
    upper = (np.floor(life * 10) + 1) / 10 if binned else life
    res = cl.fit(
        "weibull", lower, upper=upper, entry=entry, freq_weights=rng.integers(1, 4, 4000)
    )
    times, alive = drawn(plots.survival, res).lines[0].get_xydata()[1:].T
    assert_allclose(alive, np.exp(-(times**2)), atol=0.04)


def test_a_weibull_fit_is_straight_and_the_histogram_has_its_mass(alloy):
    res = cl.fit("weibull", alloy["kilocycles"], event=alloy["failed"])
    ax = drawn(plots.probability, res)
    x, y = ax.transData.transform(ax.lines[1].get_xydata()).T
    assert np.corrcoef(x, y)[0, 1] > 1 - 1e-9
    heights, edges, _ = drawn(plots.density, res).patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(67 / 72)


def test_quantile_curves(trial):
    ax = drawn(plots.quantile_curves, trial, "karno", at={"age": 50})
    karno, b10 = ax.lines[0].get_xydata().T
    assert_allclose(b10, trial.predict({"karno": karno, "age": 50}, "quantile", q=0.1))
    assert (
        len(
            drawn(plots.quantile_curves, cl.EWPSRegression(**inspected()).fit(), "x1").lines
        )
        == 3
    )
    with pytest.raises(ValueError, match="covariate"):
        plots.quantile_curves(trial, "height")


def test_simulation():
    study = cl.simulation_study(cl.weibull_geometric(2.0, 0.5), [30, 90], 30, rng=0)
    assert_allclose(
        drawn(plots.simulation, study, "cv").lines[0].get_ydata(),
        study.query("parameter == 'c'")["cv"],
    )


def test_names_are_not_read_as_math(glass):
    name = r"cost $\unknown{$"
    assert (
        drawn(plots.density, cl.fit("weibull", pd.Series(glass, name=name))).get_xlabel()
        == name
    )


def markers(ax):
    return next(line for line in ax.lines if line.get_linestyle() == "None")


def test_inspections_are_drawn_at_the_share_found_failed():
    edges = np.array([0.0, 2, 4, 6, np.inf])
    failed = stats.weibull_min(2, scale=9).cdf(edges)
    res = cl.fit(
        "weibull", edges[:-1], upper=edges[1:], freq_weights=1000 * np.diff(failed)
    )
    assert_allclose(
        markers(cl.plots.probability(res)).get_xydata().T, [edges[1:4], failed[1:4]], 1e-5
    )
    assert_allclose(*markers(cl.plots.pp(res)).get_xydata().T, rtol=1e-5)
    for draw in (cl.plots.density, cl.plots.hazard):
        assert_allclose(draw(res).patches[0].get_data().edges, edges[:4])


def test_an_overlay_keeps_the_earlier_data_in_view(glass):
    ax = cl.plots.probability(cl.fit("weibull", glass), label="old", color="red")
    cl.plots.probability(cl.fit("weibull", 100 * glass), ax=ax, label="new")
    assert ax.get_xlim()[0] < glass.min() and ax.get_xlim()[1] > 100 * glass.max()
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert [name[:8] for name in names] == ["old: B10", "new: B10"]


def test_each_level_and_the_use_condition_get_a_line(fibres):
    study = cl.analyze("strength ~ np.log(length)", ["weibull", "gamma"], data=fibres)
    b10 = study.predict({"length": 50}, "quantile", q=0.1).item()
    ax = cl.plots.probability(study, at=[{"length": 50}, {"length": 20}])
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert len(names) == 4 and names[1].startswith(f"use: length = 50: B10 {b10:.3g}")
    assert cl.plots.life_stress(study, "length", at={"length": 50}).get_xlim()[1] >= 50
    widths = [bar.get_width() for bar in cl.plots.ranking(study.ranking).patches]
    assert_allclose(sorted(widths), sorted(study.ranking["akaike_weight"]))
    assert len(cl.plots.survival(study).get_legend().get_texts()) == 2


def test_a_study_s_picture_passes_through_its_table():
    times, counts = [230, 330, 420, 990, 1010, 1500, 2000], [1] * 6 + [900]
    study = cl.analyze(times, event=np.array(counts) == 1, freq_weights=counts)
    ax = cl.plots.probability(study)
    lines = {line.get_label().partition(":")[0]: line for line in ax.lines}
    band = (
        next(c for c in ax.collections if "band" in c.get_label()).get_paths()[0].vertices
    )
    for name, life in study.to_dict()["lives"].items():
        share = float(name[1:]) / 100
        curve = lines["Average of the families"].get_data()
        assert np.interp(life["estimate"], *curve) == pytest.approx(share, rel=0.01)
        for end, edge in (("lower", np.max), ("upper", np.min)):
            own = band[np.isclose(band[:, 0], life[end], rtol=1e-9), 1]
            assert edge(own) == pytest.approx(share, rel=0.01)
    own = cl.fit("weibull", times, event=np.array(counts) == 1, freq_weights=counts)
    label = float(lines["Weibull"].get_label().split()[-1])
    assert label == pytest.approx(own.predict(which="quantile", q=0.1), rel=1e-3)
    assert [line.get_xdata()[0] for line in ax.lines if line.get_gid() == "end"] == [2000]
    assert 'alt="Residuals"' not in study.to_html()


def test_the_cost_of_replacement(glass):
    plan = cl.replacement(cl.fit("weibull", glass), 1, 5)
    x, y = cl.plots.replacement(plan).lines[0].get_data()
    assert plan.cost_rate <= y.min() and x[y.argmin()] == pytest.approx(plan.age, rel=0.03)
