"""A ready instance for each distribution that the papers name.

The counts with a constant m have one family for each m; get those from `compound`.
"""

from .factory import compound

__all__ = [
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
    "exponential_geometric",
    "exponential_logarithmic",
    "exponential_poisson",
    "exponentiated_weibull",
    "exponentiated_weibull_geometric",
    "exponentiated_weibull_logarithmic",
    "exponentiated_weibull_poisson",
    "generalized_exponential",
    "generalized_exponential_geometric",
    "generalized_exponential_logarithmic",
    "generalized_exponential_poisson",
    "lomax_poisson",
    "pareto_poisson",
    "weibull_geometric",
    "weibull_logarithmic",
    "weibull_logarithmic_ii",
    "weibull_poisson",
]

# Morais and Ferrari's class, and the series systems that they build on.
weibull_poisson = compound("weibull", "poisson")
weibull_geometric = compound("weibull", "geometric")
weibull_logarithmic = compound("weibull", "logarithmic")
weibull_logarithmic_ii = compound("weibull", "logarithmic_ii")
exponential_poisson = compound("exponential", "poisson")
exponential_geometric = compound("exponential", "geometric")
exponential_logarithmic = compound("exponential", "logarithmic")
pareto_poisson = compound("pareto", "poisson")
lomax_poisson = compound("lomax", "poisson")

# Cordeiro and Silva's complementary class: parallel systems.
complementary_weibull_geometric = compound("weibull", "geometric", "parallel")
complementary_weibull_poisson = compound("weibull", "poisson", "parallel")
complementary_weibull_logarithmic = compound("weibull", "logarithmic", "parallel")
complementary_exponential_geometric = compound("exponential", "geometric", "parallel")
complementary_exponential_poisson = compound("exponential", "poisson", "parallel")
complementary_exponential_logarithmic = compound("exponential", "logarithmic", "parallel")
complementary_modified_weibull_geometric = compound(
    "modified_weibull", "geometric", "parallel"
)
complementary_pareto_poisson = compound("pareto", "poisson", "parallel")
complementary_exponentiated_exponential_geometric = compound(
    "exponentiated_exponential", "geometric", "parallel"
)
complementary_exponential_power = compound("exponential_power", None, "series", "parallel")

# Alkarni's generalized class: parallel systems of parallel subsystems.
generalized_exponential_geometric = compound(
    "exponential", "geometric", "parallel", "parallel"
)
generalized_exponential_poisson = compound("exponential", "poisson", "parallel", "parallel")
generalized_exponential_logarithmic = compound(
    "exponential", "logarithmic", "parallel", "parallel"
)
exponentiated_weibull_geometric = compound("weibull", "geometric", "parallel", "parallel")
exponentiated_weibull_poisson = compound("weibull", "poisson", "parallel", "parallel")
exponentiated_weibull_logarithmic = compound(
    "weibull", "logarithmic", "parallel", "parallel"
)
generalized_exponential = compound("exponential", None, "series", "parallel")
exponentiated_weibull = compound("weibull", None, "series", "parallel")
