"""Ctrl-C and lack of memory end a task, wherever they strike. No test here depends on how fast anything is."""

import gc
import importlib
import json
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import jax
import jax.numpy as jnp
import pandas as pd
import pytest
from invented import invented_stock

import jaxfish
from jaxfish._runtime._compile import Compiled, OneOff
from jaxfish._runtime._float64 import in_float64
from jaxfish._runtime._interrupts import accept_interrupt, heeding_interrupts
from jaxfish._runtime._parallel import in_parallel
from jaxfish.tasks.assessment.fit import _batch

FOR_EVER = 120  # seconds, which only a failing test waits


@pytest.fixture(autouse=True)
def _usual_handler():
    """A job that a shell starts in the background ignores SIGINT."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, earlier) is signal.default_int_handler


def press():
    signal.raise_signal(signal.SIGINT)


def press_in_a_collection():
    def callback(phase, _):
        if phase == "start":
            gc.callbacks.remove(callback)
            press()

    gc.callbacks.append(callback)
    gc.collect(0)


def press_in_a_finaliser():
    class Doomed:
        def __del__(self):
            press()

    Doomed()


def press_where_it_is_thrown_away():
    with suppress(BaseException):
        press()


LOSSES = [press_in_a_collection, press_in_a_finaliser, press_where_it_is_thrown_away]


@pytest.mark.parametrize("lose", LOSSES)
def test_an_interrupt_that_python_drops_still_stops_the_work(lose):
    reached = []

    @in_float64
    def task():
        lose()
        threading.Event().wait(FOR_EVER)
        reached.append("the end")

    with pytest.raises(KeyboardInterrupt):
        task()
    assert not reached


@pytest.mark.parametrize("lose", LOSSES)
def test_and_is_raised_even_if_the_work_ends_first(lose):
    with pytest.raises(KeyboardInterrupt):
        in_float64(lose)()


def test_an_import_is_not_left_half_done(tmp_path, monkeypatch):
    (tmp_path / "slow_module.py").write_text(
        "import signal\nsignal.raise_signal(signal.SIGINT)\nWHOLE = True"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(KeyboardInterrupt), heeding_interrupts():
        importlib.import_module("slow_module")
    assert sys.modules.pop("slow_module").WHOLE


def test_work_that_accepts_an_interrupt_may_report_what_it_has():
    @in_float64
    def task():
        try:
            press()
        except KeyboardInterrupt:
            accept_interrupt()
        threading.Event().wait(0.2)
        return "so far"

    assert task() == "so far"


def test_other_threads_stop_when_one_is_interrupted():
    step = OneOff(lambda x: x + 1)
    started = threading.Event()
    finished = []

    def work(is_long):
        if not is_long:
            started.wait(FOR_EVER)
            raise KeyboardInterrupt
        for _ in range(100 * FOR_EVER):
            started.set()
            step(1.0)
            threading.Event().wait(0.01)
        finished.append(True)

    with pytest.raises(KeyboardInterrupt):
        list(in_parallel(work, (False, True)))
    assert not finished


@pytest.mark.parametrize("spread", [map, in_parallel])
def test_an_interrupt_does_not_wait_for_the_compiler(spread, monkeypatch):
    released = threading.Event()
    finished = []

    def compile_for_long(*_):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        finished.append(released.wait(FOR_EVER))

    monkeypatch.setattr(jax.stages.Lowered, "compile", compile_for_long)
    monkeypatch.setattr("jaxfish._runtime._executables.cache_folder", lambda: None)
    try:
        with pytest.raises(KeyboardInterrupt):
            in_float64(lambda: list(spread(Compiled(lambda x: x), [1.0])))()
        assert not finished
    finally:
        released.set()


def test_a_command_interrupted_in_a_collectors_callback_exits_with_130():
    script = """
import gc, signal, sys
from jaxfish.cli import _as_process
from jaxfish.tasks.assessment import fit as _fit

def press(phase, _):
    gc.callbacks.remove(press)
    signal.raise_signal(signal.SIGINT)

def run_fit(*arguments, unchanged=_fit.run_fit):
    gc.callbacks.append(press)
    gc.collect()
    return unchanged(*arguments)

signal.signal(signal.SIGINT, signal.default_int_handler)
_fit.run_fit = run_fit
sys.exit(_as_process())
"""
    command = [sys.executable, "-c", script, "fit", "--example", "hake", "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, json.loads(done.stdout)["status"]) == (130, "interrupted")
    assert "Traceback" not in done.stderr


def vast(*_):
    """More than any address space holds."""
    return float(jax.jit(lambda x: jnp.sort(x + jnp.arange(2.0**47))[5])(1.0))


def test_jaxs_lack_of_memory_is_a_clear_error_in_python(monkeypatch):
    monkeypatch.setattr("jaxfish.fishery._replicates.tally_of", vast)
    monkeypatch.setattr("jaxfish.fishery._replicates.run_chunk", lambda *_, **__: {})
    with pytest.raises(jaxfish.ComputationError, match="Out of memory") as caught:
        jaxfish.simulate(jaxfish.read_fishery(example="starter"), years=3, replicates=10)
    assert caught.value.status == "out_of_memory"
    assert isinstance(caught.value, MemoryError)


@pytest.mark.parametrize("allocate", [vast, lambda *_: bytearray(2**60)], ids=["jax", "python"])
def test_and_on_the_command_line(cli, monkeypatch, allocate):
    monkeypatch.setattr("jaxfish.tasks.assessment.fit.run_fit", allocate)
    code, found = cli("fit", "--example", "hake")
    assert (code, found["status"]) == (1, "out_of_memory")


def test_a_batch_names_a_stock_that_lacked_memory_and_tries_it_again(cli, write, tmp_path, monkeypatch):
    path = write(pd.concat({"cod": invented_stock(noise=0.1)}, names=["stock", "row"]).to_csv())
    command = ("fit", path, "--all-stocks", "--out", tmp_path / "out")
    with monkeypatch.context() as patch:
        patch.setattr(_batch, "run_fit", vast)
        assert cli(*command)[1]["counts"] == {"out_of_memory": 1}
    assert cli(*command)[1]["counts"] == {"ok": 1}


def test_a_stock_that_fails_leaves_no_result_of_an_earlier_job(cli, write, tmp_path):
    stock = invented_stock(noise=0.1)
    for catches, status in ((1, "ok"), (-1, "bad_input")):
        path = write(pd.concat({"cod": stock * [1, catches, 1]}, names=["stock", "row"]).to_csv())
        cli("fit", path, "--all-stocks", "--out", tmp_path / "out", "--overwrite")
        (place,) = (tmp_path / "out" / "stocks").iterdir()
        assert json.loads((place / "summary.json").read_text())["status"] == status
        assert (place / "results.nc").exists() == (status == "ok")
