"""Each diagnostic of a fit as plain records, computed once."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._results._data import StockData, log_indices
from jaxfish._runtime._parallel import in_parallel
from jaxfish._runtime._progress import Progress, silent
from jaxfish.inference._methods import estimate
from jaxfish.inference._result import SHAPES, STATUS, Estimates
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.diagnostics._checklist import can_rank
from jaxfish.inference.diagnostics._refits import PATHS, StateSpaceRefits, YearlyRefits
from jaxfish.inference.diagnostics._residual_tests import residual_tests

PEELS = 5
TRIALS = {"least-squares": 10, "state-space": 10, "bayes": 2}  # a Bayesian trial has four scattered starts
Record = dict[str, Any]


def _mean(values: list[float]) -> float:
    finite = [value for value in values if np.isfinite(value)]
    return float(np.mean(finite)) if finite else np.nan


class Examination:
    """Call its methods in float64."""

    def __init__(
        self, data: StockData, settings: FitSettings, fitted: Estimates, progress: Progress = silent
    ) -> None:
        self.data, self.settings, self.fitted, self._progress = data, settings, fitted, progress
        self.refits = (StateSpaceRefits if settings.method == "state-space" else YearlyRefits)(
            data, settings, fitted
        )

    def _each(self, stage: str, function: Callable, items: Iterable) -> list:
        items, found = list(items), []
        self._progress(stage, 0, len(items))
        for one in in_parallel(function, items):
            found.append(one)
            self._progress(stage, len(found), len(items))
        return found

    def _depths(self, peels: int) -> range:
        return range(1, min(peels, len(self.data.years) - 3) + 1)

    @cached_property
    def residuals(self) -> dict[str, np.ndarray]:
        return self.refits.residuals()

    def residual_tests(self) -> list[Record]:
        return [{"series": name, **residual_tests(values)} for name, values in self.residuals.items()]

    def retrospective(self, peels: int = PEELS) -> Record:
        """Mohn's rho is the mean over converged peels of peel / full - 1 in the peel's last year."""
        full, series = self.refits.full(), self.fitted.groups["series"]
        rows, paths = [], []
        for year, found in self._each("Peels", self.refits.peel, self._depths(peels)):
            at = year - self.data.years[0]
            row: Record = {
                "last_year": year,
                "converged": found is not None,
                **dict.fromkeys(PATHS, np.nan),
                "within_intervals": None,
            }
            shown = np.full((len(PATHS), len(self.data.years)), np.nan)
            if found is not None:
                row |= {name: found.paths[name][at] / full.paths[name][at] - 1 for name in PATHS}
                limits = {name: series[name][1][at].astype(float) for name in PATHS[2:]}
                row["within_intervals"] = not any(
                    (1 + row[name]) * middle < lower or (1 + row[name]) * middle > upper
                    for name, (middle, lower, upper) in limits.items()
                )
                shown[:, : at + 1] = [found.paths[name][: at + 1] for name in PATHS]
            rows.append(row)
            paths.append(shown)
        every = np.array([[full.paths[name] for name in PATHS], *paths])
        group = {
            "year": (("year",), self.data.years),
            "peel": (("peel",), np.arange(len(every))),
            **{name: (("peel", "year"), every[:, i]) for i, name in enumerate(PATHS)},
        }
        return {
            "mohns_rho": {name: _mean([row[name] for row in rows]) for name in PATHS},
            "peels": rows,
            "paths": group,
        }

    def hindcast(self, peels: int = PEELS) -> Record:
        """MASE is the mean absolute error in ln(index), over that of repeating the value before."""
        observed, rows = log_indices(self.data), []
        for year, found in self._each("Hindcasts", self.refits.hindcast, self._depths(peels)):
            at = year - self.data.years[0]
            for i, name in enumerate(self.data.indices):
                earlier = observed[i, :at][~np.isnan(observed[i, :at])]
                if found is not None and earlier.size and not np.isnan(observed[i, at]):
                    error, naive = observed[i, at] - found.log_fitted[i, at], observed[i, at] - earlier[-1]
                    rows.append(
                        {"index": name, "year": year, "prediction_error": error, "naive_error": naive}
                    )

        def size(name: str, kind: str) -> np.floating:
            return np.float64(_mean([abs(row[kind]) for row in rows if row["index"] == name]))

        return {
            "mase": {
                name: size(name, "prediction_error") / size(name, "naive_error") for name in self.data.indices
            },
            "errors": rows,
        }

    def other_starts(self, trials: int | None = None) -> list[Record]:
        """A refit agrees if its MSY and B/Bmsy are within 1%, or for Bayes a tenth of the 95% interval."""
        record, rows = self.fitted.record, []
        ours = {
            "msy": record["reference_points"]["deterministic"]["msy"],
            "b_over_bmsy": record["stock_status"]["b_over_bmsy"],
        }
        allowed = {
            name: (e["upper"] - e["lower"]) / 10 if self.settings.method == "bayes" else e["estimate"] / 100
            for name, e in ours.items()
        }
        count = trials or TRIALS[self.settings.method]
        for trial, found in enumerate(
            self._each("Other starts", self.refits.restart, range(1, count + 1)), 1
        ):
            agrees = (
                None
                if found is None
                else all(abs(found[name] - e["estimate"]) <= allowed[name] for name, e in ours.items())
            )
            rows.append(
                {
                    "trial": trial,
                    "converged": found is not None,
                    **(found or dict.fromkeys(("objective", "msy", *STATUS), np.nan)),
                    "agrees": agrees,
                }
            )
        return rows

    def _with_curve(self, model: str) -> Estimates:
        if model == self.settings.model:
            return self.fitted
        shapeless: Record = {
            name: {key: x for key, x in getattr(self.settings, name).items() if key != "n"}
            for name in ("fixed", "bounds", "priors")
        }
        try:
            return estimate(
                self.data, replace(self.settings, model=model, bootstrap=0, profile=False, **shapeless)
            )
        except ComputationError as error:
            return Estimates({}, {}, [], status=error.status)

    def curves(self) -> list[Record]:
        """Each curve's AIC, or for Bayes -2 times PSIS-LOO's expected log density; lower is better, if `reliable`."""
        is_bayes, rows, pointwise = self.settings.method == "bayes", [], {}
        for model, found in zip(SHAPES, self._each("Curves", self._with_curve, SHAPES), strict=True):
            row: Record = {
                "model": model,
                "status": found.status,
                "criterion": "looic" if is_bayes else "aic",
            }
            row |= dict.fromkeys(
                (
                    "score",
                    "difference",
                    "msy",
                    "b_over_bmsy",
                    *(("difference_se", "high_pareto_k") if is_bayes else ()),
                ),
                np.nan,
            )
            if found.status == "ok":
                row["msy"] = found.record["reference_points"]["deterministic"]["msy"]["estimate"]
                row["b_over_bmsy"] = found.record["stock_status"]["b_over_bmsy"]["estimate"]
                if is_bayes:
                    from jaxfish.inference._arviz import leave_one_out

                    pointwise[model], pareto_k = leave_one_out(found.groups)
                    row |= {
                        "score": -2 * pointwise[model].sum(),
                        "high_pareto_k": int(np.sum(pareto_k > 0.7)),
                    }
                else:
                    row["score"] = np.float64(found.record["diagnostics"]["aic"])
            rows.append(row)
        is_reliable = can_rank(rows, self.fitted.record["diagnostics"]["observations"])
        best = min(rows, key=lambda row: np.nan_to_num(row["score"], nan=np.inf))
        for row in rows:
            row["difference"] = row["score"] - best["score"]
            row["reliable"] = is_reliable
            if row["model"] in pointwise:
                gaps = pointwise[row["model"]] - pointwise[best["model"]]
                row["difference_se"] = 2 * np.sqrt(len(gaps) * gaps.var())
        return rows
