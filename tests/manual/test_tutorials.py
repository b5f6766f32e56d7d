"""The tutorials run as notebooks, and what their text says is what their code gives."""

import contextlib
import re
from types import SimpleNamespace

import jax
import jupytext
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpyro.diagnostics import summary
from paths import ROOT

import jaxfish

NUMBER = r"\d[\d,]*(?:\.\d+)?"


class Tutorial:
    """A page that has been run. `made` holds its variables."""

    def __init__(self, name, folder):
        self.cells = jupytext.read(ROOT / "docs" / f"tutorial-{name}.md").cells
        self.prose = "\n".join(cell.source for cell in self.cells if cell.cell_type == "markdown")
        self.folder = folder
        variables = {}
        was_float64 = jax.config.jax_enable_x64
        try:
            with contextlib.chdir(folder):
                for cell in self.cells:
                    if cell.cell_type == "code":
                        exec(cell.source, variables)
        finally:
            jax.config.update("jax_enable_x64", was_float64)
            plt.close("all")
        self.made = SimpleNamespace(**variables)

    def says(self, phrase, *values, rel=0.002):
        """The text has `phrase`, and the numbers where it has # are `values`."""
        pattern = re.escape(phrase).replace(r"\#", f"({NUMBER})")
        found = re.search(pattern, " ".join(self.prose.split()))
        assert found, phrase
        quoted = [float(number.replace(",", "")) for number in found.groups()]
        assert [float(value) for value in values] == pytest.approx(quoted, rel=rel), phrase

    def quoted_warnings(self):
        return re.findall(r"^> (.*)", self.prose, re.M)


@pytest.fixture(scope="module")
def advice(tmp_path_factory):
    return Tutorial("advice", tmp_path_factory.mktemp("advice"))


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return Tutorial("plan", tmp_path_factory.mktemp("plan"))


@pytest.fixture(scope="module")
def own_model(tmp_path_factory):
    return Tutorial("own-model", tmp_path_factory.mktemp("own_model"))


@pytest.mark.parametrize("name", ["advice", "plan", "own_model"])
def test_a_tutorial_uses_public_names_and_shows_the_figures_that_it_draws(name, request):
    tutorial = request.getfixturevalue(name)
    code = [cell.source for cell in tutorial.cells if cell.cell_type == "code"]
    assert not re.search(r"[. ]_\w", "\n".join(code))
    drawn = [name for name, value in vars(tutorial.made).items() if isinstance(value, Figure)]
    shown = re.findall(r"\(pictures/tutorial-(.*)\.png\)", tutorial.prose)
    assert drawn and shown == [name.replace("_", "-") for name in drawn]


def test_the_first_fit_is_as_told(advice):
    hake = advice.made.hake
    msy = advice.made.first.reference_points.estimate["deterministic", "msy"]
    advice.says("an MSY of #", msy)
    above = hake.years[hake.catch > msy]
    advice.says("above MSY from # to #", above[0], above[-1], rel=0)
    assert len(above) == above[-1] - above[0] + 1
    (index,) = hake.indices.values()
    assert index[2] / index[0] == pytest.approx(0.5, abs=0.02)  # "the index halved in two years"


def test_the_assessment_is_as_told(advice):
    result = advice.made.result
    record = result.to_dict()
    advice.says("In 1988 it is about #", result.stock_status.estimate["b_over_bmsy"], rel=0.04)
    advice.says("about #% of them are in the green", 100 * record["kobe"]["green"], rel=0.015)
    advice.says("a catch of about # in", record["advice"]["catch"], rel=0.03)
    advice.says("in #. It is for the year after next", record["advice"]["year"], rel=0)
    assert result.tables["checklist"].passed.tolist() == [True] * 7
    widths = jaxfish.diagnostics.prior_posterior(result).width_ratio
    assert widths["msy"] < 0.25 and widths["process_sd"] > 0.6
    assert jaxfish.load(advice.folder / "hake").to_dict() == record


def test_the_warning_and_the_other_prior_are_as_told(advice):
    result = advice.made.result
    other = advice.made.other
    assert result.warnings == advice.quoted_warnings()
    advice.says("The fit puts it at #", result.parameters.estimate["initial_depletion"], rel=0.03)
    advice.says("B/Bmsy falls to about #", other.stock_status.estimate["b_over_bmsy"], rel=0.05)
    advice.says("the advice to about #", other.to_dict()["advice"]["catch"], rel=0.04)
    assert any(warning.startswith("Least squares puts B/Bmsy") for warning in other.warnings)


