"""Against IAM's importer and its 17 reference runs. D-numbers are the faults in docs/from-iam.md."""

import itertools

import iam_runs
import jax
import numpy as np
import pandas as pd
import pytest
from conftest import slow
from iam_runs import YEARS, read

import jaxfish
from jaxfish.fishery._outputs import AXES, OF_TARGETS, axis_labels, expand
from jaxfish.fishery._replicates import run_without_noise
from jaxfish.io.iam import _names as names

RUNS = [
    "status_quo",
    "scenario",
    "fbar_target",
    "tac_target",
    "tac_vessels_additive",
    "fbar_quarterly",
    "recruit_beverton_holt",
    "recruit_hockey_stick",
    "recruit_ricker",
    "recruit_shepherd",
    "discards",
    "landing_obligation",
    "crew_pay_0",
    "crew_pay_2",
    "crew_pay_3",
    "crew_pay_4",
    "global_stock",
]
ALWAYS_RUN = ("scenario", "landing_obligation")
CELL = ["fleet", "metier"]
PLUS_GROUPS = {"ARC": "20", "COR": "8", "DAR": "15"}


@pytest.fixture(scope="module")
def example(shared):
    source = shared / "iam" / "source"
    return jaxfish.import_iam(
        source / "inputFile.xlsx",
        fleets=source / "fleets",
        quarterly={"DAR": source / "ss3"},
        first_year=2009,
    )


def frames(model, groups):
    with jax.enable_x64(True):
        found = run_without_noise(model, outputs=expand([*groups, *OF_TARGETS]))
    tables = {}
    for group in groups:
        labels = axis_labels(model.layout, group)
        rows = [
            (year, *(str(x) for one in rest for x in np.ravel(one)))
            for year, *rest in itertools.product(YEARS, *labels.values())
        ]
        index = pd.MultiIndex.from_tuples(
            rows, names=["year", *(x for axis in labels for x in (CELL if axis == "cell" else [axis]))]
        )
        tables[group] = pd.DataFrame(
            {name.split(".")[1]: np.ravel(x) for name, x in found.items() if name.startswith(group)}, index
        )
    return tables


def beside(ours, path):
    """IAM's table and ours, row for row."""
    theirs = read(path).rename(columns={"species": "stock"})
    if "season" in theirs:
        theirs = theirs.astype({"season": str, "morph": str}).assign(stock="DAR")
    if "age" in theirs:
        theirs = theirs[theirs.age != "all"]
        theirs["age"] = theirs.age.where(theirs.age != "+gp", theirs.stock.map(PLUS_GROUPS))
    theirs = theirs.set_index(ours.index.names)
    return ours.loc[theirs.index], theirs


def agree(ours, expected, tolerance):
    """Wherever IAM has a number. A difference of large terms is judged on the scale of its column."""
    for name, values in expected.items():
        known = np.isfinite(values.to_numpy(float))
        floor = 1e-4 * np.abs(values[known]).max() if known.any() else 0
        np.testing.assert_allclose(
            ours[name][known], values[known], tolerance, tolerance * floor + 1e-15, err_msg=name
        )


def check_biology(found, folder, tolerance):
    ours, iam = beside(found["stocks"], folder / "stock.csv")
    if folder.name == "global_stock":  # IAM takes from Fbar the fifth of the discards that survive
        stocks, fbar = ours.xs("ARC", level="stock"), iam.index.get_level_values("stock") == "ARC"
        iam.loc[fbar, "Fbar"] += (0.2 * stocks.discards / stocks.biomass).to_numpy()
    annual = iam.R.where(iam.index.get_level_values("stock") != "DAR")
    agree(
        ours,
        {
            "ssb": iam.SSB,
            "biomass": iam.B,
            "fbar": iam.Fbar,
            "landings": iam.L_et,
            "catch": iam.Y_et,
            "recruits": annual,
        },
        tolerance,
    )

    def individuals(x):
        return x * np.where(x.index.get_level_values("stock") == "DAR", 1000, 1)

    files = {
        "ages": (
            "stock_age",
            lambda x: {
                "numbers": individuals(x.N),
                "z": x.Z,
                "other_f": x.Fothi,
                "catch_numbers": individuals(x.Ctot),
                "catch": x.Ytot,
                "landings": x.Ltot,
            },
        ),
        "fishing": (
            "stock_fleet_metier_age",
            lambda x: {
                "f": x.F,
                "lethal_f": x.Fr,
                "catch_numbers": individuals(x.C),
                "landings": x.L + x.LD,
                "discards": x.D - x.LD,
                "landed_discards": x.LD,
            },
        ),
        "categories": (
            "stock_fleet_metier_category",
            lambda x: {"landings": x.L + x.LD, "landed_discards": x.LD, "price": x.P},
        ),
        "cohorts": ("ss3_season_morph_age", lambda x: {"numbers": individuals(x.N), "z": x.Z}),
    }
    for group in set(files) & set(found):
        ours, iam = beside(found[group], folder / f"{files[group][0]}.csv.gz")
        agree(ours, files[group][1](iam), tolerance)


