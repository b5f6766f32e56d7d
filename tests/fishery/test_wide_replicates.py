"""Replicates in a GPU's wide chunks, forced onto the CPU, against the narrow ones."""

import numpy as np
import pytest
from conftest import slow
from invented import invented_stock
from one_stock import NOISY
from transfers import counting_transfers

import jaxfish
from jaxfish._runtime import _width
from jaxfish._runtime._float64 import in_float64
from jaxfish.fishery import _replicates
from jaxfish.fishery._replicates import Run, chunk_size, run_replicates, tally_of

OUTPUTS = ("stocks.ssb",)


def assert_alike(first, second, tolerance):
    assert first.groups == second.groups
    for group in first.groups:
        for name, values in first[group].data_vars.items():
            if values.dtype.kind == "f":
                np.testing.assert_allclose(second[group][name], values, tolerance, 1e-12, err_msg=name)


def simulation(**options):
    return jaxfish.simulate(NOISY, years=4, replicates=700, outputs=OUTPUTS, **options)


def elasticities():
    return jaxfish.elasticities(NOISY, "stocks.ssb", years=3, replicates=100)


def closed_loop():
    fit = jaxfish.fit(invented_stock(noise=0.1))
    return lambda: jaxfish.compare_procedures(fit, ["production-model"], years=3, replicates=300)


@pytest.mark.parametrize(
    ("prepare", "tolerance"),
    [
        (lambda: simulation, 1e-12),
        (lambda: elasticities, 1e-10),
        slow(lambda: lambda: simulation(float32=True), 1e-5),
        slow(closed_loop, 1e-5),
    ],
    ids=["simulation", "elasticities", "float32", "closed loop"],
)
def test_each_replicate_and_mean_is_that_of_the_narrow_layout(monkeypatch, prepare, tolerance):
    work = prepare()
    narrow = work()
    monkeypatch.setenv("JAXFISH_WIDE", "1")
    assert_alike(narrow, work(), tolerance)


def test_the_devices_tally_leaves_out_what_is_undefined_or_only_fills_the_chunk(float64):
    values = np.random.default_rng(0).normal(size=(3, 8, 2, 2))
    values[0, 1] = np.nan
    values[1, :, 0, 1] = np.inf
    found = _replicates._tally_on_device({"x": values}, wanted=6, keep=3)
    for own, expected in zip(found, tally_of({"x": values[:, :6]}, keep=3), strict=True):
        np.testing.assert_allclose(own["x"], expected["x"], 1e-14)


@in_float64
def tally(replicates, report=lambda done: None, folder=None):
    return run_replicates(NOISY.model(years=4), OUTPUTS, Run(replicates, seed=0, keep=8), report, folder)


def test_only_sums_and_kept_replicates_reach_the_host_once_a_chunk(wide, monkeypatch):
    monkeypatch.setattr(_width, "ASSUMED_MEMORY", 2**23)
    assert chunk_size(NOISY.model(years=4), OUTPUTS, 2500) == 1024
    sums_and_counts = 2 * 4
    kept = 8 * 4
    for replicates, later_chunks in ((300, 0), (1024, 0), (2500, 2)):
        with counting_transfers() as transfers:
            tally(replicates)
        assert sorted(transfers.values()) == [sums_and_counts] * later_chunks + [sums_and_counts + kept]


def test_a_wide_run_takes_up_a_narrow_runs_checkpoint(monkeypatch, tmp_path):
    def interrupt(done):
        raise KeyboardInterrupt

    monkeypatch.setattr(_replicates, "SAVE_EVERY", 0)
    whole = tally(2000)
    with pytest.raises(KeyboardInterrupt):
        tally(2000, interrupt, tmp_path)

    monkeypatch.setenv("JAXFISH_WIDE", "1")
    monkeypatch.setattr(_width, "ASSUMED_MEMORY", 2**23)
    reported = []
    resumed = tally(2000, reported.append, tmp_path)
    assert reported == [256 + 1024, 2000]
    for own, expected in zip(resumed, whole, strict=True):
        np.testing.assert_allclose(own["stocks.ssb"], expected["stocks.ssb"], 1e-12)
