import contextlib
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxfish
from jaxfish import InputError
from jaxfish.io.sheets._headers import role_of

CLEAN = "year,catch,index\n2001,1200.5,1.5\n2002,0,\n2003,980,0.75\n"
FRENCH = "Année;Captures (t);Indice\r\n2001;1 200,5;1,5\r\n2002;0;NA\r\n2003;980;0,75\r\n"
SPELLINGS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "french": FRENCH,
    "french cp1252": FRENCH.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "title and total": "Catch by year, area 7\n\n" + CLEAN + ",,\nTotal,2180.5,\nSource: logbooks\n",
    "units row": CLEAN.replace("index\n", "index\n,t,kg/h\n"),
    "shuffled": "cpue,YR,ct\n0.75,2003,980\n\n1.5,2001,1200.5\n,2002,0\n",
    "row numbers": '"","year","catch","index"\n"1",2001,1200.5,1.5\n"2",2002,0,NA\n"3",2003,980,0.75\n',
    "named row numbers": "k,year,catch,trawl\n1,2001,1200.5,1.5\n2,2002,0,\n3,2003,980,0.75\n",
    "write.table": '"year" "catch" "index"\n"1" 2001 1200.5 1.5\n"2" 2002 0 NA\n"3" 2003 980 0.75\n',
    "aligned": "year   catch  index\n2001  1200.5    1.5\n2002       0     NA\n2003     980   0.75\n",
    "thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "dates": CLEAN.replace("2001", "2001-01-01").replace("2002", "31/12/2002").replace("2003", "1 Jan 2003"),
    "seasons": CLEAN.replace("2001", "2001/02").replace("2002", "2002-2003"),
    "years across": "year,2001,2002,2003\ncatch,1200.5,0,980\nindex,1.5,,0.75\n",
    "missing code": CLEAN.replace("0,\n", "0,-999\n"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "commented header": "# " + CLEAN,
}


def assert_is_the_clean_stock(data):
    assert data.years.tolist() == [2001, 2002, 2003]
    assert data.catch.tolist() == [1200.5, 0, 980]
    np.testing.assert_array_equal(list(data.indices.values()), [[1.5, np.nan, 0.75]])


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_files_as_people_save_them_read_like_the_clean_one(write, spelling):
    assert_is_the_clean_stock(jaxfish.read(write(SPELLINGS[spelling])))


def test_dataframes_read_with_the_year_as_column_or_index():
    frame = pd.read_csv(io.StringIO(CLEAN))
    for variant in (
        frame,
        frame.set_index("year"),
        frame.set_index("year").rename_axis(None),
        frame.convert_dtypes(),
    ):
        assert_is_the_clean_stock(jaxfish.read(variant))


def test_workbook_sheets_are_found_or_asked_for(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "stock.xlsx"
    book.active.append(["Notes on the data"])
    sheet = book.create_sheet("North")
    for row in (
        ["Cod"],
        [],
        [None, "Year", "Catch", "CPUE"],
        [None, 2001, 1200.5, "1,5"],
        [None, 2002, 0],
        [None, "2003", 980, 0.75],
    ):
        sheet.append(row)
    book.save(path)
    assert_is_the_clean_stock(jaxfish.read(path))
    book.copy_worksheet(sheet)["C4"] = "=1+1"
    book.save(path)
    assert_is_the_clean_stock(jaxfish.read(path, sheet="north"))
    with pytest.raises(InputError, match="--sheet"):
        jaxfish.read(path)
    with pytest.raises(InputError, match=r"row 4.*no stored value"):
        jaxfish.read(path, sheet="North Copy")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("980", "-980"), r"row 4, column 'catch'.*negative.*Correct"),
        (CLEAN.replace("980", "-1"), r"row 4.*negative"),
        (CLEAN.replace("2003", "2001"), r"row 4.*2001 is repeated.*row 2"),
        (CLEAN.replace("980", "98O"), r"row 4, column 'catch': '98O' is not a number"),
        (CLEAN.replace("980", "inf"), r"row 4.*not a number"),
        (CLEAN.replace("2003", "2oo3"), r"row 4.*not a year"),
        (CLEAN.replace("2002", ""), r"row 3.*year is missing"),
        (CLEAN.replace("2003", "203"), r"row 4.*limit of 500 years"),
        (CLEAN.replace("1200.5", "1200,5"), r"row 2: has 4 values under 3 headers"),
        ('year,catch\n2001,"1,200"\n2002,980\n', r"row 2.*ambiguous.*--decimal"),
        ("year;catch\n2001;1.200\n2002;980\n", r"row 2.*ambiguous"),
        ("year;catch\n2001;1,5\n2002;2,5\n2003;3.5\n", r"row 4.*decimal mark"),
        ("year,catch,landings\n2001,5,4\n", "--catch-column"),
        ("year,catch,effort\n2001,5,0\n", r"row 2.*no effort"),
        ("year,catch,index,se\n2001,5,1,20\n", r"row 2.*not in percent"),
        ("year,catch,cpue,survey,se\n2001,5,1,2,0.2\n", "which index 'se' belongs to"),
        ("2001,5,1\n2002,6,2\n", "no header"),
        ("", "empty"),
        (b"PK\x03\x04junk", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0junk", "old .xls"),
        ("stock,year,catch\nété,2001,5\n".encode() + b"\xe9t\xe9,2002,5\n", "row 3: is not UTF-8"),
    ],
)
def test_bad_files_name_the_place_and_the_cause(write, content, message):
    with pytest.raises(InputError, match=rf"stock\.csv.*{message}"):
        jaxfish.read(write(content))


