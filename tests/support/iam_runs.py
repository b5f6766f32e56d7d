"""IAM's reference runs as fisheries and scenarios of ours."""

import json
from dataclasses import dataclass, fields, replace

import jax
import numpy as np
import pandas as pd

from jaxfish import Change, Scenario, Target
from jaxfish.fishery._inputs import CREW_PAY
from jaxfish.io.iam._names import CHANGEABLE, OF_AGES, OF_CATCHES, OF_FLEETS, OF_METIERS
from jaxfish.management.fleets._targets import Targets

LABELS = {"age": str, "category": str}
YEARS = np.arange(2009, 2021)
OF_STOCKS = {"sr": "discard_survival", "OD_e": "obligation_from", "B_i": "biomass", "r": "r", "K": "k"}


def read(path):
    return pd.read_csv(path, dtype=LABELS)


def _put(table, rows, column, keys):
    """Replace a whole column of one entity."""
    own = table.stock == rows.entity.iloc[0] if "stock" in table else slice(None)
    keys = [key for key in keys if rows[key].notna().all()]
    found = (
        table.loc[own, keys].merge(rows, how="left", on=keys).value.to_numpy() if keys else rows.value.iloc[0]
    )
    table.loc[own, column] = found


def _make_global(tables, rows):
    for name in ("ages", "fishing", "grades"):
        tables[name] = tables[name][tables[name].stock != "ARC"]
    given = dict(list(rows.groupby("variable")))
    tables["grades"] = pd.concat(
        [
            tables["grades"],
            given["icat"][["category"]].assign(stock="ARC", age="*", grade_share=given["icat"].value),
        ]
    )
    for iam, ours in (OF_STOCKS | {"F_i": "total_f", "doth_i": "other_discard_share"}).items():
        if iam in given:
            _put(tables["stocks"], given[iam], ours, [])
    tables["stocks"].loc[0, ["kind", "n"]] = "production", 1.0  # D1
    tables["stocks"].loc[0, "discard_survival"] = 0.0  # as on import: IAM removes the whole catch
    _put(tables["catches"], given["F_fmi"], "f", ["fleet", "metier"])
    _put(tables["catches"], given["d_i"], "discard_share", [])


def _apply_variant(tables, rows):
    homes = [
        ("fleets", OF_FLEETS),
        ("metiers", OF_METIERS),
        ("ages", OF_AGES),
        ("catches", OF_CATCHES),
        ("stocks", OF_STOCKS),
        ("fishing", {"d_i": "discard_share"}),
    ]
    for (_, variable), part in rows.groupby(["entity", "variable"]):
        name, column = next((name, names[variable]) for name, names in homes if variable in names)
        scale = 0.01 if variable in ("cshr_f", "cshr_f_m", "lc_f_m", "lcd_f_m") else 1  # D5
        part = part.assign(value=part.value * scale + 2008 * (variable == "OD_e"))
        _put(tables[name], part, column, [key for key in ("fleet", "metier", "age") if key in tables[name]])


def fishery_of(example, folder):
    """The inputs as IAM used them, where a fault of its own lies in how it reads them."""
    settings, tables = json.loads((folder / "settings.json").read_text()), example.tables
    tables["fleets"]["crew_share"] /= 100  # D5
    tables["metiers"]["metier_crew_share"] /= 100
    tables["categories"] = pd.DataFrame(
        {"stock": ["ARC", "COR", "DAR"], "category": "50", "undersized": 1}
    )  # D18
    for variant in settings["variants"]:
        rows = read(folder.parents[1] / "parsed" / f"variant_{variant}.csv")
        (_make_global if variant == "global" else _apply_variant)(tables, rows)
    for name in ("cohorts", "seasonal_fishing"):
        table = tables.pop(name)
        if settings["ss3_projection"] == "iniFq":
            first = table.filter(like="reference_")
            tables[name] = table.drop(columns=list(first)).assign(
                **first.rename(columns=lambda x: x[len("reference_") :])
            )
    if curve := settings.get("recruitment", {}).get("COR"):
        tables["stocks"]["recruitment"] = np.where(
            tables["stocks"].stock == "COR", curve["model"].lower(), ""
        )
        for letter in "abc":
            tables["stocks"].loc[1, f"recruitment_{letter}"] = curve[letter] or np.nan
    return example.replace(
        crew_pay=CREW_PAY[settings["crew_pay_mode"]], discount_rate=settings["discount_rate"], **tables
    )


