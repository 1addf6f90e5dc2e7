import json
import pickle
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import compoundlife as cl

B10 = {"which": "quantile", "q": 0.1}


def ideal(law, n):
    return law.ppf((np.arange(n) + 0.5) / n)


def codes(study):
    return {caution.code for caution in study.cautions}


@pytest.fixture(scope="module")
def suppliers():
    laws = stats.weibull_min(1.2, scale=900), stats.weibull_min(4, scale=1000)
    hours = np.concatenate([ideal(law, 40) for law in laws])
    return pd.DataFrame({"hours": hours, "supplier": np.repeat(["A", "B"], 40)})


def test_the_average_solves_for_the_mean_tail_area():
    x = ideal(stats.gamma(2), 4000)[::2]
    study = cl.analyze(
        x[x < 1.5].tolist() + [1.5] * int(np.sum(x >= 1.5)),
        ["weibull", "gamma"],
        event=x < 1.5,
    )
    median = study.get_prediction(which="quantile", q=0.9, method="delta")
    own = [res.get_prediction(which="quantile", q=0.9) for res in study.ranking["result"]]
    centres = np.ravel([p.predicted for p in own])
    laws = stats.norm(np.log(centres), np.ravel([p.se for p in own]) / centres)
    points = np.log([[*median.predicted, *median.conf_int()[0]]]).T
    areas = laws.cdf(points) @ study.ranking["akaike_weight"]
    assert_allclose(areas, [0.5, 0.025, 0.975], atol=0.006)


def test_one_family_gives_its_own_limits(glass):
    expected = cl.fit("gamma", glass).get_prediction(method="integrated", **B10).conf_int()
    assert_allclose(cl.analyze(glass, "gamma").get_prediction(**B10).conf_int(), expected)


def test_weibull_data():
    study = cl.analyze(ideal(stats.weibull_min(2), 300))
    assert study.weibull_is_enough and codes(study) == set()
    assert len(study.ranking) == 9 and study.ranking.index[0] == "weibull"
    assert codes(cl.analyze(ideal(stats.weibull_min(2), 8))) == {
        "few_failures",
        "extrapolation",
    }


def test_a_limit_of_a_compound_law_counts_once():
    x = np.exp(ideal(stats.t(3), 200))
    table = cl.analyze(x).ranking
    assert table.loc["weibull_geometric", "same_as"] == table.index[0] == "loglogistic"
    assert table.loc["weibull_geometric", "akaike_weight"] == 0
    assert_allclose(table["akaike_weight"].sum(), 1)


def test_a_life_that_is_never_reached():
    t = np.r_[ideal(stats.weibull_min(0.8), 30), 500]
    study = cl.analyze(t, event=t < 500, freq_weights=np.r_[np.ones(30), 3000])
    assert "limited_failure" in codes(study) and not study.weibull_is_enough
    assert study.predict(**B10) == np.inf
    assert study.to_dict()["lives"]["B10"]["never_reached"]
    assert re.search(r"B10 +never", str(study.summary()))


def test_lives_that_run_off_have_no_estimate():
    early = ideal(stats.powerlaw(2.5), 60)
    early[-20:] = 1 - (1 - early[-20:]) / 3
    for families in (None, "weibull"):
        study = cl.analyze(early, families, cutoff=np.ones(60))
        life = study.to_dict()["lives"]["B50"]
        assert life["estimate"] is None and 0.5 < life["lower"] < np.inf
        assert "lower tail" in study.cautions[-1].text


def test_unequal_shapes_are_found_unasked(suppliers):
    study = cl.analyze("hours ~ supplier", data=suppliers)
    assert "unequal_shapes" in codes(study)
    found = study.predict({"supplier": ["A", "B"]}, **B10)
    assert_allclose(
        found, stats.weibull_min([1.2, 4], scale=[900, 1000]).ppf(0.1), rtol=0.1
    )
    ratio = study.contrast({"supplier": "B"}, {"supplier": "A"}, **B10)
    assert ratio.conf_int()[0, 0] > 1 and ratio.pvalue < 0.01
    loaded = pickle.loads(pickle.dumps(study))
    assert loaded.cautions == study.cautions
    assert_allclose(loaded.predict({"supplier": ["A", "B"]}, **B10), found, rtol=1e-3)


@pytest.mark.parametrize("inspected", [False, True])
def test_three_populations_fit_no_family(inspected):
    x = np.concatenate([ideal(stats.weibull_min(8, scale=s), 80) for s in (1, 4, 16)])
    inputs = {"upper": np.ceil(2 * x) / 2} if inspected else {}
    assert "lack_of_fit" in codes(
        cl.analyze(inputs["upper"] - 0.5 if inspected else x, **inputs)
    )


def test_a_slight_misfit_in_a_huge_sample_raises_no_alarm():
    x = ideal(cl.weibull_poisson(2, 0.15), 500)
    study = cl.analyze(x, freq_weights=np.full(500, 2000))
    assert study.weibull_is_enough and codes(study) == set()


def test_the_answer_comes_first(glass):
    study = cl.analyze(glass)
    top = "\n".join(str(study.summary()).splitlines()[:10])
    assert top.startswith(study.verdict) and "B10" in top and "shape 5.781" in top
    content = json.loads(json.dumps(study.to_dict(life=[5], times=[1], alpha=0.2)))
    lower = study.get_prediction(which="quantile", q=0.05).conf_int(0.2)[0, 0]
    assert_allclose(content["lives"]["B5"]["lower"], lower, rtol=1e-3)
    one = study.to_dict(life=[5], alpha=0.1, one_sided=True)["lives"]["B5"]
    assert one["lower"] == pytest.approx(lower, rel=1e-3) and one["upper"] is None


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_stands_alone_and_keeps_text_as_text(suppliers, tmp_path):
    names = {"A": "<script>alert(1)</script>", "B": "$\\frac$ \x1b[31m"}
    study = cl.analyze("hours ~ supplier", data=suppliers.replace(names))
    study.to_html(tmp_path / "out.html", title="<blink>", notes=["<a href='x'>"])
    page = Page((tmp_path / "out.html").read_text(encoding="utf-8"))
    assert not page.tags & {"script", "blink", "a", "link"}
    assert len(page.links) > 3 and all(link.startswith("data:") for link in page.links)
    assert names["A"] in page.text and cl.__version__ in page.text
    assert "\x1b" not in page.text + str(study.summary())
    assert "script" not in Page(study._repr_html_()).tags
    assert [path.name for path in tmp_path.iterdir()] == ["out.html"]


def test_the_ranking_says_where_its_b10_is(suppliers, glass):
    study = cl.analyze("hours ~ supplier", "weibull", data=suppliers)
    assert "B10 at the mean of the covariates" in str(study.summary())
    assert "covariates" not in str(cl.analyze(glass, "weibull").summary())
