"""Bad input is refused by name, and untidy input gives the clean fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import compoundlife as cl

TIMES = np.array([3.0, 5, 8, 13, 21, 34, 55, 60])
EXOG = np.column_stack([np.ones(8), [0, 1, 0, 1, 1, 0, 1, 0]])
EVENT = np.array([1, 1, 0, 1, 1, 1, 1, 0])


def spoil(array, value):
    result = np.array(array, dtype=object if isinstance(value, str) else float)
    result[2] = value
    return result


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"endog": spoil(TIMES, -1)}, "`endog` is negative in row 2"),
        ({"endog": spoil(TIMES, np.nan)}, '`endog` is missing.*row 2.*missing="drop"'),
        ({"endog": spoil(TIMES, np.inf)}, "`endog` is infinite in row 2"),
        ({"endog": spoil(TIMES, 0)}, "failure at time 0 in row 2.*upper"),
        ({"endog": spoil(TIMES, "8 h")}, "`endog` has values that are not numbers.*row 2"),
        ({"endog": np.ma.masked_equal(TIMES, 8)}, "`endog` is missing.*row 2"),
        ({"endog": pd.to_timedelta(TIMES, "D")}, "durations"),
        ({"endog": [], "exog": None}, "no rows"),
        (
            {"event": EVENT + 1},
            r"`event` has the values 1, 2.*6 rows \(0, 1, 3.*status == 2",
        ),
        ({"event": ["F"] * 8}, "`event` has values that are not numbers"),
        ({"event": 0 * EVENT}, "`event` leaves no failures"),
        ({"event": EVENT[:5]}, "`event` has length 5.*8 rows"),
        ({"event": "status"}, "only with a formula"),
        ({"event": EVENT, "upper": TIMES}, "disagree"),
        ({"upper": spoil(TIMES, 7)}, "`upper` is below the lower bound in row 2"),
        ({"entry": spoil(TIMES / 2, 9)}, "`entry` is after the exit time in row 2"),
        ({"entry": spoil(TIMES / 2, -1)}, "`entry` is negative in row 2"),
        ({"freq_weights": spoil(EVENT, -1)}, "`freq_weights` is negative in row 2"),
        ({"freq_weights": 0 * EVENT}, "`freq_weights` leaves no failures"),
        ({"offset": spoil(TIMES, np.inf)}, "`offset` is infinite in row 2"),
        ({"exog": spoil(EXOG, np.nan)}, "`exog` is missing.*row 2"),
        ({"exog": EXOG[:7]}, "`exog` has length 7"),
        (
            {"exog": np.c_[EXOG, 1 - EXOG[:, 1]]},
            "collinear: 'x2' is a combination of 'const', 'x1'",
        ),
        ({"exog": np.c_[EXOG, 0 * TIMES]}, "'x2' is all 0"),
        ({"count": "normal"}, "Unknown `count`"),
        ({"link": "logit"}, "Unknown `link`"),
        ({"missing": "skip"}, "Unknown `missing`"),
    ],
)
def test_bad_data(inputs, message):
    with pytest.raises(ValueError, match=message):
        cl.EWPSRegression(**{"endog": TIMES, "exog": EXOG, **inputs})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"fixed": {"shape": 1}},
            "`fixed` has the unknown parameter name 'shape'.*'theta'",
        ),
        ({"start": {"rho": 1}}, "`start` has the unknown parameter name"),
        ({"fixed": {"c": -1}}, "0 < c"),
        ({"start_params": [1, 2]}, "`start_params` must have one value for each"),
        ({"method": "simplex"}, "Unknown `method`"),
        ({"method": "mm"}, "one complete sample"),
        ({"cov_type": "HC3"}, "Unknown `cov_type`"),
        ({"cov_type": "cluster"}, "groups"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        cl.EWPSRegression(TIMES, EXOG).fit(**options)


def test_errors_use_the_callers_names_and_labels():
    with pytest.raises(ValueError, match="`data` is negative in row c"):
        cl.fit("weibull", pd.Series(spoil(TIMES, -1), list("abcdefgh")))
    with pytest.raises(ValueError, match="index of `event`"):
        cl.fit("weibull", pd.Series(TIMES), event=pd.Series(EVENT, range(10, 18)))


@pytest.mark.parametrize(
    "convert",
    [
        lambda a: a.tolist(),
        lambda a: a.astype(int),
        lambda a: a.astype(np.float32),
        lambda a: a.astype(object),
        lambda a: pd.DataFrame(a).astype("Int64").squeeze(),
        lambda a: pd.DataFrame(a).astype("Float32").squeeze(),
        lambda a: pd.DataFrame(a).sample(frac=1, random_state=int(a.sum())).squeeze(),
    ],
)
def test_any_container_gives_the_same_fit(convert):
    clean = cl.EWPSRegression(TIMES, EXOG, None, event=EVENT == 1).fit()
    res = cl.EWPSRegression(convert(TIMES), convert(EXOG), None, event=convert(EVENT)).fit()
    assert_allclose(res.params, clean.params, rtol=1e-8)


def test_the_callers_arrays_are_neither_changed_nor_shared():
    lower, upper = spoil(TIMES, 0), np.where(EVENT, TIMES, np.nan)
    upper[2] = 4
    inputs = {"endog": lower, "exog": EXOG.copy(), "upper": upper, "entry": 0 * TIMES}
    before = {name: array.copy() for name, array in inputs.items()}
    res = cl.EWPSRegression(count=None, **inputs).fit()
    for name, array in inputs.items():
        assert_array_equal(array, before[name])
        array[:] = 1
    assert res.model.loglike(res.params) == pytest.approx(res.llf)


def test_dropping_keeps_a_missing_upper():
    upper = np.where(EVENT, TIMES, np.nan)
    res = cl.fit("weibull", np.r_[TIMES, np.nan], upper=np.r_[upper, 3], missing="drop")
    assert_allclose(res.params, cl.fit("weibull", TIMES, event=EVENT).params)
    assert "missing values: 1" in str(res.summary())