def check_metiers(found, folder, unsized, tolerance):
    ours, iam = beside(found["metiers"], folder / "fleet_metier.csv.gz")
    stale_hours = (
        iam.effort1_f_m.loc[2009].reindex(iam.index.droplevel("year")).to_numpy() / iam.effort1_f_m
    )  # D16
    expected = {
        "vessels": iam.nbv_f_m,
        "trips_per_vessel": iam.effort1_f_m,
        "effort": iam.nbv_f_m * iam.effort1_f_m * iam.effort2_f_m,
        "revenue": iam.GVLtot_f_m,
        "revenue_per_vessel": iam.GVLav_f_m,
        "net_revenue_per_vessel": iam.NGVLav_f_m,
        "sorting_rate": iam.ET_f_m,
        "return_to_share_per_vessel": iam.rtbs_f_m,
        "crew_pay_per_vessel": iam.cshrT_f_m,
        "crew_size": iam.cnb_f_m * stale_hours * ours.landings / (ours.landings + 0.001),  # D24
    }
    agree(ours, expected, tolerance)
    if "catches" not in found:
        return
    catches, species = beside(found["catches"], folder / "species_fleet_metier.csv.gz")
    species = species.fillna(0)
    landed = species.LD.mask(species.index.droplevel("year").isin(unsized), 0)  # D15
    expected = {
        "catch": species.L + species.D,
        "landings": species.L + landed,
        "landed_discards": landed,
        "revenue": species.GVLcom + species.GVLst,
        "undersized_revenue": species.GVLst,
    }
    agree(catches, expected, tolerance)
    is_counted = (species.index.get_level_values("stock") != "ARC") | (folder.name != "global_stock")
    lacking = (species.L + species.D - species.Y * is_counted).groupby(["year", *CELL]).sum()
    agree(ours, {"catch": iam.YTOT_fm + lacking.reindex(iam.index)}, tolerance)


