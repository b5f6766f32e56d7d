import re

import pytest
from loop_cases import Truth, fishery_of
from paths import ROOT
from repeating import assert_command_repeats

from jaxfish import InputError, Procedure
from jaxfish.cli import _parser
from jaxfish.cli._procedures import COMMAND

COD = Truth()
HISTORY = COD.history(survey=(0.01, 0))
SETTINGS = """
example = "starter"
years = 5
quotas = { max_effort = 2, year = 2028 }

[procedures.slow]
kind = "index"
every = 3
lag = 2

[procedures.steady]
kind = "constant-catch"
max_change = 0.1

[procedures.half]
kind = "constant-catch"
multiplier = 0.5
"""


def settings_of(*flags):
    return COMMAND.settings(_parser().parse_args(["procedures", *map(str, flags)]))


def test_flags_overrule_the_files_options_where_they_can_be_used(write):
    settings = settings_of("--settings", write(SETTINGS, "loop.toml"), "--every", 2, "--from", 2029)
    assert settings.procedures == {
        "slow": Procedure("index", every=2, lag=2),
        "steady": Procedure("constant-catch", every=2, max_change=0.1),
        "half": Procedure("constant-catch", multiplier=0.5),
    }
    assert settings.quotas == {"max_effort": 2, "year": 2029}


def test_the_flag_of_a_kind_picks_the_files_procedures_with_their_options(write):
    kinds = ("--procedure", "production-model", "--procedure", "index")
    assert settings_of("--settings", write(SETTINGS, "loop.toml"), *kinds).procedures == {
        "production-model": Procedure("production-model"),
        "slow": Procedure("index", every=3, lag=2),
    }


def test_the_manuals_settings_file_gives_its_two_procedures(write, tmp_path):
    page = (ROOT / "docs" / "mixed-fisheries.md").read_text(encoding="utf-8")
    (text,) = re.findall(r"^```toml\n(.*?)^```", page, re.M | re.S)
    (tmp_path / "halibut").mkdir()
    assert settings_of("--settings", write(text, "loop.toml"), "--lag", 2).procedures == {
        "yearly": Procedure("index", lag=2),
        "steady": Procedure("index", every=3, lag=2, max_change=0.15),
    }


def test_two_procedures_cannot_come_to_share_a_name(write):
    file = write(
        SETTINGS.replace("procedures.half", "procedures.index").replace('"index"', '"production-model"')
    )
    with pytest.raises(InputError, match="gives the name index to another kind"):
        settings_of("--settings", file, "--procedure", "index", "--procedure", "constant-catch")


def test_a_fault_in_a_table_names_the_file_and_the_procedure(write):
    file = write(SETTINGS.replace("every = 3", "every = 0"), "loop.toml")
    with pytest.raises(InputError, match=r"loop\.toml, line \d+: procedure slow: every must be"):
        settings_of("--settings", file)


def test_an_option_outside_its_table_is_told_where_to_go(write):
    with pytest.raises(InputError, match=r"every is an option of one procedure\. Put it in a table"):
        settings_of("--settings", write("every = 2" + SETTINGS, "loop.toml"))


def test_the_cap_on_a_fits_effort_repeats_as_it_was_given(cli, tmp_path):
    """On a fit, a max_effort of 5 that is typed differs from the default, which stops at an F."""
    cli("fit", "--example", "hake", "--out", tmp_path / "fit")
    greedy = ("--procedure", "constant-catch", "--multiplier", 10, "--years", 6, "--replicates", 0)
    _, found = cli("procedures", tmp_path / "fit", *greedy, "--max-effort", 5, "--out", tmp_path / "out")
    (fbar,) = (stock["fbar"] for stock in found["stocks"].values())
    assert fbar[1] == pytest.approx(5 * fbar[0])
    assert_command_repeats(cli, "procedures", tmp_path / "out")


def test_a_flag_that_no_chosen_procedure_uses_is_named(cli, tmp_path):
    folder = fishery_of(COD).save(tmp_path / "fishery")
    HISTORY.to_csv(tmp_path / "cod.csv", index=False)
    common = ("procedures", folder, "--years", 6, "--replicates", 0, "--history", f"cod={tmp_path}/cod.csv")
    _, alone = cli(*common, "--lag", 2, "--procedure", "constant-catch")
    _, beside = cli(*common, "--lag", 2, "--procedure", "constant-catch", "--procedure", "index")
    assert "lag is not used" in " ".join(alone["warnings"])
    assert "history is not used" in " ".join(alone["warnings"])
    assert "not used" not in " ".join(beside["warnings"])


@pytest.mark.slow
def test_procedures_run_on_a_mixed_fishery(cli):
    options = ("--years", 16, "--from", 2036, "--replicates", 100, "--max-change", 0.2)
    code, found = cli("procedures", "--example", "mixed", *options)
    assert code == 0 and len(found["procedures"]) == 9
    assert all(row["mean_catch"] > 0 for row in found["procedures"])
    assert found["quotas"]["longliners"]["choke_stock"][-1] == "hake"
