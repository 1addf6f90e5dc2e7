"""The two parts of a mixture, or two competing causes, as tables."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._estimation.fit import Fit
from .._estimation.model import parts
from .._inference.questions.fitted import law_at
from .._kernel.jet import Array

NUMBERS = pd.Index([1, 2], name="part")


def _competing(fit: Fit) -> bool:
    if (own := fit.structure.law.part.parts) is None:
        raise AttributeError("Only weibull_mixture and additive_weibull have parts.")
    return own.competing


@np.errstate(all="ignore")
def parts_table(fit: Fit) -> pd.DataFrame:
    competing, structure = _competing(fit), fit.structure
    at = law_at(structure, fit.params, fit.data.typical() if structure.designs else None)
    rows = [
        [
            np.nan if competing else np.mean(p.share),
            p.shape.item(),
            np.exp(p.log_scale.item()),
        ]
        for p in parts.pieces(at)
    ]
    table = pd.DataFrame(rows, NUMBERS, ["share", "shape", "scale"])
    table["failures"] = np.nan
    if fit.dataset is not None:
        small = fit.compact
        laws = law_at(small.structure, fit.params)
        table["failures"] = parts.expected_failures(laws, small.data.observations)[:, 0]
    return table


@np.errstate(all="ignore")
def part_probabilities(fit: Fit) -> Array:
    if _competing(fit) or len(fit.structure.law.names) > len(fit.structure.law.part.shapes):
        raise ValueError(
            "Only a plain weibull_mixture puts each unit in one part. See `parts` for the "
            "failures that each accounts for."
        )
    return parts.membership(law_at(fit.structure, fit.params), fit.data.observations)[
        :, 0
    ].T
