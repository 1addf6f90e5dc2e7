"""Compound lifetime distributions for SciPy, and their regression for statsmodels.

statsmodels, pandas and matplotlib are imported only when something needs them.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from ._distributions.factory import compound
from ._distributions.family import CompoundDistribution
from ._distributions.frozen import FrozenCompound
from ._distributions.named import (
    complementary_exponential_geometric,
    complementary_exponential_logarithmic,
    complementary_exponential_poisson,
    complementary_exponential_power,
    complementary_exponentiated_exponential_geometric,
    complementary_modified_weibull_geometric,
    complementary_pareto_poisson,
    complementary_weibull_geometric,
    complementary_weibull_logarithmic,
    complementary_weibull_poisson,
    exponential_geometric,
    exponential_logarithmic,
    exponential_poisson,
    exponentiated_weibull,
    exponentiated_weibull_geometric,
    exponentiated_weibull_logarithmic,
    exponentiated_weibull_poisson,
    generalized_exponential,
    generalized_exponential_geometric,
    generalized_exponential_logarithmic,
    generalized_exponential_poisson,
    lomax_poisson,
    pareto_poisson,
    weibull_geometric,
    weibull_logarithmic,
    weibull_logarithmic_ii,
    weibull_poisson,
)
from ._distributions.registry import register
from ._kernel.user_baseline import Baseline
from ._kernel.user_count import PowerSeries
from ._version import __version__ as __version__
from ._warnings import FitWarning

__all__ = [
    "Baseline",
    "Caution",
    "CompoundDistribution",
    "CompoundRegression",
    "CompoundResults",
    "EWPSRegression",
    "FailureModes",
    "FitWarning",
    "FrozenCompound",
    "GoodnessOfFit",
    "HypothesisTest",
    "PowerSeries",
    "Prediction",
    "Replacement",
    "Study",
    "analyze",
    "compare",
    "complementary_exponential_geometric",
    "complementary_exponential_logarithmic",
    "complementary_exponential_poisson",
    "complementary_exponential_power",
    "complementary_exponentiated_exponential_geometric",
    "complementary_modified_weibull_geometric",
    "complementary_pareto_poisson",
    "complementary_weibull_geometric",
    "complementary_weibull_logarithmic",
    "complementary_weibull_poisson",
    "compound",
    "datasets",
    "exponential_geometric",
    "exponential_logarithmic",
    "exponential_poisson",
    "exponentiated_weibull",
    "exponentiated_weibull_geometric",
    "exponentiated_weibull_logarithmic",
    "exponentiated_weibull_poisson",
    "fit",
    "fit_modes",
    "forecast",
    "generalized_exponential",
    "generalized_exponential_geometric",
    "generalized_exponential_logarithmic",
    "generalized_exponential_poisson",
    "goodness_of_fit",
    "lomax_poisson",
    "measures",
    "pareto_poisson",
    "plots",
    "read",
    "register",
    "replacement",
    "simulation_study",
    "unit_risk",
    "weibull_geometric",
    "weibull_logarithmic",
    "weibull_logarithmic_ii",
    "weibull_poisson",
]

_LAZY = {
    "read": "._files.reading",
    "Caution": "._study.cautions",
    "FailureModes": "._analysis.modes",
    "Study": "._study.study",
    "analyze": "._study.analysis",
    "Replacement": "._analysis.replacement",
    "replacement": "._analysis.replacement",
    "unit_risk": "._analysis.risk",
    "fit_modes": "._analysis.modes",
    "forecast": "._analysis.forecast",
    "CompoundRegression": "._models.regression",
    "EWPSRegression": "._models.regression",
    "CompoundResults": "._models.results",
    "fit": "._models.sample",
    "HypothesisTest": "._inference.checks.hypotheses",
    "Prediction": "._models.prediction",
    "compare": "._analysis.ranking",
    "goodness_of_fit": "._analysis.goodness",
    "GoodnessOfFit": "._analysis.goodness",
    "simulation_study": "._analysis.simulation",
}

if TYPE_CHECKING:
    from . import datasets, measures, plots
    from ._analysis.forecast import forecast
    from ._analysis.goodness import GoodnessOfFit, goodness_of_fit
    from ._analysis.modes import FailureModes, fit_modes
    from ._analysis.ranking import compare
    from ._analysis.replacement import Replacement, replacement
    from ._analysis.risk import unit_risk
    from ._analysis.simulation import simulation_study
    from ._files.reading import read
    from ._inference.checks.hypotheses import HypothesisTest
    from ._models.prediction import Prediction
    from ._models.regression import CompoundRegression, EWPSRegression
    from ._models.results import CompoundResults
    from ._models.sample import fit
    from ._study.analysis import analyze
    from ._study.cautions import Caution
    from ._study.study import Study
else:

    def __getattr__(name: str) -> object:
        if name in _LAZY:
            return getattr(_import_module(_LAZY[name], __name__), name)
        if name in ("datasets", "measures", "plots"):
            return _import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
