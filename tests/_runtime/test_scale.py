import json
import os
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import split_job
from conftest import slow
from hypothesis import given
from hypothesis import strategies as st
from invented import invented_stock

import jaxfish
from jaxfish._runtime._packing import pack, unpack
from jaxfish._runtime._trace_cache import trace_file
from jaxfish.fishery import _replicates

OPTIONS = {"years": 4, "outputs": ["stocks.ssb"]}


@pytest.fixture
def folder(tmp_path):
    pd.concat([invented_stock(noise=0.1, seed=i).assign(stock=f"s{i}") for i in range(5)]).to_csv(
        tmp_path / "many.csv", index=False
    )
    return split_job.fishery().save(tmp_path / "fishery")


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


@pytest.mark.parametrize(
    ("processes", "devices", "what"), [slow(1, 2, "some"), (2, 1, "some"), slow(2, 2, "all")]
)
def test_results_are_the_same_however_the_work_is_split(folder, tmp_path, processes, devices, what):
    expected, address = split_job.work(folder, [], what == "all"), f"127.0.0.1:{free_port()}"
    running = []
    for i in range(processes):
        flags = [
            "--cpu-devices",
            devices,
            *["--coordinator", address, "--processes", processes, "--process-id", i] * (processes > 1),
        ]
        running.append(
            subprocess.Popen(
                list(
                    map(
                        str,
                        [sys.executable, split_job.__file__, tmp_path / f"{i}.json", folder, what, *flags],
                    )
                )
            )
        )
    try:
        assert [one.wait(900) for one in running] == [0] * processes
    finally:
        for one in running:
            one.kill()
    for i in range(processes):
        assert json.loads((tmp_path / f"{i}.json").read_text()) == expected | {"devices": processes * devices}


def test_a_killed_run_resumes_to_the_same_result(folder, tmp_path, cli, monkeypatch):
    arguments = [
        "simulate",
        str(folder),
        "--years",
        "4",
        "--replicates",
        "3000",
        "--output",
        "stocks.ssb",
        "--out",
        str(tmp_path / "out"),
    ]
    stalling = (
        "import sys, time; from jaxfish.cli import main; from jaxfish.fishery import _replicates, _ledger\n"
        "_replicates.SAVE_EVERY, save = 0, _ledger.Ledger.save\n"
        "_ledger.Ledger.save = lambda self, done, *rest: (save(self, done, *rest), done > 1000 and "
        "(print(flush=True), time.sleep(600)))\n"
        "main(sys.argv[1:])"
    )
    with subprocess.Popen([sys.executable, "-c", stalling, *arguments], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.kill()
    chunks, tally_of = [], _replicates.tally_of
    monkeypatch.setattr(_replicates, "tally_of", lambda *given: chunks.append(1) or tally_of(*given))
    assert cli(*arguments)[0] == 0
    assert len(chunks) == 12 - 4 and not (tmp_path / "out" / "unfinished").exists()
    resumed, whole = jaxfish.load(tmp_path / "out"), jaxfish.simulate(folder, replicates=3000, **OPTIONS)
    assert all(resumed[group].equals(whole[group]) for group in whole.groups)


def test_a_damaged_checkpoint_or_another_jobs_is_not_taken_up(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(_replicates, "SAVE_EVERY", 0)
    monkeypatch.setattr("jaxfish.tasks.simulation.simulate.clear_checkpoint", lambda job: None)

    def means(**options):
        return jaxfish.simulate(folder, replicates=600, **OPTIONS, **options).to_dict()["stocks"]

    first = means(checkpoint=tmp_path / "saved")
    assert means(checkpoint=tmp_path / "saved", seed=1) == means(seed=1) != first
    for path in (tmp_path / "saved").iterdir():
        path.write_bytes(path.read_bytes()[:200] + b"?" * 9 + path.read_bytes()[209:])
    assert means(checkpoint=tmp_path / "saved") == first


@pytest.mark.slow
def test_float32_meets_the_same_luck_and_keeps_five_digits():
    options = {
        "years": 12,
        "replicates": 200,
        "target": jaxfish.Target("hake", tac=3000),
        "outputs": ["stocks.ssb", "fleets.revenue"],
    }
    single, double = (
        jaxfish.simulate(jaxfish.read_fishery(example="starter"), float32=flag, **options)
        for flag in (True, False)
    )
    revenue = single["fleets_replicates"].revenue
    assert revenue.dtype == np.float32 and single.warnings == double.warnings
    np.testing.assert_allclose(revenue, double["fleets_replicates"].revenue, 2e-5)


def test_asking_for_a_gpu_that_is_not_there_is_a_clear_error():
    import jax

    if jax.default_backend() != "cpu":
        pytest.skip("there is one")
    done = subprocess.run(
        [sys.executable, "-m", "jaxfish", "fit", "--example", "hake", "--device", "gpu"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and "No GPU was found" in done.stderr


def test_a_cache_that_is_shared_damaged_or_unwritable_breaks_no_run(folder, tmp_path):
    def started(cache):
        settings = {
            "JAX_COMPILATION_CACHE_DIR": str(cache),
            "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
        }
        command = [
            sys.executable,
            "-m",
            "jaxfish",
            "simulate",
            folder,
            "--years",
            "3",
            "--output",
            "stocks.ssb",
            "--json",
        ]
        return subprocess.Popen(
            command, env=os.environ | settings, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )

    def outcome(process):
        printed, said = process.communicate()
        assert process.returncode == 0 and "Traceback" not in said and "cache" not in said
        return json.loads(printed)["stocks"]["p"]["ssb"]

    found = [outcome(one) for one in (started(tmp_path / "cache"), started(tmp_path / "cache"))]
    files = [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    # The top of the folder is JAX's own cache, of the operations outside our programs.
    assert {path.parent.name for path in files} - {"cache"} == {"programs", "traces"}
    assert not list((tmp_path / "cache").glob("*kept_*"))
    for path in files:
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    # No one, not even root, can make a folder inside a file.
    found += [outcome(one) for one in (started(tmp_path / "cache"), started(tmp_path / "many.csv" / "cache"))]
    assert found == [pytest.approx([600, 600, 600])] * 4


def test_a_program_that_holds_a_users_code_is_never_remembered():
    from jax.tree_util import Partial

    ours = _replicates.run_chunk.function
    assert trace_file(ours, (np.ones(2),), {"outputs": ("x",)}, "") != trace_file(
        ours, (np.ones(3),), {"outputs": ("x",)}, ""
    )
    assert (
        trace_file(ours, (np.ones(2),), {"rule": free_port}, "")
        is trace_file(ours, (Partial(free_port),), {}, "")
        is trace_file(free_port, (), {}, "")
        is None
    )


@given(
    st.recursive(
        st.none() | st.integers() | st.text() | st.floats(allow_nan=False),
        lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text(), inner),
    )
)
def test_plain_data_survive_packing(tree):
    assert unpack(pack(tree)) == tree


def test_a_prior_is_the_same_program_and_the_same_numbers_under_any_hash_seed():
    script = (
        "import jax, numpyro.distributions as dist\n"
        "from jaxfish._runtime._stable_trees import restored, stabilised\n"
        "from jaxfish._runtime._trace_cache import trace_file\n"
        "laws = stabilised((dist.LogNormal(1.0, 2.0), dist.TruncatedNormal(3.0, 4.0, low=0.0)))\n"
        "print(trace_file(restored, laws, {}, '').name, jax.tree.leaves(laws), restored(laws)[0].scale)"
    )
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}, text=True
        )
        for seed in "123"
    }
    assert len(printed) == 1 and printed.pop().endswith(" 2.0\n")
