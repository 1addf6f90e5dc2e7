"""The answer, as text or JSON."""

from __future__ import annotations

import json
import math
import textwrap
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._analysis.shared import typical_row
from .._estimation.fit import CONVERGED
from .._files.files import InputError
from .._models.results import CompoundResults
from .job import Job


def verdict(ranking: pd.DataFrame) -> tuple[bool, str]:
    """Say whether Weibull is enough.

    It is not if a count improves on it at the 5% level, allowing for the number of counts
    tried, or if another family without a count is ahead by more than 4 in AIC.
    """
    usable = ranking[ranking["status"].isin(CONVERGED)]
    lead = ranking["aic"]["weibull"] - usable["aic"]
    pvalues = (usable["lr_pvalue"].dropna() * ranking["lr_pvalue"].count()).clip(upper=1)
    if pvalues.min() < 0.05:
        return False, (
            f"Weibull is not enough: {pvalues.idxmin()} fits significantly better "
            f"(p = {pvalues.min():.2g}, allowing for {len(pvalues)} counts)."
        )
    if (plain := lead.drop(pvalues.index)).max() > 4:
        return (
            False,
            f"Weibull is not enough: {plain.idxmax()} leads by {plain.max():.1f} in AIC.",
        )
    return (
        True,
        "Weibull is enough: none of the other families fits these data clearly better.",
    )


@dataclass
class Report:
    job: Job
    ranking: pd.DataFrame

    def __post_init__(self) -> None:
        weibull = self.ranking.loc["weibull"]
        if weibull["status"] not in CONVERGED:
            raise InputError(f"These data cannot be fitted. {weibull['message']}")
        self.best: CompoundResults = self.ranking["result"].iloc[0]
        self.method = "profile"
        prediction = self.best.get_prediction(
            which="quantile",
            q=[0.01, 0.1, 0.5],
            method=self.method,
            **typical_row(self.best),
        )
        self.lives = prediction.summary_frame().drop(columns="se")
        self.lives.columns = pd.Index(["estimate", "lower", "upper"])
        self.lives.index = pd.Index(["B1", "B10", "B50"])
        self.enough, self.sentence = verdict(self.ranking)

    def as_text(self) -> str:
        formats: dict[Any, Any] = {
            "k": "{:.0f}".format,
            "llf": "{:.3f}".format,
            "aic": "{:.2f}".format,
            "weight": "{:.3f}".format,
            "theta": lambda t: (
                f"{t:.10g}"
                if 0 < 1 - t < 1e-3
                else f"{t:.3f}"
                if abs(t) < 1e4
                else f"{t:.3g}"
            ),
            "LR p": "{:.2g}".format,
            "B10": "{:.4g}".format,
        }
        names = {"akaike_weight": "weight", "lr_pvalue": "LR p", "b10": "B10"}
        ranking = self.ranking.rename(columns=names).rename_axis(None)[[*formats, "status"]]
        where = "" if self.best.model.exog is None else ", at the mean of the covariates"
        method = "profile likelihood" if self.method == "profile" else "delta method"
        return "\n\n".join(
            [
                "\n".join(textwrap.fill(note, 78) for note in self.job.notes),
                "Families, best first by AIC:\n"
                + ranking.to_string(formatters=formats, na_rep="-"),
                self.best.summary().as_text(),
                f"Lives with 95% limits ({method}){where}:\n"
                + self.lives.to_string(float_format="{:.5g}".format),
                self.sentence,
            ]
        )

    def as_json(self) -> str:
        best = self.best
        content = {
            "rows": self.job.rows,
            "notes": self.job.notes,
            "ranking": self.ranking.drop(columns="result").reset_index().to_dict("records"),
            "best": {
                "family": self.ranking.index[0],
                "status": best.status,
                "message": best.message,
                "nobs": best.nobs,
                "llf": best.llf,
                "params": best.params.to_dict(),
                "bse": best.bse.to_dict(),
            },
            "lives": self.lives.to_dict("index"),
            "limits": {"level": 0.95, "method": self.method},
            "weibull_is_enough": self.enough,
            "verdict": self.sentence,
        }
        return json.dumps(_finite(content), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    """Replace nan and inf, which JSON lacks, by null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
