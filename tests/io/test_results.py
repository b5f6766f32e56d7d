import csv
import json
import os
import shutil
from html.parser import HTMLParser
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from invented import invented_stock
from paths import SAMPLES

import jaxfish
from jaxfish._results._intervals import interval
from jaxfish.io import _output
from jaxfish.report._kinds import _MAKERS
from jaxfish.report._words import with_interval

HOSTILE = '=HYPERLINK("x") <script>alert(1)</script> $\\frac{ ../a'


@pytest.fixture(scope="module")
def result():
    stock = invented_stock(noise=0.1)
    stock = stock.assign(
        stock=HOSTILE, **{f"{HOSTILE} survey": stock["index"][::-1].to_numpy() ** 0.01 * stock["index"]}
    )
    data = jaxfish.read(stock, index_column=["index", f"{HOSTILE} survey"], time_of_year={"index": 0.0})
    return jaxfish.assess(data, method="least-squares", bootstrap=60, profile=True)


@pytest.fixture(scope="module")
def saved(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("saved") / "out")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_saved_result_reopens_whole(result, saved):
    again = jaxfish.load(saved)
    assert type(again) is jaxfish.Assessment
    assert again.to_dict() == result.to_dict()
    assert again.data.summary() == result.data.summary()
    for name in ("series", "replicates", "projections"):
        xr.testing.assert_identical(getattr(again, name), getattr(result, name))
    pd.testing.assert_frame_equal(again.data.to_frame(), result.data.to_frame())
    assert json.loads((saved / "summary.json").read_text())["files"] == sorted(contents(saved))
    np.testing.assert_allclose(pd.read_csv(saved / "catch_options.csv").catch, result.catch_options.catch)


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("results-1-*.nc")), ids=lambda path: path.stem)
def test_the_sample_of_each_stored_format_opens_and_reports(sample, tmp_path):
    stored = jaxfish.load(sample)
    assert stored.data.catch.sum() == pytest.approx(jaxfish.read(example="hake").catch.sum())
    assert 200 < stored.reference_points.estimate["deterministic", "msy"] < 350
    assert jaxfish.load(stored.save(tmp_path)).to_dict() == stored.to_dict()


def test_the_sample_with_dated_series_and_a_covariate_opens_and_can_be_examined(tmp_path):
    """Its stock is `seasonal_stock.simulated(years=20, seed=2)`, with r times exp(0.3 sst)."""
    sample = SAMPLES / "results-2-seasonal.nc"
    stored = jaxfish.load(sample)
    assert stored.data.dated["catch"].time.tolist() == np.arange(1995, 2015, 0.25).tolist()
    sst = stored.data.covariates["sst"]
    np.testing.assert_allclose(sst.value, np.sin(sst.time / 2))
    drawn = jaxfish.diagnostics.process_residuals(stored).residuals
    np.testing.assert_allclose(drawn.T, stored["process_residuals"].residual, atol=1e-4)
    assert stored.plot("productivity", "season").axes[0].has_data()
    plt.close("all")
    again = stored.save(tmp_path)
    assert jaxfish.load(again).to_dict() == stored.to_dict()
    for path in (sample, again / "results.nc"):
        with xr.open_datatree(path, engine="h5netcdf") as written:
            assert written.attrs["format_version"] == 2


def test_a_state_space_fit_of_format_1_has_process_residuals():
    found = jaxfish.diagnostics.process_residuals(jaxfish.load(SAMPLES / "results-1-state-space.nc"))
    assert found.residuals.index.tolist() == list(range(1965, 1989))
    assert found.tests.rmse.between(0.6, 1.4).all()


@pytest.mark.parametrize("kind", _MAKERS)
def test_the_samples_of_each_other_kind_open_whole_and_plot(kind):
    samples = sorted(SAMPLES.glob(f"{kind}-[0-9]*.nc"))
    assert samples
    for sample in samples:
        stored = jaxfish.load(sample)
        with xr.open_datatree(sample, engine="h5netcdf") as written:
            assert stored.to_dict() == json.loads(written.attrs["record"])
            for group, node in written.children.items():
                for name, values in node.data_vars.items():
                    np.testing.assert_array_equal(stored[group][name], values)
        assert stored.summary() and stored.tables and stored.plot().axes[0].has_data()
        plt.close("all")


def test_files_that_are_not_results_are_refused(saved, tmp_path):
    import h5py

    later = Path(shutil.copy(saved / "results.nc", tmp_path / "later.nc"))
    (tmp_path / "cut.nc").write_bytes(later.read_bytes()[:5000])
    with h5py.File(later, "r+") as file:
        file.attrs["format_version"] = 99
    for name, message in (
        ("later.nc", "later jaxfish"),
        ("cut.nc", "damaged"),
        ("none.nc", "does not exist"),
    ):
        with pytest.raises(jaxfish.InputError, match=message):
            jaxfish.load(tmp_path / name)


def test_the_report_stands_alone_and_users_text_stays_text(saved):
    tags, texts = [], []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = (
        lambda tag, attributes: tags.append((tag, dict(attributes))),
        texts.append,
    )
    parser.feed((saved / "report.html").read_text())
    assert not {"script", "link", "a", "iframe"} & {tag for tag, _ in tags}
    assert [attributes["src"][:10] for tag, attributes in tags if tag == "img"] == ["data:image"] * 14
    assert HOSTILE in texts
    with (saved / "residuals.csv").open() as file:
        assert {row["index"] for row in csv.DictReader(file)} == {"index", f"'{HOSTILE} survey"}


def test_plots_show_the_results(result, tmp_path):
    figure = result.plot("biomass", "index")
    np.testing.assert_array_equal(
        figure.axes[0].lines[0].get_ydata(), result.series.b_over_bmsy.sel(bound="estimate")
    )
    figure.savefig(tmp_path / "plot.png")
    with pytest.raises(jaxfish.InputError, match="kobe"):
        result.plot("koby")


def test_overwriting_is_asked_for_and_spares_the_users_files(saved, tmp_path):
    folder = Path(shutil.copytree(saved, tmp_path / "out"))
    (folder / "notes.csv").write_text("mine")
    fit = jaxfish.fit(invented_stock(noise=0.1))
    with pytest.raises(jaxfish.InputError, match="--overwrite"):
        fit.save(folder)
    fit.save(folder, overwrite=True)
    assert (folder / "notes.csv").read_text() == "mine"
    assert not (folder / "catch_options.csv").exists()


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize("failing_move", [None, 2, 13])
def test_a_failed_write_leaves_earlier_results_whole(saved, tmp_path, monkeypatch, fault, failing_move):
    folder, moves, replace = Path(shutil.copytree(saved, tmp_path / "out")), [], os.replace

    def fail(_):
        raise fault

    def flaky(source, target):
        moves.append(source)
        return fail(source) if len(moves) == failing_move else replace(source, target)

    monkeypatch.setattr(os, "replace", flaky)
    files = dict.fromkeys(contents(saved), _output.text_writer("new")) | (
        {} if failing_move else {"last.csv": fail}
    )
    with pytest.raises((jaxfish.InputError, KeyboardInterrupt)):
        _output.write_folder(folder, files, True)
    assert contents(folder) == contents(saved)


def test_a_fixed_value_is_called_so_despite_rounding():
    assert with_interval(interval([1.0, 1 - 2e-16, 1.0])) == "1.00 (fixed)"
    assert with_interval(interval([1.0, 0.999, 1.0])) == "1.00 (0.999 to 1.00)"
