"""Malformed and oversized input gives a clear error, and a failed write loses nothing."""

import errno
import io
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from fisheries import small
from hypothesis import given
from hypothesis import strategies as st
from iam_workbooks import iam_workbook

import jaxfish
from jaxfish import InputError
from jaxfish.inference._priors import read_priors
from jaxfish.io.ages._catch_at_age import read_catch_at_age
from jaxfish.io.ages._recruits import read_recruits

VALUES = st.recursive(
    st.sampled_from(
        [None, True, -1, 0, 1, 2022, 10**30, 0.5, np.nan, np.inf, "", "cod", "A", "price", "*", "Normal"]
    ),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from(["cod", "A", "2022", "distribution", "range", "median"]), inner, max_size=2
        )
    ),
    max_leaves=3,
)
SOUND = {
    "changes": ({"input": "price", "multiply": 2}, list(jaxfish.Change.__dataclass_fields__)),
    "target": ({"stock": "cod", "tac": 5}, list(jaxfish.Target.__dataclass_fields__)),
    "quotas": ({"tac": {"cod": 5}}, list(jaxfish.Quotas.__dataclass_fields__)),
}
SMALL = small()


def damaged(content, data):
    at = data.draw(st.integers(0, len(content)))
    return (
        content[:at]
        + data.draw(st.text('\n ,;"<>/=-.9e', max_size=4)).encode()
        + content[at + data.draw(st.integers(0, 9)) :]
    )


@pytest.mark.parametrize("part", SOUND)
@given(data=st.data())
def test_any_value_in_a_scenario_works_or_is_a_clear_error(part, data):
    sound, keys = SOUND[part]
    for key in keys:
        given = sound | {key: data.draw(VALUES)}
        with suppress(InputError):
            plan = SMALL._plan("x", jaxfish.Scenario(**{part: [given] if part == "changes" else given}), 4)
            assert not any(np.isinf(x).any() for x in plan.goals.values())


@given(st.sampled_from(["r", "depletion", "base", "resilience"]), VALUES)
def test_any_prior_works_or_is_a_clear_error(name, value):
    with suppress(InputError):
        assert read_priors({name: value})


@given(data=st.data())
def test_a_workbook_with_a_damaged_part_reads_or_is_a_clear_error(tmp_path, data):
    book = openpyxl.Workbook()
    for row in [("year", "catch", "index"), *((2000 + i, 5 + i, 2.5) for i in range(5))]:
        book.active.append(row)
    book.save(sound := io.BytesIO())
    with zipfile.ZipFile(sound) as source, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as copy:
        victim = data.draw(
            st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml", "[Content_Types].xml"])
        )
        for name in source.namelist():
            copy.writestr(name, damaged(source.read(name), data) if name == victim else source.read(name))
    with suppress(InputError):
        assert np.nanmin(jaxfish.read(tmp_path / "a.xlsx").catch) >= 0


@given(st.data())
def test_any_cell_of_iams_workbook_reads_or_is_a_clear_error(tmp_path, data):
    book = openpyxl.load_workbook(
        iam_workbook(tmp_path / "in.xlsx", [["v__Y_i", "i__1", 4], ["v__Y_i", "i__+gp", 6]], {})
    )
    cells = [
        cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value not in (None, "")
    ]
    data.draw(st.sampled_from(cells)).value = data.draw(
        st.sampled_from([None, -1, 0, 1e308, "x", "v__F_fmi", "i__9", "t__x", "f__b", "l__5", "m__z"])
    )
    book.save(tmp_path / "in.xlsx")
    with suppress(InputError):
        assert jaxfish.import_iam(tmp_path / "in.xlsx", first_year=2000).fleets


@given(st.data())
def test_damaged_tables_by_age_read_or_are_a_clear_error(write, data):
    samples = [
        (read_catch_at_age, b"year,1,2,3+\n2000,1,2,3\n2001,4,5,6\n"),
        (read_catch_at_age, b"year,age,catch\n2000,1,2\n2000,2,3\n2001,1,4\n"),
        (read_recruits, b"year,ssb,recruits\n2000,1,2\n2001,4,5\n"),
    ]
    for reader, content in samples:
        with suppress(InputError):
            assert reader(write(damaged(content, data)))


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_oversized_input_is_refused_under_a_cap_on_memory(tmp_path):
    with (
        zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as part,
    ):
        for _ in range(110):
            part.write(b" " * 10**6)
    book = openpyxl.Workbook()
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "sparse.xlsx")
    with (tmp_path / "long.csv").open("wb") as file:
        file.truncate(10**10)
    (tmp_path / "wide.csv").write_text("," * 3_000_000)
    (tmp_path / "commas.csv").write_text("year,catch\n" + "1," * 20_000_000)
    script = (
        "import resource, sys; from jaxfish.cli import main\n"
        "used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()\n"
        "resource.setrlimit(resource.RLIMIT_AS, (used + 600_000_000,) * 2)\n"
        "print([main(['check', name]) for name in sys.argv[1:]])"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *sorted(tmp_path.iterdir())], capture_output=True, text=True
    )
    assert done.stdout.strip() == "[2, 2, 2, 2, 2]", done.stderr


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_full_disk_or_an_interrupt_leaves_a_fishery_whole(tmp_path, monkeypatch, fault):
    folder = jaxfish.read_fishery(example="starter").save(tmp_path / "f")
    before = {path.name: path.read_bytes() for path in folder.iterdir()}

    def fail(*arguments, **options):
        raise fault

    monkeypatch.setattr(Path, "write_text", fail)
    with pytest.raises((InputError, KeyboardInterrupt)):
        SMALL.save(folder, overwrite=True)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before
