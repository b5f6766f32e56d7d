"""IAM's variables as the tables of a fishery."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish.fishery._select import parse_age
from jaxfish.io.iam import _names as names
from jaxfish.io.iam._mortality import Allocation
from jaxfish.io.iam._products import add_products
from jaxfish.io.iam._quarterly import Rows, quarterly_tables
from jaxfish.io.iam._variables import FLEET, Source

_UNDERSIZED = "999"
_CONSISTENT_WITHIN = 0.01


class Converter:
    def __init__(self, source: Source, quarterly: dict[str, Path]) -> None:
        self.source = source
        self.quarterly = quarterly
        self.notes = source.notes
        self.fleets = list(source.fleets)
        self.metiers = list(source.metiers)
        self.active = ~np.isnan(source.array(FLEET, "nbv_f_m", f=self.fleets, m=self.metiers))
        if not self.active.any():
            raise InputError("No fleet file gives nbv_f_m, the vessels of a metier.")
        self.cells = [(self.fleets[f], self.metiers[m]) for f, m in np.argwhere(self.active)]
        self.rows: dict[str, Rows] = defaultdict(list)
        self.scale = dict.fromkeys(names.IN_PERCENT, 1.0)

    def _by_cell(self, owner: str, name: str, **axes: list[str]) -> np.ndarray:
        return self.source.array(owner, name, f=self.fleets, m=self.metiers, **axes)[self.active]

    def _add(self, table: str, index: list[dict[str, str]], columns: dict[str, Any]) -> None:
        """Rows without any value are left out, except in the tables that introduce names."""
        flat = {name: np.ravel(values).tolist() for name, values in columns.items()}
        for position, labels in enumerate(index):
            given = {name: x[position] for name, x in flat.items() if not math.isnan(x[position])}
            if given or table in ("fleets", "metiers", "ages"):
                self.rows[table].append(labels | given)

    def _cells(
        self, stock: str | None = None, axis: str = "", labels: list[str] | None = None
    ) -> list[dict[str, str]]:
        whose = {} if stock is None else {"stock": stock}
        inner = [{}] if labels is None else [{axis: label} for label in labels]
        return [
            whose | {"fleet": fleet, "metier": metier} | more
            for fleet, metier in self.cells
            for more in inner
        ]

    def _read_shares(self) -> None:
        """IAM takes these for percent in places and for ratios in others, so their size has to tell."""
        for group in (names.IN_PERCENT[:2], names.IN_PERCENT[2:]):
            given = [
                x.value
                for name in group
                if (one := self.source.get(FLEET, name))
                for x in one.entries
                if x.value > 0
            ]
            if max(given, default=0) > 1:
                self.scale |= dict.fromkeys(group, 0.01)
            elif given:
                self.notes.append(
                    f"{' and '.join(group)} are at most 1 and were taken as ratios. IAM takes them as percent, so "
                    "what it computes from them is 100 times smaller."
                )

    def _fleets(self) -> None:
        self._read_shares()
        source = self.source
        practising = self.active.any(1)
        for name in np.array(self.fleets)[~practising]:
            self.notes.append(f"The fleet {name} has no nbv_f_m, so its F goes to the other fleets.")
        own = {
            iam: source.array(FLEET, iam, f=self.fleets)[practising] * self.scale.get(iam, 1)
            for iam in names.OF_FLEETS
        }
        self._add(
            "fleets",
            [{"fleet": str(x)} for x in np.array(self.fleets)[practising]],
            {names.OF_FLEETS[iam]: x for iam, x in own.items()},
        )
        cell = {
            ours: self._by_cell(FLEET, iam) * self.scale.get(iam, 1) for iam, ours in names.OF_METIERS.items()
        }
        hours = self._by_cell(FLEET, "nbTrip_f_m") * self._by_cell(FLEET, "tripLgth_f_m") / cell["trips"]
        if not np.allclose(hours, cell["trip_length"], 1e-12, 0):
            cell["trip_hours"] = np.where(np.isfinite(hours), hours, np.nan)
        self._add("metiers", self._cells(), cell)
        self.effort = cell["vessels"] * cell["trips"] * np.nan_to_num(cell["trip_length"], nan=1.0)
        stated = math.prod(
            source.array(FLEET, name, f=self.fleets) for name in ("nbv_f", "effort1_f", "effort2_f")
        )
        summed = np.bincount(np.argwhere(self.active)[:, 0], self.effort, len(self.fleets))
        if (apart := practising & (abs(stated / summed - 1) > _CONSISTENT_WITHIN)).any():
            self.notes.append(
                f"The effort of {', '.join(np.array(self.fleets)[apart])} is not the sum of its metiers'. That sum is "
                "used, so crew sizes and wages per person differ from IAM's."
            )

    def _scalars(self, stock: str, wanted: dict[str, str]) -> dict[str, float]:
        ages = self.source.ages.get(stock) or [""]
        values = {ours: float(self.source.array(stock, iam, i=ages)[0]) for iam, ours in wanted.items()}
        return {name: x for name, x in values.items() if not math.isnan(x)}

    def _species(self, stock: str, kind: str, more: dict[str, str]) -> dict[str, Any]:
        row = {"stock": stock, "kind": kind} | self._scalars(
            stock, {"OD_e": "obligation_from", "theta_e": "discard_price_ratio"} | more
        )
        start: Any = row.pop("obligation_from", 0)
        self.rows["stocks"].append(
            row | ({"obligation_from": self.source.first_year + math.ceil(start - 1)} if start > 0.5 else {})
        )
        return {ours: self._by_cell(stock, iam) for iam, ours in names.OF_CATCHES.items()}

    def _market(self, stock: str, ages: list[str], our_ages: list[str]) -> None:
        keyed = filter(None, (self.source.variables[stock].get(name) for name in ("P_fmce", "icat")))
        categories = list(
            dict.fromkeys(
                one.labels["c"] for variable in keyed for one in variable.entries if "c" in one.labels
            )
        ) or ["all"]
        index = [{"stock": stock, "age": age, "category": name} for age in our_ages for name in categories]
        self._add("grades", index, {"grade_share": self.source.array(stock, "icat", i=ages, c=categories)})
        self._add(
            "prices",
            self._cells(stock, "category", categories),
            {"price": self._by_cell(stock, "P_fmce", c=categories)},
        )
        if _UNDERSIZED in categories:
            self.rows["categories"].append({"stock": stock, "category": _UNDERSIZED, "undersized": 1.0})

    def _by_age(self, stock: str, kind: str, ages: list[str], catches: dict[str, Any]) -> None:
        wanted = {
            iam: ours
            for iam, ours in names.OF_AGES.items()
            if kind == "annual" or iam in ("M_i", "wStock_i", "Fbar")
        }
        columns = {ours: self.source.array(stock, iam, i=ages) for iam, ours in wanted.items()}
        if kind == "quarterly":
            for table, rows in quarterly_tables(
                stock, self.quarterly[stock], self.fleets, self.metiers, self.cells, self.notes
            ).items():
                self.rows[table] += rows
        else:
            allocation = Allocation(self.source, stock)
            total, f = allocation.mortality()
            by_cell = {"f": f[self.active], "discard_share": allocation.discard_shares(f)[self.active]}
            if kind == "production":
                self.rows["stocks"][-1] |= {"total_f": float(total[0]), "n": 1.0}
                if self.source.get(stock, "n"):
                    self.notes.append(f"IAM ignores n and takes Fox's curve, so {stock} has n = 1 here too.")
                if self.rows["stocks"][-1].pop("discard_survival", 0):
                    self.notes.append(
                        f"IAM removes the whole catch of {stock} and lets sr lower its Fbar alone. sr is left out, so "
                        "the biomass and catches are IAM's and Fbar is higher. Give discard_survival to let "
                        "discards live."
                    )
                catches |= by_cell
                return
            self._add("fishing", self._cells(stock, "age", ages), by_cell)
            columns["total_f"] = total
            columns["numbers"][0] = self._scalars(stock, {"N_i0t": "recruits"}).get(
                "recruits", columns["numbers"][0]
            )
        self._add("ages", [{"stock": stock, "age": age} for age in ages], columns)

    def _stock(self, stock: str) -> None:
        ages = self.source.ages[stock] or ["all"]
        kind = "production" if len(ages) == 1 else "annual"
        if stock in self.quarterly:
            kind = "quarterly"
        if kind != "production" and (odd := [age for age in ages if parse_age(age, 0) is None]):
            raise InputError(
                f"Stock {stock}: i__{odd[0]} is not an age. Write whole years, and +gp for the plus group."
            )
        of_kind = {
            "annual": {"sr": "discard_survival"},
            "production": {
                "sr": "discard_survival",
                "B_i": "biomass",
                "r": "r",
                "K": "k",
                "doth_i": "other_discard_share",
            },
        }
        catches = self._species(stock, kind, of_kind.get(kind, {}))
        self._by_age(stock, kind, ages, catches)
        self._add("catches", self._cells(stock), catches)
        self._market(stock, ages, ["*"] if kind == "production" else ages)

    def convert(self) -> dict[str, Rows]:
        for stock in set(self.quarterly) - set(self.source.ages):
            raise InputError(
                f"The quarterly stock {stock} has no sheet Stock__{stock}. The stocks are "
                f"{', '.join(self.source.ages)}."
            )
        self._fleets()
        for stock in self.source.ages:
            self._stock(stock)
        for species in (name for name in self.source.species if name not in self.source.ages):
            catches = self._species(species, "static", {"Pst_e": "undersized_price"})
            catches |= {ours: self._by_cell(species, iam) for iam, ours in names.OF_STATIC_CATCHES.items()}
            self._add("catches", self._cells(species), catches | {"lpue": np.nan_to_num(catches["lpue"])})
            self._add(
                "prices", self._cells(species, "category", ["*"]), {"price": self._by_cell(species, "P_fme")}
            )
        if flexibilities := self.source.sheet("Price_flexibility"):
            add_products(flexibilities, self.rows, self.notes)
        return self.rows
