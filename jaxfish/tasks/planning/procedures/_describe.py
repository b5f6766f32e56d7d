"""The closed loop's replicates as a comparison of procedures, with what shaped each one's figures."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish._results._stored import Stored
from jaxfish.io._output import jsonable
from jaxfish.io._tables import from_rows
from jaxfish.report._words import number, percent
from jaxfish.tasks.planning.procedures._history import History

_OFTEN = 0.01  # of runs or refits, from which a cap or a failure is warned of
_MANY_ON_BOUND = 0.1
_TAKEN = 0.9  # of the TAC, below which the shortfall is remarked on
_OTHER_UNITS = 5.0  # a factor between two years' catches
_NOTABLE_DISCARDS = 0.02
_OUTCOME = ("mean_catch", "variation", "final_ssb", "prob1", "prob2", "prob3")
_CONDUCT = ("tac_taken", "years_closed", "runs_capped", "failed_refits", "refits_on_bound", "estimate_ratio")


def _estimate_ratio(runs: dict[str, np.ndarray]) -> float:
    """The median of the estimated over the true biomass; NaN without refits."""
    is_known = np.isfinite(runs["estimated_biomass"]) & (runs["biomass"] > 0)
    if not is_known.any():
        return np.nan
    return float(np.median(runs["estimated_biomass"][is_known] / runs["biomass"][is_known]))


@dataclass
class Comparison:
    """Gathers the rows and remarks of a closed loop from its `stored` simulation."""

    stored: Stored
    start: int  # years from the reference year to the first TAC
    on: str  # what a TAC counts: catch or landings
    cap: str  # the cap on effort, in words
    rows: list[dict[str, Any]] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def _values(self, procedure: str, stock: str) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """Means by year, and the kept runs by replicate and year."""
        means = self.stored.values("stocks")
        i = list(means.pop("scenario")).index(procedure)
        j = list(means.pop("stock")).index(stock)
        means = {name: x[i, :, j] for name, x in means.items() if name != "year"}
        if not self.stored.record["replicates"]:
            return means, {name: x[None] for name, x in means.items()}
        runs = self.stored.values("stocks_replicates")
        return means, {name: runs[name][i, :, :, j] for name in means}

    def add(self, procedure: str, stock: str) -> None:
        """A row for one stock under one procedure, and the remarks that its figures call for."""
        means, runs = self._values(procedure, stock)
        record = self.stored.record
        risks = record.get("scenarios", {procedure: record})[procedure]["risks"]
        managed = slice(self.start, None)
        catches = runs["catch"][:, self.start - 1 :]
        tacs = means["tac"][managed].sum()
        row = {
            "procedure": procedure,
            "stock": stock,
            "mean_catch": means["catch"][managed].mean(),
            "variation": np.abs(np.diff(catches)).mean() / (catches[:, 1:].mean() or 1.0),
            "final_ssb": means["ssb"][-1],
            **risks.get(stock, dict.fromkeys(("prob1", "prob2", "prob3"))),
            "tac_taken": means[self.on][managed].sum() / tacs if tacs > 0 else np.nan,
            "years_closed": (runs["tac"] <= 0).sum(1).mean(),
            "runs_capped": (runs["effort_capped"] == 1).any(1).mean(),
            "failed_refits": np.nanmean(means["refit_failed"]),
            "refits_on_bound": np.nanmean(means["refit_on_bound"]),
            "estimate_ratio": _estimate_ratio(runs),
        }
        self.rows.append(row)
        self._remark_on_cap(row, runs)
        self._remark_on_closures(row, runs)
        self._remark_on_refits(row)

    def _remark_on_cap(self, row: dict[str, Any], runs: dict[str, np.ndarray]) -> None:
        """A cap hides risk in the runs where it stops the fleets and the stock then stays above Blim."""
        is_capped = runs["effort_capped"] == 1
        is_spared = is_capped & ~(runs["next_ssb"] < runs["blim"])
        taken = f"{percent(row['tac_taken'])} of the TAC of {row['stock']} is taken"
        if is_spared.any(1).mean() >= _OFTEN:
            risk = "risk" if row["prob3"] is None else f"risk (Prob3 {row['prob3']:.3f})"
            self.warnings.append(
                f"{row['procedure']}: effort stops at its cap, {self.cap}, in {percent(row['runs_capped'])} of "
                f"runs, and {taken}. Its catch and {risk} rest on that cap and are not the procedure's. Raise "
                "max_effort to what the fleets could really reach."
            )
        elif row["tac_taken"] < _TAKEN:
            self.findings.append(f"{row['procedure']}: only {taken}, and its figures are of that catch.")
        if row["runs_capped"] >= _OFTEN > is_spared.any(1).mean():
            self.findings.append(
                f"{row['procedure']}: effort stops at its cap, {self.cap}, in {percent(row['runs_capped'])} of "
                f"runs, where {row['stock']} falls below Blim all the same."
            )

    def _remark_on_closures(self, row: dict[str, Any], runs: dict[str, np.ndarray]) -> None:
        years = np.array(self.stored.record["years"])
        is_closed = runs["tac"] <= 0
        mostly_closed = is_closed.mean(0) >= 0.5
        if not mostly_closed.any():
            return
        closure = (
            f"{row['procedure']} closes the fishery on {row['stock']} in {year_ranges(years[mostly_closed])}"
        )
        if self.stored.record["replicates"]:
            closure += ", in most runs"
        is_needless = (is_closed & (runs["ssb"] >= runs["blim"])).mean(0) >= 0.5
        if is_needless.any():
            self.warnings.append(
                f"{closure}, though the stock is above Blim in {year_ranges(years[is_needless])}. Check that the "
                "procedure and its history suit this stock."
            )
        else:
            self.findings.append(f"{closure}.")

    def _remark_on_refits(self, row: dict[str, Any]) -> None:
        refits = f"of the refits of {row['stock']}"
        if row["failed_refits"] > _OFTEN:
            self.warnings.append(
                f"{row['procedure']}: {percent(row['failed_refits'])} {refits} did not converge or gave no "
                "catch, and left the TAC as it was."
            )
        if row["refits_on_bound"] > _MANY_ON_BOUND:
            self.warnings.append(
                f"{row['procedure']}: {percent(row['refits_on_bound'])} {refits} end on a bound of r, k or "
                "depletion, which then shapes the TAC. Give a longer history, or one with more contrast."
            )

    def check_history(self, stock: str, history: History) -> None:
        """Whether a history's catch is of the same kind, and in the same units, as the simulator's."""
        means, _ = self._values(self.rows[0]["procedure"], stock)
        simulated = means["catch"][0]
        fished = history.catch[history.catch > 0]
        if not fished.size or not simulated > 0:
            return
        if not 1 / _OTHER_UNITS < simulated / fished[-1] < _OTHER_UNITS:
            self.warnings.append(
                f"The history of {stock} ends with a catch of {number(fished[-1])}, and the reference year's is "
                f"{number(simulated)}. The procedures take both as they stand: check that the units are the same."
            )
        discarded = 1 - means["landings"][0] / simulated
        if history.is_landings and discarded > _NOTABLE_DISCARDS:
            self.warnings.append(
                f"The history of {stock} is of landings, but the procedures go on to see the whole catch, of "
                f"which {percent(discarded)} is discarded. Add the discards to the history."
            )

    def _table(self, columns: tuple[str, ...]) -> dict[str, list]:
        return from_rows([{key: row[key] for key in ("procedure", "stock", *columns)} for row in self.rows])

    def assembled(self, known: list[dict[str, Any]], settings: dict[str, Any], has_fleets: bool) -> Stored:
        """The simulation with the comparison in front. `known` has a row for each stock's history."""
        stored = self.stored
        tables = {
            "Procedures": self._table(_OUTCOME),
            "How the TACs were set and taken": self._table(_CONDUCT),
        }
        if known:
            tables["What the procedures start from"] = from_rows(known)
        if has_fleets:
            tables |= {title: table for title, table in stored.page["tables"].items() if title != "Stocks"}
        record: dict[str, Any] = stored.record | {
            "procedures": self.rows,
            "histories": known,
            "warnings": list(dict.fromkeys(stored.record["warnings"] + self.warnings)),
            "settings": stored.record["settings"] | settings,
        }
        record["settings"].pop("scenarios")
        group: dict[str, Any] = {"row": (("row",), np.arange(len(self.rows)))}
        for key, column in from_rows(self.rows).items():
            group[key] = (("row",), np.array(column, str if key in ("procedure", "stock") else float))
        page = stored.page | {"tables": tables, "findings": stored.page["findings"] + self.findings}
        return replace(
            stored, record=jsonable(record), groups=stored.groups | {"procedures": group}, page=jsonable(page)
        )