def check_fleets(found, folder, fishery, mode, tolerance):
    ours, iam = beside(found["fleets"], folder / "fleet.csv.gz")
    fleet, cells = fishery.tables["fleets"].set_index("fleet"), fishery.tables["metiers"].set_index(CELL)

    def each_year(by_fleet):
        return pd.Series(by_fleet.reindex(iam.index.get_level_values("fleet")).to_numpy(), iam.index)

    def summed(by_cell):
        return by_cell.groupby([name for name in by_cell.index.names if name != "metier"]).sum()

    given, metiers = fleet.apply(each_year), found["metiers"]
    iam_hours = each_year((iam.effort1_f * iam.effort2_f).loc[2009])  # D16
    guard = each_year(summed(0.001 / metiers.sorting_rate.loc[2009])) / iam.nbv_f  # D24
    person_hours = iam.cnb_f * iam_hours - guard
    effort = summed(metiers.effort).reindex(iam.index) / iam.nbv_f
    crew = person_hours / effort
    costs = cells.fuel_cost + cells.other_variable_cost
    iam_return = each_year(
        summed(cells.reference_revenue * cells.vessels * (1 - 100 * cells.levy) - costs) / fleet.vessels
    )
    right_return = each_year(
        summed((cells.reference_revenue * (1 - cells.levy) - costs) * cells.vessels) / fleet.vessels
    )  # D2
    extra = each_year(iam.rtbs_f.loc[2009]) * (
        crew / each_year(crew.loc[2009]) - iam.cnb_f / each_year(iam.cnb_f.loc[2009])
    )
    pay = iam.cshrT_f * (100 if mode == 2 else 1)  # D6
    pay += extra * {0: given.crew_share, 3: given.crew_share, 4: given.personnel_cost / iam_return}.get(
        mode, 0
    )
    pay *= iam_return / right_return if mode in (2, 4) else 1
    personnel = (
        pay
        if mode in (2, 4)
        else pay + iam.ccw_f - iam.cshrT_f + given.crew_share * (iam_return - right_return)
    )
    saved, raised = iam.ccw_f - personnel, pay - iam.cshrT_f
    surplus, gross = iam.cs_f + raised + given.minimum_wage * guard, iam.gp_f + saved
    discount, revenue = 1.04 ** (2009 - iam.index.get_level_values("year")), iam.GVLav_f
    iam_fixed = iam.BER_f * iam.rtbs_f / iam.GVLtot_f
    cover = iam.rtbs_f / (iam_fixed + given.repair_cost + given.gear_cost)  # D4
    margin = (iam.np_f + saved) / revenue
    usual = margin.groupby("fleet").transform(lambda x: x.shift().rolling(5).mean())
    trend = (margin - usual) / usual.abs()  # D21
    per_vessel = {
        "effort": effort if folder.name == "scenario" else iam.effort1_f * iam.effort2_f,
        "revenue": revenue,
        "return_to_share": iam.rtbs_f,
        "gross_value_added": iam.gva_f,
        "crew_pay": pay,
        "net_crew_pay": iam.ncshr_f + raised,
        "labour_opportunity_cost": iam.ocl_f - given.minimum_wage * guard,
        "crew_surplus": surplus,
        "personnel_cost": personnel,
        "gross_profit": gross,
        "net_profit": iam.np_f + saved,
        "profit_after_depreciation": iam.ncf_f + saved,
        "break_even_revenue": (revenue / cover).where(cover > 0.01),
        "net_revenue": summed(metiers.net_revenue_per_vessel * metiers.vessels).reindex(iam.index)
        / iam.nbv_f,  # D19
        "discounted_return_to_share": iam.rtbsAct_f,
        "discounted_gross_value_added": iam.gvaAct_f,
        "discounted_crew_surplus": iam.csAct_f + (surplus - iam.cs_f) * discount,
        "discounted_gross_profit": iam.gpAct_f + saved * discount,
    }
    expected = {f"{name}_per_vessel": x for name, x in per_vessel.items()} | {
        "vessels": iam.nbv_f,
        "revenue": iam.GVLtot_f,
        "crew_size": crew,
        "crew_surplus": surplus * iam.nbv_f,
        "value_added_margin": iam.gvamargin_f,
        "value_added_per_fte": iam.gva_FTE_f,
        "personnel_cost_per_person": personnel / crew,
        "gross_wage": pay / crew,
        "net_wage": (iam.ncshr_f + raised) / crew,
        "gross_wage_per_fte": iam.wageg_FTE_f * pay / iam.cshrT_f,
        "gross_wage_per_hour": pay / person_hours,
        "gross_profit_margin": iam.gpmargin_f + saved / revenue,
        "net_profit_margin": margin,
        "profitability_class": 1 * (margin > 0.1) - (margin < 0),
        "margin_trend_class": np.sign(trend) * (trend.abs() > 0.05),
        "gross_profit": iam.ssTot_f + saved * iam.nbv_f,
        "producer_surplus": (surplus + gross) * iam.nbv_f,
        "discounted_producer_surplus": (surplus + gross) * iam.nbv_f * discount,
        "revenue_over_break_even": cover,
        "state_surplus": summed(metiers.revenue - metiers.net_revenue_per_vessel * metiers.vessels)
        .reindex(iam.index)
        .where(lambda x: x > 1),  # D22
        "fuel_per_tonne": iam.fuelEff_f * each_year(ours.landings.loc[2009]) / ours.landings,  # D23
        "fuel_per_value_added": iam.ratio_fvol_gva_f,
        "gross_profit_over_value_added": gross / iam.gva_f,
        "revenue_over_capital": iam.ratio_GVL_K_f,
        "gross_profit_over_capital": iam.ratio_gp_K_f + saved / given.capital,
        "return_on_fixed_assets": iam.RoFTA_f + saved / given.capital,
        "return_on_investment": iam.ROI_f + saved / given.investment,
        "net_profit_over_capital": iam.ratio_np_K_f + saved / given.capital,
        "revenue_per_person_effort": iam.ratio_GVL_cnb_ue_f
        * iam.cnb_f
        * iam.effort1_f
        * iam.effort2_f
        / (crew * effort),
    }
    agree(ours, expected, tolerance)
    assert ours.net_wage.isna().equals(iam.wagen_f.isna())