def _actions(folder):
    for row in read(folder / "scenario.csv").to_dict("records"):
        index = {key: row[key] for key in ("fleet", "metier", "age", "category") if isinstance(row[key], str)}
        index |= {} if row["entity"] == "Fleet" else {"stock": row["entity"]}
        index |= {"season": 2} if row["variable"] == "Ni0_S2M2" else {}
        when = {"compound": True} if np.isnan(row["year"]) else {"year": int(row["year"])}
        yield Change(
            CHANGEABLE[row["variable"].removesuffix("_S2M2")],
            **index,
            **when,
            **{row["operation"]: row["value"]},
        )


def _as_iam_treats_missing_discards(shared):
    """D15: IAM's catch of all species lacks some landings, and it loses landed discards of unknown size."""
    folder, cell = shared / "iam" / "runs" / "landing_obligation", ["fleet", "metier", "year"]
    species = read(folder / "species_fleet_metier.csv.gz").fillna(0)
    theirs = read(folder / "fleet_metier.csv.gz").set_index(cell).YTOT_fm
    lacking = (species.L + species.D - species.Y).groupby([species[key] for key in cell]).sum()
    for (fleet, metier, year), share in (theirs / (theirs + lacking)).items():
        yield Change(
            "total_exemption", multiply=share, fleet=fleet, metier=metier, year=year + 1, until=year + 1
        )
    for stock, fleet, metier in unsized_discards(shared):
        yield Change("exemption", set=1, stock=stock, fleet=fleet, metier=metier)


def unsized_discards(shared):
    inputs = read(shared / "iam" / "parsed" / "inputs.csv.gz")
    given = inputs[inputs.variable.isin(["d_f_m_e", "dst_f_m_e"])].pivot(
        index=["entity", "fleet", "metier"], columns="variable", values="value"
    )
    return given.index[(given.d_f_m_e > 0) & given.dst_f_m_e.isna()]


def scenario_of(shared, folder):
    settings = json.loads((folder / "settings.json").read_text())
    changes = list(_actions(folder)) if settings["scenario"] else []
    changes += list(_as_iam_treats_missing_discards(shared)) if "obligation" in settings["variants"] else []
    if not (rule := settings.get("management")):
        return Scenario(changes=changes)
    goal = rule["target"].lower()
    weights = read(folder / "weights.csv").dropna().groupby("fleet")
    target = Target(
        rule["stock"],
        on="landings",
        form=rule["form"],
        other_weight=rule["other_weight"],
        cumulative=not rule["reset_step"],
        control="vessels" if rule["control"] == "vessels" else "time-at-sea",
        weights={fleet: dict(zip(rows.metier, rows.value, strict=True)) for fleet, rows in weights},
        **{goal: {int(year): x for year, x in zip(YEARS, rule[goal], strict=True) if x is not None}},
    )
    return Scenario(changes=changes, target=target)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class GivenMultipliers(Targets):
    multipliers: np.ndarray

    def solve(self, year, aim):
        return self.multipliers[year.t], aim.value, np.False_


def with_multipliers(model, folder):
    multipliers = read(folder / "mu.csv").set_index("year").mu.reindex(YEARS).fillna(0).to_numpy()
    own = {one.name: getattr(model.manager, one.name) for one in fields(Targets)}
    return replace(model, manager=GivenMultipliers(**own, multipliers=multipliers))
