"""Published lifetime and strength data."""

from __future__ import annotations

from importlib.resources import files

import pandas as pd

from .._checks import check_choice

__all__ = ["citation", "load", "names"]

_ABOUT = {
    "aarset": (
        "Times to failure of 50 devices, whose hazard is a bathtub.",
        "Aarset, M. V. (1987). How to identify a bathtub hazard rate. IEEE Transactions "
        "on Reliability 36.",
    ),
    "alloy_t7987": (
        "Fatigue life of alloy T7987, in thousands of cycles. `failed` is 0 for the five "
        "run-outs at 300.",
        "Meeker, W. Q. and Escobar, L. A. (1998). Statistical Methods for Reliability "
        "Data. Wiley.",
    ),
    "aluminium_coupons": (
        "Fatigue life of 6061-T6 aluminium coupons, in thousands of cycles.",
        "Birnbaum, Z. W. and Saunders, S. C. (1969). Estimation for a family of life "
        "distributions with applications to fatigue. Journal of Applied Probability 6.",
    ),
    "carbon_fibres": (
        "Breaking stress of carbon fibres, in GPa.",
        "Nichols, M. D. and Padgett, W. J. (2006). A bootstrap control chart for Weibull "
        "percentiles. Quality and Reliability Engineering International 22.",
    ),
    "gauge_lengths": (
        "Strength of single carbon fibres, in GPa, at gauge lengths of 10 and 20 mm.",
        "Bader, M. G. and Priest, A. M. (1982). Statistical aspects of fibre and bundle "
        "strength in hybrid composites. Progress in Science and Engineering of "
        "Composites, ICCM-IV. The values are those reprinted in later literature.",
    ),
    "glass_fibres": (
        "Strength of glass fibres of length 1.5 cm.",
        "Smith, R. L. and Naylor, J. C. (1987). A comparison of maximum likelihood and "
        "Bayesian estimators for the three-parameter Weibull distribution. Applied "
        "Statistics 36.",
    ),
    "veteran": (
        "Survival in days in the Veterans' Administration lung cancer trial. `status` is "
        "1 for a death.",
        "Kalbfleisch, J. D. and Prentice, R. L. (1980). The Statistical Analysis of "
        "Failure Time Data. Wiley.",
    ),
}


def names() -> list[str]:
    """List the data sets.

    Returns
    -------
    list of str
        The names that `load` and `citation` accept.
    """
    return list(_ABOUT)


def citation(name: str) -> str:
    """Return the source of a data set.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    str
        The publication to credit.
    """
    check_choice(name, names(), "name")
    return _ABOUT[name][1]


def load(name: str) -> pd.DataFrame:
    """Load a data set.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    pandas.DataFrame
        A new copy, with ``"description"`` and ``"citation"`` in its ``attrs``.

    Examples
    --------
    >>> import compoundlife as cl
    >>> cl.datasets.load("gauge_lengths").shape
    (132, 2)
    """
    source = citation(name)
    with (files(__name__) / f"{name}.csv").open(encoding="utf-8") as file:
        frame = pd.read_csv(file)
    frame.attrs.update(description=_ABOUT[name][0], citation=source)
    return frame