@pytest.mark.parametrize("run", [run if run in ALWAYS_RUN else slow(run) for run in RUNS])
def test_reference_run(shared, example, run):
    folder = shared / "iam" / "runs" / run
    fishery = iam_runs.fishery_of(example, folder)
    model = fishery.model(years=12, scenario=iam_runs.scenario_of(shared, folder))
    files = {
        "ages": "stock_age",
        "catches": "species_fleet_metier",
        "fishing": "stock_fleet_metier_age",
        "categories": "stock_fleet_metier_category",
        "cohorts": "ss3_season_morph_age",
    }
    groups = [
        group
        for group in list(AXES)[:-1]
        if group not in files or (folder / f"{files[group]}.csv.gz").exists()
    ]
    ways = (
        [(model, 1e-9)]
        if model.manager is None
        else [(iam_runs.with_multipliers(model, folder), 1e-9), (model, 1e-4)]
    )
    for one, tolerance in ways:
        found = frames(one, groups)
        check_biology(found, folder, tolerance)
        if "ages" in groups:
            check_metiers(found, folder, iam_runs.unsized_discards(shared), tolerance)
        check_fleets(found, folder, fishery, int(run[-1]) if run.startswith("crew") else 1, tolerance)
    aimed = found["stocks"].dropna(subset="target")
    np.testing.assert_allclose(aimed.target_achieved, aimed.target, 1e-10)


def test_the_import_matches_iams_own(shared, example):
    parsed, tables = shared / "iam" / "parsed", example.tables
    inputs = read(parsed / "inputs.csv.gz").rename(columns={"entity": "stock"})
    homes = {
        "fleets": names.OF_FLEETS,
        "metiers": names.OF_METIERS,
        "ages": names.OF_AGES | {"F_i": "total_f"},
        "catches": names.OF_CATCHES | names.OF_STATIC_CATCHES,
        "fishing": {"F_fmi": "f", "d_i": "discard_share"},
        "grades": {"icat": "grade_share"},
        "prices": {"P_fmce": "price", "P_fme": "price"},
        "stocks": {"sr": "discard_survival", "theta_e": "discard_price_ratio"},
    }
    compared = 0
    for table, columns in homes.items():
        for iam, rows in inputs[inputs.variable.isin(list(columns))].groupby("variable"):
            keys = [
                key
                for key in ("stock", *CELL, "age", "category")
                if key in tables[table] and rows[key].notna().all()
            ]
            both = rows.merge(tables[table], how="left", on=keys)
            np.testing.assert_allclose(both[columns[iam]].fillna(0), both.value, 1e-12, 1e-18, err_msg=iam)
            compared += len(both)
    assert compared > 5000
    others = (
        read(parsed / "ss3_other_fleets.csv").astype({"season": str, "morph": str}).merge(tables["cohorts"])
    )
    for iam, ours in {
        "Fothi": "other_f",
        "FLWothi": "other_landings_rate",
        "iniFDWothi": "reference_other_discards_rate",
    }.items():
        np.testing.assert_allclose(others[ours], others[iam], 1e-10, 1e-15)
    order = read(parsed / "dimensions.csv").groupby("dimension").label.agg(list)
    assert (example.fleets, example.stocks) == (order["fleet"], order["stock"] + order["static_species"])
    history = tables["recruits"]
    assert sorted(history.recruits.repeat(history.weight.astype(int))) == sorted(
        read(parsed / "recruitment_history.csv").value
    )
    assert any("fleet totals" in note for note in example.warnings)


@pytest.mark.slow
def test_the_command_line_gives_iams_numbers(shared, example, cli, tmp_path):
    code, found = cli(
        "simulate", example.save(tmp_path / "iam"), "--years", 12, "--target", "COR:fbar=0.38", "--from", 2011
    )
    iam = read(shared / "iam" / "runs" / "fbar_target" / "stock.csv").query("stock == 'COR'")
    assert (code, found["years"]) == (0, YEARS.tolist())
    assert found["stocks"]["COR"]["ssb"][:4] == pytest.approx(iam.SSB[:4].tolist(), rel=1e-5)
