import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fisheries import NET, NUMBERS, TRAWL, small, tables
from hypothesis import given
from hypothesis import strategies as st
from paths import ROOT, SAMPLES

import jaxfish
from jaxfish import Change, InputError, Scenario, Target
from jaxfish.fishery._inputs import INPUTS
from jaxfish.fishery._outputs import OUTPUTS
from jaxfish.io._examples import fishery_example_path

STARTER = fishery_example_path("starter")


def inputs(fishery):
    return fishery._description.inputs


def same_inputs(one, other):
    assert inputs(one).keys() == inputs(other).keys()
    for key, values in inputs(one).items():
        np.testing.assert_allclose(inputs(other)[key], values, 1e-14, err_msg=str(key))


def edited(tmp_path, name, old, new):
    folder = Path(shutil.copytree(STARTER, tmp_path / "f", dirs_exist_ok=True))
    text = (folder / name).read_text()
    assert old in text
    (folder / name).write_text(text.replace(old, new))
    return folder


@pytest.mark.parametrize("example", ["starter", "mixed"])
def test_init_writes_a_fishery_without_warnings_that_survives_saving(cli, tmp_path, example):
    assert cli("init", tmp_path / "a", "--example", example)[0] == 0
    assert cli("init", tmp_path / "a")[0] == 2
    assert cli("check", tmp_path / "a")[1]["warnings"] == []
    fishery = jaxfish.read_fishery(tmp_path / "a")
    saved = jaxfish.read_fishery(fishery.save(tmp_path / "b"))
    same_inputs(fishery, saved)
    assert saved.scenarios == fishery.scenarios
    assert jaxfish.read_fishery(small().save(tmp_path / "a", overwrite=True)).stocks == ["cod"]


def test_the_sample_of_format_1_opens():
    fishery = jaxfish.read_fishery(SAMPLES / "fishery-1")
    assert inputs(fishery)["sole", "other_f"][2] == pytest.approx(0.03)
    assert fishery.scenarios["recovery"].target.fbar[2028] == 0.25
    assert len(fishery.model(years=3, scenario="dear-fuel").random) == 1


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";")).encode("cp1252"),
        lambda text: ("Our fishery, 2025\n\n" + text.replace("\n", "\r\n\r\n")).encode("utf-16"),
        lambda text: (
            (text.split("\n", 1)[0].upper().replace("_", " ") + "\n" + text.split("\n", 1)[1])
            .replace(",", "\t")
            .encode("utf-8-sig")
        ),
    ],
)
def test_tables_as_people_save_them(tmp_path, respell):
    shutil.copy(STARTER / "fishery.toml", tmp_path)
    for path in STARTER.glob("*.csv"):
        (tmp_path / path.name.title()).write_bytes(respell(path.read_text()))
    same_inputs(jaxfish.read_fishery(STARTER), jaxfish.read_fishery(tmp_path))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("ages.csv", "7500000", "-5", r"ages.csv, row 3, column 'numbers': must be at least 0"),
        ("ages.csv", "7500000", "many", r"row 3, column 'numbers': 'many' is not a number"),
        ("ages.csv", "7500000", "", r"ages.csv, row 3 \(hake, age 2\): numbers is missing"),
        ("ages.csv", "hake,3,", "hake,2,", "no row for age 3"),
        ("ages.csv", "maturity", "maturty", "Did you mean 'maturity'"),
        ("ages.csv", "0.3,0.8,", "0.3,80,", "row 4, column 'maturity': 80 is not a share"),
        ("catches.csv", "netters,gillnet,1300", "netter,gillnet,1300", "row 3: There is no fleet 'netter'"),
        ("catches.csv", "hake,netters", "hake,", "row 3: The fleet is empty"),
        ("prices.csv", "netters", "trawlers", r"row 3, column 'price': repeats .*row 2"),
        ("metiers.csv", "0.7,45000", "0,7,45000", "row 2: has more cells"),
        ("metiers.csv", "38000,0.7", "38000,", "row 3 .*fuel_price is missing"),
        ("stocks.csv", "2500", "", "row 2 .*beverton-holt model needs it"),
        ("stocks.csv", "static,,,,,", "static,,,,,9", "row 3, column 'blim': does not apply"),
        ("fishery.toml", "format_version = 1", "format_version = 3", "later jaxfish"),
        (
            "fishery.toml",
            "fuel_price",
            "fuel_prize",
            "fishery.toml: scenario dear-fuel, change 1: .*'fuel_price'",
        ),
        (
            "fishery.toml",
            'stock = "hake"',
            'stock = "cod"',
            "scenario quota, target: There is no stock 'cod'",
        ),
        ("fishery.toml", "tac = 3000", "tac = ", "not valid TOML.*line 10"),
    ],
)
def test_errors_name_file_row_and_cause(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=message):
        jaxfish.read_fishery(edited(tmp_path, name, old, new))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("metiers.csv", "0.05\n", "5\n", "levy looks like percent"),
        ("fleets.csv", "70000", "1400000", "fleet totals"),
        ("ages.csv", "0.7,0.82", "0.7,0", "row 4 .*catch_weight is 0"),
        ("catches.csv", "2100", "2100000", "times what all fleets land"),
        ("prices.csv", "hake,netters,4.6\n", "", "no price"),
    ],
)
def test_implausible_units_draw_a_warning(tmp_path, name, old, new, message):
    fishery = jaxfish.read_fishery(edited(tmp_path, name, old, new))
    assert re.search(message, " ".join(fishery.warnings))
    assert inputs(fishery)["", "levy"].tolist() == [0.05, 0.05]


