"""What settings.toml holds of a fishery, its scenarios and an import, and what it names as not stored."""

import doctest
import inspect
import tomllib

import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from fisheries import FEW, small
from iam_workbooks import iam_workbook
from repeating import assert_same_numbers

import jaxfish
from jaxfish import Change, InputError, Quotas, Scenario, Target
from jaxfish.fishery._model import draw
from jaxfish.io._settings_file import read_settings, settings_writer
from jaxfish.tasks.simulation.simulate import TASK

CUT = Scenario(changes=[Change("trips", fleet=["A"], multiply={2021: 0.9, 2023: 0.8})], description="A cut.")
LANDINGS_AT_AGE = [["v__Y_i", "i__1", 4], ["v__Y_i", "i__+gp", 6]]


def stored(**options):
    """The values and what is not stored, without running anything."""
    return TASK.settings(**{"years": 5} | options).to_file()


def test_a_run_on_a_saved_fishery_repeats_without_its_checkpoint(tmp_path):
    fishery = small()
    fishery.save(tmp_path / "in")
    first = jaxfish.simulate(fishery, years=5, outputs=FEW, scenarios=CUT, checkpoint=tmp_path / "progress")
    out = first.save(tmp_path / "out")
    entries = tomllib.loads((out / "settings.toml").read_text())
    assert entries["fishery"] == "../in"
    assert "checkpoint" not in entries
    assert_same_numbers(first, jaxfish.repeat(out))


def test_a_fishery_is_stored_with_its_reading_options_and_only_while_its_files_describe_it(tmp_path):
    assert stored(fishery=jaxfish.read_fishery(example="starter"))[0]["example"] == "starter"
    assert "fishery" in stored(fishery=small())[1]
    folder = small().save(tmp_path / "in")
    opened = jaxfish.read_fishery(folder, decimal="point")
    values, not_stored = stored(fishery=opened)
    assert (values["fishery"], values["decimal"], not_stored) == (folder.resolve(), "point", {})
    assert "fishery" in stored(fishery=opened.replace(discount_rate=0.1))[1]
    prices = folder / "prices.csv"
    prices.write_text(prices.read_text().replace("3.0", "4.0"))
    assert "fishery" in stored(fishery=opened)[1]


@pytest.mark.parametrize(
    "options",
    [
        {"scenarios": {"a b": CUT, "none": Scenario()}},
        {"scenarios": ["status-quo", CUT], "quantiles": [0.9, 0.1], "outputs": "stocks"},
        {"target": Target("cod", tac={2021: 800, 2023: 0}, weights={"A": {"trawl": 2}}, cumulative=False)},
        {
            "target": Quotas(
                tac={"cod": {2022: 500}}, shares={"cod": {"A": 0.5}}, fleets=["A"], undeclared={"A": 1}
            )
        },
    ],
)
def test_scenarios_and_management_come_back_from_the_file_as_they_were(options, tmp_path):
    settings = TASK.settings(example="mixed", years=5, **options)
    settings_writer(TASK.record(settings), tmp_path)(tmp_path / "settings.toml")
    assert TASK.settings.from_values(read_settings(tmp_path).merged(TASK.settings, {})) == settings


def test_a_distribution_is_stored_by_its_numbers_or_else_named():
    def scenario(law):
        return Scenario(changes=[Change("price", multiply=law)])

    values, _ = stored(example="mixed", scenarios=scenario(dist.Uniform(0.5, 1.5)))
    assert values["scenarios"][0]["changes"][0]["multiply"] == {
        "distribution": "Uniform",
        "low": 0.5,
        "high": 1.5,
    }
    assert "scenarios" in stored(example="mixed", scenarios=scenario(dist.TruncatedNormal(1, 1, low=0)))[1]


def test_labels_from_numpy_draw_the_numbers_that_their_file_will(tmp_path):
    law = {"distribution": "LogNormal", "loc": 0, "scale": 0.1}
    fishery = small(changes=[Change("f", fleet=np.str_("A"), age=[np.int64(2)], multiply=law)])
    reopened = jaxfish.read_fishery(fishery.save(tmp_path / "in"))
    first, second = (draw(one.model(years=2), jax.random.key(0)).values[0] for one in (fishery, reopened))
    np.testing.assert_array_equal(first, second)


@pytest.fixture
def imported(cli, tmp_path):
    workbook = iam_workbook(tmp_path / "in.xlsx", LANDINGS_AT_AGE, {})
    options = ("--first-year", 2000, "--crew-pay", "share", "--discount-rate", 0.04)
    assert cli("import-iam", workbook, *options, "--out", tmp_path / "a")[0] == 0
    return tmp_path / "a"


def test_an_import_repeats_file_for_file_and_its_settings_draw_no_warning(imported, cli, tmp_path):
    assert cli("import-iam", "--settings", imported, "--out", tmp_path / "b")[0] == 0
    jaxfish.repeat(imported).save(tmp_path / "c")
    for file in imported.iterdir():
        for again in "bc":
            assert (tmp_path / again / file.name).read_text().split("written_in")[0] == (
                file.read_text().split("written_in")[0]
            )
    assert not [note for note in jaxfish.read_fishery(imported).warnings if "settings" in note]


def test_another_fishery_removes_an_imports_settings_but_not_a_users_own(imported, cli):
    settings = imported / "settings.toml"
    jaxfish.repeat(imported).replace(name="edited").save(imported, overwrite=True)
    assert not settings.exists()
    settings.write_text('example = "mixed"\n')
    assert cli("init", imported, "--overwrite", "--settings", settings)[0] == 0
    assert settings.read_text() == 'example = "mixed"\n'
    assert jaxfish.read_fishery(imported).stocks == jaxfish.read_fishery(example="mixed").stocks


def test_the_example_of_import_iam_runs_given_a_workbook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    iam_workbook(tmp_path / "inputFile.xlsx", LANDINGS_AT_AGE, {})
    text = inspect.getdoc(jaxfish.import_iam).replace("# doctest: +SKIP", "")
    example = doctest.DocTestParser().get_doctest(text, {"jaxfish": jaxfish}, "import_iam", None, None)
    assert tuple(doctest.DocTestRunner().run(example)) == (0, 2)


def test_a_checkpoint_in_a_settings_file_is_refused(write):
    file = write(
        'checkpoint = "."\nyears = 2\nexample = "mixed"\n[jaxfish]\ntask = "simulate"', "settings.toml"
    )
    with pytest.raises(InputError, match="line 1: checkpoint: is no setting"):
        jaxfish.repeat(file)