def test_the_fisherys_warnings_are_as_told(plan):
    made = plan.made
    of_crew, of_target = plan.quoted_warnings()
    of_fit, *of_inputs = made.fishery.warnings
    assert "initial_depletion" in of_fit and of_fit in made.best.warnings
    assert len(of_inputs) == 2 and of_crew in of_inputs[1]
    (new,) = set(made.runs.warnings) - set(made.fishery.warnings)
    assert new.startswith(f"TAC: {of_target}")
    plan.says("of the # t caught in 1988", 1000 * made.fit.data.catch[-1])


def test_the_fishery_can_be_saved_with_its_fit(plan):
    folder = plan.made.fishery.save(plan.folder / "hake_fishery")
    assert "hake: production, from a fit" in jaxfish.read_fishery(folder).summary()


def test_the_three_policies_are_as_told(plan):
    runs = plan.made.runs
    landings = runs["stocks"].landings.sel(stock="hake", year=slice(1989, None)).mean("year")
    plan.says("and lands about # t a year", landings.sel(scenario="status quo"), rel=0.03)
    plan.says("lands more, about # t a year", landings.sel(scenario="Fmsy"), rel=0.03)
    risk = runs.to_dict()["scenarios"]["TAC"]["risks"]["hake"]["prob3"]
    plan.says("nearly #% of the replicates", 100 * risk, rel=0.12)
    profit = runs["fleets"].gross_profit.sum("fleet")
    gain = profit.sel(scenario="Fmsy") - profit.sel(scenario="status quo")
    assert (gain.sel(year=slice(1990, 1992)) > 0).all() and (gain.sel(year=slice(1998, None)) < 0).all()


def test_the_best_plan_is_as_told(plan):
    record = plan.made.best.to_dict()
    assert record["status"] == "ok"
    ratio = {key: record["performance"][key] / record["baseline"][key] for key in ("mean_catch", "objective")}
    plan.says("catches about #% less", 100 * (1 - ratio["mean_catch"]), rel=0.25)
    plan.says("earns about #% more", 100 * (ratio["objective"] - 1), rel=0.25)
    effort = np.array(record["effort"])
    assert effort[4] > effort[9] > 1 and effort[-1] == pytest.approx(1.5)
    prices = {row["constraint"]: row["shadow_price"] for row in record["constraints"]}
    assert prices["prob3"] == 0 and "final_ssb" in prices


def test_the_hand_written_fit_is_jaxfishs(own_model):
    made = own_model.made
    assert jaxfish.Status(int(made.too_small.status)).name == "COLLAPSED"
    assert [made.r, made.k] == pytest.approx(made.built_in.parameters.estimate[["r", "k"]].tolist(), rel=1e-4)
    own_model.says("Both give r = # and k = #", made.r, made.k)
    own_model.says("The robust fit has r = # and k = #", made.robust_r, made.robust_k)


def test_the_cost_of_a_tonne_is_as_told(own_model):
    made = own_model.made
    cost = dict(zip(made.hake.years, np.asarray(made.cost), strict=True))
    assert cost[1988] == pytest.approx(1)
    own_model.says("in 1965 costs only #", cost[1965], rel=0.1)
    own_model.says("in 1972 costs #", cost[1972], rel=0.02)
    assert int((made.built_in.series.b_over_bmsy.sel(bound="estimate") < 1).sum()) in (10, 11)  # "a decade"


def test_the_numpyro_model_is_as_told(own_model):
    mcmc = own_model.made.mcmc
    quantiles = np.quantile(np.asarray(own_model.made.draws["msy"]), [0.5, 0.025, 0.975])
    own_model.says("about #, with a 95% interval of about # to #", *quantiles, rel=0.02)
    checks = summary(jax.tree.map(np.asarray, mcmc.get_samples(group_by_chain=True))).values()
    assert all(check["r_hat"] <= 1.01 and check["n_eff"] >= 400 for check in checks)
    assert not np.asarray(mcmc.get_extra_fields()["diverging"]).any()
