"""Recompute the papers' tables, and print them beside the published values.

python benchmarks/papers.py
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import compoundlife as cl


def data(name):
    frame = cl.datasets.load(name)
    return (frame.query("failed == 1") if "failed" in frame else frame).iloc[:, 0]


def fit(family, name, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cl.FitWarning)
        return cl.fit(family, data(name), **options)


def distance(res, statistic):
    return cl.goodness_of_fit(res, statistic, n_mc_samples=1, rng=0).statistic


def cordeiro_silva():
    """Table 5: the glass fibres."""
    res = fit(cl.complementary_weibull_geometric, "glass_fibres")
    c, theta, scale = res.params
    rate = scale**-c
    gradient = np.array([-rate * np.log(scale), 0, -c * rate / scale])
    yield "CWG", "c", "3.2018", c
    yield "CWG", "theta", "0.9399", theta
    yield "CWG", "scale**-c", "0.6948", rate
    yield "CWG", "s.e. of c", "0.9478", res.bse["c"]
    yield "CWG", "s.e. of theta", "0.0750", res.bse["theta"]
    yield (
        "CWG",
        "s.e. of scale**-c",
        "0.5651",
        np.sqrt(gradient @ res.cov_params() @ gradient),
    )
    families = {
        "CWG": (cl.complementary_weibull_geometric, "24.1", "0.1000", "0.5839", "0.1049"),
        "Weibull": ("weibull", "30.4", "0.1522", "1.2877", "0.2324"),
        "MW": ("modified_weibull", "28.7", "0.1352", "0.9497", "0.1695"),
        "CEEG": (
            cl.generalized_exponential_geometric,
            "32.0",
            "0.1326",
            "1.4550",
            "0.2658",
        ),
        "CEP": (cl.complementary_exponential_power, "30.0", "0.1485", "1.1638", "0.2103"),
    }
    for label, (family, deviance, *distances) in families.items():
        res = fit(family, "glass_fibres")
        yield label, "-2 llf", deviance, -2 * res.llf
        for statistic, published in zip(("ks", "ad_cb", "cvm_cb"), distances, strict=True):
            yield label, statistic, published, distance(res, statistic)


def estimates(label, res, nll, theta, rate, delta=None):
    yield label, "-llf", nll, -res.llf
    yield label, "theta", theta, res.params["theta"]
    yield label, "1 / scale", rate, 1 / res.params["scale"]
    if delta:
        yield label, "delta", delta, res.params["delta"]


def hakamipour():
    """Section 6: the best three-parameter model for the carbon fibres."""
    res = fit(cl.generalized_exponential_geometric, "carbon_fibres")
    yield from estimates("best", res, "141.279", "0.9210", "1.5825", "4.424")
    for name, published in {
        "aic": "288.557",
        "bic": "296.373",
        "caic": "299.373",
        "hqic": "291.720",
    }.items():
        yield "best", name, published, getattr(res, name)
    yield "best", "mean count", "1", cl.measures.components(res.get_distribution()).mean()
    yield (
        "best",
        "KS p-value",
        "0.970",
        cl.goodness_of_fit(res, rng=0, progress=False).pvalue,
    )


def alkarni():
    """Tables 8 and 10, by EM: the aluminium coupons and the 67 alloy failures."""
    ge, geg = cl.complementary_exponential_geometric, cl.generalized_exponential_geometric
    rows = (
        ("aluminium GE", ge, "aluminium_coupons", "457.1", "0.9999", "0.0695"),
        ("aluminium GEG", geg, "aluminium_coupons", "455.2", "0.9884", "0.0795", "464.085"),
        ("alloy GE", ge, "alloy_t7987", "351.9", "0.9979", "0.0381"),
        ("alloy GEG", geg, "alloy_t7987", "347.8", "0.2873", "0.0286", "50.4547"),
    )
    for label, family, name, *published in rows:
        yield from estimates(label, fit(family, name, method="em"), *published)


def table(source):
    frame = pd.DataFrame(source(), columns=["model", "figure", "published", "ours"])
    return frame.set_index(["model", "figure"])


def carbon_models():
    """Hakamipour, Rezaei and Nadarajah's Table 1: all 32 two-stage models."""
    frame = pd.read_csv(Path(__file__).with_name("carbon_fibres_32.csv"))
    rows = frame[["baseline", "count", "system", "subsystem"]].to_numpy()
    fits = [fit(cl.compound(*row, extended=False), "carbon_fibres") for row in rows]
    return frame.assign(
        nll=[-res.llf for res in fits], status=[res.status for res in fits], result=fits
    )


def main():
    for source in (cordeiro_silva, hakamipour, alkarni):
        print(f"\n{source.__name__}, {source.__doc__}")
        print(table(source).to_string(float_format="{:.7g}".format))
    print(f"\n{carbon_models.__doc__}")
    print(
        carbon_models()
        .drop(columns="result")
        .to_string(index=False, float_format="{:.3f}".format)
    )


if __name__ == "__main__":
    main()
