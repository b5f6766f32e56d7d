"""Workbooks and R's files. The samples are invented; tests/samples/tables/write.R makes those of R."""

import gzip
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from paths import SAMPLES

import jaxfish
from jaxfish import InputError
from jaxfish.io.sheets._sheet import read_sheet

TABLES = SAMPLES / "tables"
CATCH = [1200.5, 0, 980, 1100, 870, 910]
INDEX = [1.5, np.nan, 0.75, 0.9, 1.1, 1.3]
PLAIN = "year,catch,index\n2001,5,1\n2002,6,2\n"


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("cod.xls", [0.75]),
        ("cod.ods", [0.75]),
        ("typed.rds", [0.75]),
        ("clock.rds", [0.75]),
        ("series.rds", []),
        ("matrix.rds", []),
        ("workspace.RData", []),
    ],
)
def test_each_format_gives_the_same_stock(name, times, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = jaxfish.read(TABLES / name)
    assert data.years.tolist() == list(range(2001, 2007))
    assert data.catch.tolist() == CATCH
    np.testing.assert_array_equal(list(data.indices.values()), [INDEX])
    assert [time for values in data.time_of_year.values() for time in set(values)] == times
    assert not list(tmp_path.iterdir())  # the workspace's function would leave a file


@pytest.mark.parametrize("name", ["cod.xls", "cod.ods"])
def test_letters_and_row_numbers_are_the_spreadsheets_own(name):
    data = jaxfish.read(TABLES / name, year_column="B", catch_column="C", index_column="E")
    assert (2 * data.catch).tolist() == CATCH
    with pytest.raises(InputError, match="sheet Cod, row 5, column 'Date'"):
        jaxfish.read(TABLES / name, catch_column="F")


def test_objects_of_an_r_file_are_chosen_and_joined_like_sheets():
    with pytest.raises(InputError, match=r"cod, ling.*--sheet"):
        jaxfish.read(TABLES / "two.RData")
    assert (jaxfish.read(TABLES / "two.RData", sheet="ling").catch / 2).tolist() == CATCH
    data = jaxfish.read(TABLES / "jabba.rda", sheet=["bet$catch", "bet$cpue", "bet$se"])
    errors = np.where(np.isnan(INDEX), np.nan, 0.2)
    np.testing.assert_array_equal(data.to_frame(), np.transpose([CATCH, INDEX, errors]))


def test_spicts_input_list_is_joined_by_time_and_not_by_position():
    data = jaxfish.read(TABLES / "spict.rds")
    assert data.year_start == 0.5
    assert data.years.tolist() == list(range(2000, 2007))
    expected = {
        "catch": [np.nan, *CATCH],
        "obsI1": [np.nan, *INDEX],
        "obsI2": range(5, 12),
        "obsI1_time": [0.25] * 7,
        "obsI2_time": [0.75] * 7,
    }
    np.testing.assert_equal(data.to_frame().to_dict("list"), {key: list(x) for key, x in expected.items()})
    assert any("dteuler" in note for note in data.warnings)


def test_other_readers_gain_the_formats():
    assert read_sheet(TABLES / "matrix.rds").rows[1].cells == ["2001", 1200.5, 1.5]
    assert read_sheet(TABLES / "cod.ods").rows[-1].cells[1:5] == [2006, 455, 910, 1.3]


def test_small_files_that_expand_hugely_are_refused(write, tmp_path):
    with pytest.raises(InputError, match="past the limit"):
        jaxfish.read(TABLES / "endless.rds")
    with pytest.raises(InputError, match="unpacks to over 20 MB"):
        jaxfish.read(write(gzip.compress(bytes(21_000_000), 1), "big.rds"))
    with zipfile.ZipFile(TABLES / "cod.ods") as small, zipfile.ZipFile(tmp_path / "big.ods", "w") as big:
        for member in small.namelist():
            repeated = b'<table:table-row table:number-rows-repeated="900000">'
            big.writestr(member, small.read(member).replace(b"<table:table-row>", repeated))
    with pytest.raises(InputError, match="past the limit"):
        jaxfish.read(tmp_path / "big.ods")


@pytest.mark.parametrize("name", ["cod.xls", "cod.ods", "series.rds", "typed.rds"])
def test_a_file_cut_short_gives_a_clear_error(write, name):
    content = (TABLES / name).read_bytes()
    with pytest.raises(InputError, match="is not a readable"):
        jaxfish.read(write(content[: len(content) // 2], name))


def test_a_matrix_that_claims_more_cells_than_it_has_is_refused(write):
    shape = bytes([0, 0, 0, 6, 0, 0, 0, 2])
    content = (TABLES / "series.rds").read_bytes()
    assert shape in content
    with pytest.raises(InputError):
        jaxfish.read(write(content.replace(shape, bytes([127, 0, 0, 6, 0, 0, 0, 2])), "series.rds"))


def test_an_option_that_cannot_apply_is_refused_or_named(write):
    with pytest.raises(InputError, match="has no sheets"):
        jaxfish.read(write(PLAIN), sheet="Cod")
    data = jaxfish.read(
        pd.DataFrame({"year": [2001], "catch": [5]}), decimal="comma", encoding="utf-8", time_of_year=0.5
    )
    assert all(flag in " ".join(data.warnings) for flag in ("--decimal", "--encoding", "--time-of-year"))


def test_an_r_session_beside_a_folders_tables_is_named_and_not_read(write, tmp_path):
    write(PLAIN)
    write((TABLES / "two.RData").read_bytes(), "two.RData")
    data = jaxfish.read(tmp_path)
    assert data.catch.tolist() == [5, 6]
    assert "did not read two.RData" in data.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "Invented cod\n1\ncodla.dat\ncodcn.dat\ncodcw.dat\ncodsw.dat\ncodnm.dat\n",
        "Invented catch\n1 2\n2001 2002\n1 2\n1\n10 20\n30 40\n",
        "Invented tuning\n101\nWinter\n2001 2002\n1 1 0 0\n1 2\n1 5 6\n1 7 8\n",
    ],
)
def test_a_lowestoft_file_points_to_vpa(write, text):
    with pytest.raises(InputError, match="jaxfish vpa"):
        jaxfish.read(write(text, "cod.dat"))


def test_reading_loads_no_jax_and_only_the_library_of_its_format():
    script = (
        "import sys, jaxfish\n"
        "jaxfish.read(sys.argv[1])\n"
        "print(*(name for name in ('jax', 'rdata', 'python_calamine') if name in sys.modules))"
    )
    loaded = subprocess.check_output(
        [sys.executable, "-W", "ignore", "-c", script, TABLES / "cod.xls"], text=True
    )
    assert loaded.split() == ["python_calamine"]


def test_rs_missing_integer_is_missing():
    index = np.array([5, -(2**31), 3, 2])
    data = jaxfish.read(pd.DataFrame({"year": range(2001, 2005), "catch": [1, 2, 3, 4], "index": index}))
    np.testing.assert_array_equal(data.indices["index"], [5, np.nan, 3, 2])