@given(
    st.sampled_from(sorted(path.name for path in STARTER.iterdir())),
    st.floats(0, 1),
    st.integers(0, 12),
    st.text('\n,;"*=[]{}#-.e019 a', max_size=6),
)
def test_a_mangled_file_reads_or_gives_a_clear_error(tmp_path, name, where, length, insert):
    text = (STARTER / name).read_text()
    at = int(where * len(text))
    try:
        fishery = jaxfish.read_fishery(edited(tmp_path, name, text, text[:at] + insert + text[at + length :]))
    except InputError as error:
        assert re.search(r"\.csv|\.toml|table", str(error))
    else:
        assert not any(np.isinf(x).any() for x in inputs(fishery).values())


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (lambda: Change("price"), "exactly one"),
        (lambda: Change("trips", multiply=2, age=3), "does not vary by age"),
        (lambda: Change("trips", multiply=2, year=2020), "after the reference year"),
        (lambda: Change("crew_share", multiply=1.5, compound=True), "crew_share to 1.35 in 2023"),
        (lambda: Change("total_f", multiply=2), "only sets up"),
        (lambda: Change("k", multiply=2), "has no k"),
        (lambda: Change("price", multiply={"distribution": "Gamma", "concentration": -1}), "Gamma takes"),
        (lambda: Target("cod", tac=5, ssb=5), "both an ssb"),
        (lambda: Target("cod", tac=5, weights={"C": 1}), "no fleet 'C'"),
    ],
)
def test_a_bad_scenario_is_refused_before_compiling(scenario, message, compilations):
    with pytest.raises(InputError, match=message):
        given = scenario()
        jaxfish.simulate(
            small(),
            years=9,
            scenarios=Scenario(target=given) if isinstance(given, Target) else Scenario(changes=[given]),
        )
    assert "Gamma" in message or not compilations


def test_f_is_shared_by_catch_numbers_or_by_landings():
    given = tables(discard_survival=0)
    total = given["ages"].total_f.to_numpy()
    lived = NUMBERS * (1 - np.exp(-0.2 - total)) / (0.2 + total)
    fishing = given["fishing"].assign(catch_numbers=[*TRAWL * lived, *NET * lived]).drop(columns="f")
    np.testing.assert_allclose(inputs(small(**given | {"fishing": fishing}))["cod", "f"], [TRAWL, NET])
    catches = pd.DataFrame({"stock": "cod", "fleet": ["A", "B"], "landings": [100, 300]})
    shared = inputs(small({"total_landings": 1000}, fishing=None, catches=catches))
    np.testing.assert_allclose(
        [*shared["cod", "f"], shared["cod", "other_f"]], np.outer([0.1, 0.3, 0.6], total)
    )


def test_the_manual_names_every_input_and_output():
    docs = ROOT / "docs"
    folder, outputs = (
        (docs / name).read_text(encoding="utf-8") for name in ("fishery-folder.md", "outputs.md")
    )
    assert not [
        one.column
        for one in INPUTS
        if f"`{one.column.removeprefix('reference_' * ('quarterly' in one.kinds))}`" not in folder
    ]
    names = {name.split(".")[1].removesuffix("_per_vessel").removeprefix("discounted_") for name in OUTPUTS}
    assert not [
        name for name in names if f"`{name}`" not in outputs and f"`{name}_per_vessel`" not in outputs
    ]
