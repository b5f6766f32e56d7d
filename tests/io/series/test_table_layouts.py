"""Tables are found however they are laid out and their numbers written. All numbers are invented."""

import numpy as np
import pandas as pd
import pytest
from agency_tables import (
    CATCH,
    CPUE,
    DISCARDS,
    TRAWL,
    YEAR,
    same,
    table,
)

import jaxfish
from jaxfish import InputError


def test_years_as_columns_are_read_with_their_labels(write):
    years = ",".join(f"[{year}],S" for year in YEAR)
    catches = ",".join(f"{catch},F" for catch in CATCH)
    data = jaxfish.read(write(f"Country,Species,Unit,{years}\nErewhon,Hake,Tonnes - live weight,{catches}\n"))
    assert data.years.tolist() == YEAR.tolist()
    assert data.catch.tolist() == CATCH.tolist()


def test_a_second_table_beside_the_first_keeps_its_own_years(write):
    text = table("Year,Catch,,Yr,Survey", YEAR, CATCH, same(""), YEAR - 2, CPUE) + ",,,2007,3.5\n"
    frame = jaxfish.read(write(text)).to_frame()
    assert frame["catch"].dropna().to_dict() == dict(zip(YEAR, CATCH, strict=True))
    assert frame["Survey"].dropna().to_dict() == dict(zip(YEAR - 2, CPUE, strict=True)) | {2007: 3.5}


def test_a_catch_per_year_of_about_2000_is_no_column_of_years(write):
    catch = 1900 + DISCARDS * 2
    assert jaxfish.read(write(table("year,catch per year", YEAR, catch))).catch.tolist() == catch.tolist()


def test_footnotes_and_failed_formulas_are_read_with_a_warning(write):
    data = jaxfish.read(
        write("cpue,year,catch\n#DIV/0!,2001,10\n2.5,2002*,20 (a)\n#N/A,2003,30\n* Preliminary\n")
    )
    np.testing.assert_array_equal(data.to_frame(), [[10, np.nan], [20, 2.5], [30, np.nan]])
    said = " ".join(data.warnings)
    assert all(cell in said for cell in ("'#DIV/0!'", "'2002*'", "'20 (a)'"))


def test_a_point_that_may_set_off_thousands_is_asked_about(write):
    path = write("year,catch\n2001,1.200\n2002,950\n2003,1.410\n")
    with pytest.raises(InputError, match=r"row 2.*--decimal comma"):
        jaxfish.read(path)
    assert jaxfish.read(path, decimal="comma").catch.tolist() == [1200, 950, 1410]


def test_a_frame_with_two_levels_of_headers_reads_like_a_merged_header():
    columns = {("Landings", "Trawl"): TRAWL, ("Landings", "Total"): CATCH, ("CPUE", "Trawl"): CPUE}
    frame = jaxfish.read(pd.DataFrame(columns, index=YEAR)).to_frame()
    np.testing.assert_array_equal(frame, np.transpose([CATCH, CPUE]))
