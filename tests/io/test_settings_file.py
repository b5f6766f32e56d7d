"""--settings and settings.toml, on `regulate`, whose runs are quick."""

import shutil
import tomllib
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from invented import invented_stock
from paths import SAMPLES
from repeating import assert_command_repeats, assert_same_numbers

import jaxfish
from jaxfish import InputError
from jaxfish._input._settings import options_of
from jaxfish.cli import _COMMANDS, _parser, main
from jaxfish.fishery._scenario import STATUS_QUO
from jaxfish.io._settings_file import read_settings
from jaxfish.tasks._repeat import TASKS, find_task

RUN = {"k": 10, "q": 0.25, "biomass": 3.5, "effort": 1.5, "equilibrium": 5, "horizon": 10}
WRITTEN = "# Réglage\nr = 0.5\n" + "".join(f"{name} = {value}\n" for name, value in RUN.items())
WRITTEN += "weights = [0, 0.5, 0.5]\n"
FROM_FIT = ("--equilibrium", 500, "--weights", "1,1,1", "--horizon", 5, "--effort-bounds", "0:")


@pytest.fixture(scope="module")
def regulated():
    return jaxfish.regulate(r=0.5, weights=(0, 0.5, 0.5), **RUN)


@pytest.fixture(scope="module")
def fit():
    return jaxfish.fit(invented_stock(noise=0.1))


@pytest.mark.parametrize(
    "content",
    [
        WRITTEN.encode(),
        WRITTEN.encode("utf-16"),
        WRITTEN.encode("cp1252"),
        WRITTEN.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        WRITTEN.upper().encode(),
        WRITTEN.replace("[0, 0.5, 0.5]", '"0,0.5,0.5"').encode(),
    ],
    ids=["plain", "utf-16", "cp1252", "windows", "capitals", "as-a-flag"],
)
def test_a_file_gives_the_required_values_however_it_was_saved(cli, write, regulated, content):
    _, found = cli("regulate", "--settings", write(content, "run.toml"))
    assert found["optimal"] == regulated.to_dict()["optimal"]


def test_flags_win(cli, write):
    _, found = cli("regulate", "--settings", write(WRITTEN, "run.toml"), "--equilibrium", 4)
    assert (found["settings"]["equilibrium"], found["settings"]["horizon"]) == (4, 10)


def test_a_result_from_python_repeats_by_the_command_even_after_it_was_reopened(cli, regulated, tmp_path):
    reopened = jaxfish.load(regulated.save(tmp_path / "first"))
    assert_command_repeats(cli, "regulate", reopened.save(tmp_path / "second"))