@pytest.mark.parametrize(
    ("role", "headers"),
    [
        ("catch", ["obsC", "Catch (t)", "total_catch", "Débarquements", "catch tonnes per year"]),
        (
            "index",
            [
                "obsI2",
                "bt",
                "Catch per unit effort",
                "cpue_kg_per_day",
                "catch/effort",
                "index_area1",
                "CPUE value",
            ],
        ),
        ("effort", ["Effort (days)", "fishing_effort", "Jours de mer"]),
        ("error", ["se1", "cpue_cv", "stdevfacI", "CPUE (SE)"]),
        ("time", ["timeI", "survey_time", "time_of_year"]),
        ("other", ["bycatch", "cpue_lower", "catch value", "price"]),
    ],
)
def test_headers_have_their_usual_meaning(role, headers):
    assert {header: role_of(header) for header in headers} == dict.fromkeys(headers, role)


def test_what_is_assumed_or_ignored_is_said(write):
    data = jaxfish.read(write("year,catch,,index,depth\n2001,5,7.5,-9999,30\n2003,6,8.5,2,35\n"))
    notes = " ".join(data.warnings)
    assert all(
        text in notes
        for text in ("column 3 has no header", "missing-value code in 2001", "'depth'", "missing in 2002")
    )
    assert "column 'index': index 'index'" in data.summary()
    with pytest.raises(InputError, match="missing in 2002"):
        jaxfish.fit(data)


def test_a_survey_with_its_own_time_column_is_joined_by_that_year(write):
    data = jaxfish.read(
        write("timeC,obsC,timeI,obsI,stdevfacI\n2001,5,2002.25,9,0.2\n2002,6,2003.5,8,0.3\n2003,7,,,\n")
    )
    np.testing.assert_array_equal(list(data.indices.values()), [[np.nan, 9, 8]])
    assert data.time_of_year["obsI"][1:].tolist() == [0.25, 0.5]
    assert data.standard_errors["obsI"][1:].tolist() == [0.2, 0.3]


def test_named_columns_override_guesses(write):
    path = write('when,north,south,a,b,noise\n2001,"1,200",3,4,5,0.1\n2002,2,4,7,9,0.2\n')
    data = jaxfish.read(
        path,
        year_column="when",
        catch_column=["north", "south"],
        index_column="B",
        se_column={"b": "noise"},
        decimal="point",
        time_of_year=0.5,
    )
    assert data.to_frame().to_dict("list") == {
        "catch": [1203, 6],
        "b": [5, 9],
        "b_se": [0.1, 0.2],
        "b_time": [0.5, 0.5],
    }
    with pytest.raises(InputError, match="no column 'c'"):
        jaxfish.read(path, year_column="when", index_column="c")


def test_effort_makes_an_index_unless_one_repeats_it(write):
    rows = "2001,10,5,2\n2002,12,4,3\n2003,8,8,{}\n"
    assert list(jaxfish.read(write("year,catch,effort,survey\n" + rows.format(1))).indices) == ["survey"]
    assert jaxfish.read(write("year,catch,effort,survey\n" + rows.format(7))).indices["cpue"].tolist() == [
        2,
        3,
        1,
    ]


def test_only_the_chosen_stock_is_checked(write):
    path = write("stock,year,catch,index\ncod,2001,5,1\nling,2001,-4,x\nling,soon,1,1\ncod,2002,6,2\n")
    assert jaxfish.read(path, stock="cod").catch.tolist() == [5, 6]
    with pytest.raises(InputError, match=r"several stocks.*cod, ling"):
        jaxfish.read(path)


def test_three_files_are_joined_by_year_and_fleets_summed(write, tmp_path):
    write("Yr,Trawl,Line\n2001,5,\n2002,6,1\n2003,7,2\n", "catchX.csv")
    write("Yr,Trawl\n2003,3\n2002,4\n", "cpueX.csv")
    write("Yr,Trawl\n2002,0.2\n2003,0.3\n", "seX.csv")
    np.testing.assert_array_equal(
        jaxfish.read(tmp_path).to_frame(), [[5, np.nan, np.nan], [7, 4, 0.2], [9, 3, 0.3]]
    )


ASPIC = """ASPIC-V7
# invented
"Title"
FIT 102
LOGISTIC YLD SSE
2 3
0 30000
DATA
"Trawl"
CC
2001 1.5 10
2002 -1 2.0d1
"Line"
CE
2001 4 2
2002 2 6
"Survey"
I1
2001 7
2002 8
"""


def test_aspic_7_sums_the_fisheries_and_dates_the_survey(write):
    data = jaxfish.read(write(ASPIC, "stock.a7inp"))
    assert data.catch.tolist() == [12, 26]
    np.testing.assert_array_equal(list(data.indices.values()), [[1.5, np.nan], [0.5, 3], [7, 8]])
    assert data.time_of_year["Survey"].tolist() == [0.5, 0.5]


def test_real_files_have_their_right_readings(shared):
    def reading(path):
        data = jaxfish.read(shared / "user-files" / path)
        return data, (
            data.years[0],
            data.years[-1],
            np.sum(data.catch),
            *(np.isfinite(x).sum() for x in data.indices.values()),
        )

    swordfish, found = reading("jabba-swordfish")
    assert found == pytest.approx((1950, 2015, 503490.245, 27, 8, 11, 16, 16, 10, 12, 12))
    assert [np.isfinite(x).sum() for x in swordfish.standard_errors.values()] == list(found[3:])
    assert reading("aspic-swordfish/swon.inp")[1] == pytest.approx((1950, 2011, 636.8238, 45))
    assert reading("tab-flounder/flounder.dat")[1] == pytest.approx((1964, 1989, 73.785, 26))
    whitefish, found = reading("semicolon-whitefish")
    assert (*found, np.nansum(whitefish.indices["Biomass"])) == pytest.approx(
        (1986, 2022, 18141, 26, 339.4645)
    )


def test_a_workbook_that_expands_hugely_is_refused(tmp_path):
    with (
        zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("sheet.xml", "w") as member,
    ):
        for _ in range(201):
            member.write(b" " * 10**6)
    with pytest.raises(InputError, match="unpacks to over"):
        jaxfish.read(tmp_path / "big.xlsx")


@given(
    st.lists(st.floats(1e-6, 1e9), min_size=1, max_size=20),
    st.sampled_from([",.", ";,", "\t.", "\t,"]),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_any_catches_survive_any_dialect(write, catches, marks, encoding):
    rows = [
        f"{1990 + i}{marks[0]}{f'{catch:.17e}'.replace('.', marks[1])}" for i, catch in enumerate(catches)
    ]
    assert (
        jaxfish.read(write("\n".join([f"année{marks[0]}catch", *rows]).encode(encoding))).catch.tolist()
        == catches
    )


@settings(max_examples=400)
@given(
    st.sampled_from(
        [
            CLEAN,
            FRENCH,
            ASPIC,
            SPELLINGS["years across"],
            "stock,year,catch,effort,se,time\na,2001,5,1,0.2,0.5\n",
        ]
    ),
    st.data(),
)
def test_a_damaged_file_gives_sound_data_or_a_clear_error(write, text, data):
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(text)))
        text = (
            text[:at]
            + data.draw(st.text('0129,;.-"\n\t e#é\0', max_size=3))
            + text[at + data.draw(st.integers(0, 6)) :]
        )
    with contextlib.suppress(InputError):
        stock = jaxfish.read(write(text))
        assert (np.diff(stock.years) == 1).all()
        assert not (stock.catch < 0).any()
        assert stock.summary()


def test_several_files_may_come_as_one_list(write):
    catches = write("year,catch\n2001,5\n2002,6\n2003,7\n", "catch.csv")
    survey = write("year,survey\n2001,3\n2002,2\n2003,1\n", "survey.csv")
    assert jaxfish.read([catches, survey]).to_frame().equals(jaxfish.read(catches, survey).to_frame())