def test_files_are_found_when_the_project_moves_or_the_settings_alone_do(cli, fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit.save("project/fit")
    _, first = cli("regulate", "--fit", "project/fit", *FROM_FIT, "--out", "project/run")
    shutil.copy("project/run/settings.toml", "copy.toml")
    _, alone = cli("regulate", "--settings", "copy.toml")
    assert str(tmp_path / "project" / "fit") in alone["warnings"].pop()
    assert alone == first
    assert "the file of the original run was read" in jaxfish.repeat("copy.toml").warnings[-1]
    shutil.move("project", "moved")
    assert cli("regulate", "--settings", "moved/run")[1] == first
    assert (
        "copy.toml, line 3: fit: there is no '../fit'"
        in cli("regulate", "--settings", "copy.toml")[1]["message"]
    )
    assert cli("regulate", "--settings", "copy.toml", "--fit", "moved/fit")[1] == first


def test_an_option_added_at_the_end_of_a_written_file_is_not_ignored(cli, regulated, tmp_path):
    file = regulated.save(tmp_path) / "settings.toml"
    file.write_text(file.read_text(encoding="utf-8") + "n = 1\n", encoding="utf-8")
    code, record = cli("regulate", "--settings", file)
    assert code == 2
    assert "n stands under [jaxfish]" in record["message"]


def test_a_value_for_all_is_not_lost_to_a_flag_for_one(cli, write):
    file = write('example = "hake"\ntime_of_year = 0.5\n', "run.toml")
    code, record = cli("check", "--settings", file, "--time-of-year", "index=0.2")
    assert code == 2
    assert "line 2: 0.5 stands for all" in record["message"]
    assert cli("check", "--settings", file, "--time-of-year", "0.2")[0] == 0


def test_a_clash_between_a_flag_and_the_file_names_the_file(cli, write):
    file = write('example = "hake"\nprofile = true\n', "run.toml")
    assert "run.toml" in cli("fit", "--settings", file, "--method", "bayes")[1]["message"]


def test_a_flag_chooses_among_the_scenarios_of_the_file(write):
    scenario = '[scenarios.{}]\nchanges = [{{ input = "trips", multiply = {} }}]\n'
    file = write(
        'example = "starter"\nyears = 2\n' + scenario.format("a", 0.5) + scenario.format("b", 2), "run.toml"
    )
    args = _parser().parse_args(
        ["simulate", "--settings", str(file), "--scenario", "b", "--scenario", STATUS_QUO]
    )
    chosen = args.module.COMMAND.settings(args).scenarios
    assert list(chosen) == ["b", STATUS_QUO]
    assert [len(scenario.changes) for scenario in chosen.values()] == [1, 0]


def test_a_function_is_named_and_never_replaced_by_a_default(cli, tmp_path):
    def logistic(biomass):
        return 0.5 * biomass * (1 - biomass / 10)

    result = jaxfish.regulate(production=logistic, weights=(0, 0.5, 0.5), **RUN)
    folder = result.save(tmp_path / "run")
    stored = tomllib.loads((folder / "settings.toml").read_text())
    assert stored["jaxfish"]["not_stored"] == {"production": "your function logistic"}
    code, found = cli("regulate", "--settings", folder, "--r", 0.5)
    assert code == 2 and "production, which was your function logistic" in found["message"]
    assert_same_numbers(result, jaxfish.repeat(folder, production=logistic))


def test_a_fit_is_named_by_its_folder_only_while_it_lies_there(tmp_path):
    def not_stored(fit):
        result = jaxfish.regulate(fit, equilibrium=500, weights=(1, 1, 1), horizon=5)
        return read_settings(result.save(tmp_path / "run", overwrite=True)).not_stored

    fit = jaxfish.fit(invented_stock(noise=0.1))
    assert list(not_stored(fit)) == ["fit"]
    fit.save(tmp_path / "fit")
    assert not not_stored(fit)
    assert not not_stored(jaxfish.load(tmp_path / "fit"))
    jaxfish.fit(invented_stock(noise=0.2)).save(tmp_path / "fit", overwrite=True)
    assert list(not_stored(fit)) == ["fit"]


def test_a_written_file_may_be_edited_and_run_in_place_but_a_users_own_is_never_replaced(
    cli, write, tmp_path
):
    own = write(WRITTEN, "settings.toml")
    code, found = cli("regulate", "--settings", own, "--out", tmp_path, "--overwrite")
    assert (code, own.read_text(encoding="utf-8")) == (2, WRITTEN) and "is an input" in found["message"]
    cli("regulate", "--settings", own, "--out", tmp_path / "run")
    written = tmp_path / "run" / "settings.toml"
    written.write_text(written.read_text().replace("equilibrium = 5.0", "equilibrium = 4.0"))
    assert cli("regulate", "--settings", written, "--out", written.parent, "--overwrite")[0] == 0
    assert jaxfish.load(written.parent).to_dict()["equilibrium"]["biomass"] == 4


def test_a_result_stored_without_settings_says_so(tmp_path):
    folder = jaxfish.load(SAMPLES / "regulation-1.nc").save(tmp_path / "old")
    with pytest.raises(InputError, match="holds no settings"):
        jaxfish.repeat(folder)


def test_the_sample_of_the_format_runs(regulated):
    assert_same_numbers(regulated, jaxfish.repeat(SAMPLES / "settings-1.toml"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("max_chnge = 2", "line 10: There is no option 'max_chnge'. Did you mean 'max_change'?"),
        ("max_change = -2", "line 10: max_change must be a number above 0"),
        ('effort_bounds = "wide"', "line 10: effort_bounds cannot be 'wide'. It takes LO:HI."),
        ("K = 3", "line 10: k is given twice"),
        ('out = "here"', "Give --out on the command line"),
        ('fit = "C:\\Users\\me"', "Write a Windows path with /"),
        ("[jaxfish]\nformat_version = 2", "from a later jaxfish"),
        ("jaxfish = 1", "[jaxfish] table is damaged"),
    ],
)
def test_a_fault_in_the_file_is_named_with_its_line(cli, write, line, message):
    code, found = cli("regulate", "--settings", write(WRITTEN + line, "run.toml"))
    assert code == 2 and "run.toml" in found["message"] and message in found["message"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("regulate --max-chnge=2", "Did you mean '--max-change'?"),
        ("regulat", "Did you mean 'regulate'?"),
        ("regulate --r 1", "required: --equilibrium, --weights, --horizon"),
        ("regulate --horizon long", "Expected --horizon T; got 'long'."),
    ],
)
def test_a_mistyped_command_line_gets_a_suggestion(cli, command, message):
    code, found = cli(*command.split())
    assert code == 2 and message in found["message"]


@pytest.mark.parametrize("command", _COMMANDS)
def test_every_command_reads_its_settings_file(cli, write, command, capsys, tmp_path):
    destination = ["--out", tmp_path / "fishery"] if command.startswith("import-") else []  # they need one
    code, found = cli(command, "--settings", write("zzz = 1", "run.toml"), *destination)
    assert code == 2 and "run.toml, line 1: There is no option 'zzz'" in found["message"]
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert "--settings FILE" in capsys.readouterr().out


ENTRIES = st.recursive(
    st.booleans()
    | st.integers(-3, 3000)
    | st.floats()
    | st.dates()
    | st.sampled_from(["", "a", "none", "1:2"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["r", "stock", "tac", "kind", "changes"]), inner, max_size=3)
    ),
    max_leaves=5,
)


@pytest.mark.parametrize("task", TASKS)
@given(entry=ENTRIES)
def test_any_entry_is_taken_or_is_a_clear_error(task, entry, tmp_path):
    settings = find_task(task).settings
    empty = tmp_path / "run.toml"
    empty.write_text("")
    file = read_settings(empty)
    for name in options_of(settings):
        file.entries.clear()
        file.entries[name] = entry
        with suppress(InputError):
            assert list(file.merged(settings, {})) == [name]
