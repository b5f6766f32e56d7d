"""Programs are kept from one process to the next, without being asked for."""

import json
import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxfish._runtime import _cache_folder
from jaxfish._runtime._compile import OneOff, Program
from jaxfish.biology import Curve, deterministic_points

SCRIPT = """
import json, jax, jaxfish, numpy as np
from jaxfish._runtime._compile import OneOff, _unknown_options
from jaxfish._runtime._float64 import in_float64
from jaxfish.biology import Curve, deterministic_points

assert jax.config.jax_compilation_cache_dir is None
jax.jit(lambda x: x + 1)(1.0)  # the user's own work comes first
events = []
jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: events.append(event))

@in_float64
def task():
    msy = OneOff(deterministic_points)(Curve(0.4, 1000.0, 2.0)).msy
    traced = len(events)
    root = OneOff(lambda x: jax.lax.linalg.cholesky(x))(4 * np.eye(2))
    compiled = sum("backend_compile" in event for event in events)
    compiled -= len(_unknown_options)  # each is found by an attempt that this XLA refuses
    jax.numpy.tanh(root)  # outside any program, so JAX's own cache keeps it
    return float(msy), float(np.asarray(root)[0, 0]), traced > 0, compiled

print(json.dumps(task()))
"""


def run_script(folder, before="", **variables):
    ours = {name: value for name, value in os.environ.items() if "CACHE" not in name or "PYTHON" in name}
    variables = ours | {"JAXFISH_CACHE_DIR": str(folder)} | variables
    done = subprocess.run(
        [sys.executable, "-c", before + SCRIPT], env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0 and "cache" not in done.stderr, done.stderr
    return json.loads(done.stdout)


def test_a_scripts_second_run_neither_traces_nor_compiles(tmp_path):
    assert run_script(tmp_path) == [pytest.approx(100), 2, True, 2]
    assert run_script(tmp_path) == [pytest.approx(100), 2, False, 0]
    assert list(tmp_path.glob("*tanh*"))


def test_a_program_that_came_from_the_cache_of_jax_is_not_kept(tmp_path):
    """It would be saved without its code. The first run leaves every program in that cache, as a release did."""
    leaving = "import jaxfish._runtime._compile as c; c.program_file = lambda *_: None\n"
    run_script(tmp_path, before=leaving, JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS="0")
    assert len(list(tmp_path.glob("*kept_*"))) == 2
    for _ in range(2):
        assert run_script(tmp_path)[:2] == [pytest.approx(100), 2]
        assert not list(tmp_path.glob("programs/*"))


def test_a_script_runs_quietly_where_no_folder_can_be_made(tmp_path):
    (tmp_path / "file").touch()
    assert run_script(tmp_path / "file" / "cache") == [pytest.approx(100), 2, True, 2]


def test_a_user_can_opt_out(tmp_path):
    run_script(tmp_path, JAX_ENABLE_COMPILATION_CACHE="false")
    assert not list(tmp_path.iterdir())


@pytest.fixture
def folder(tmp_path):
    """Of our own programs. JAX's cache stays where it was."""
    earlier = jax.config.jax_compilation_cache_dir
    jax.jit(lambda x: x)(1.0)
    jax.config.update("jax_compilation_cache_dir", str(tmp_path))
    yield tmp_path
    jax.config.update("jax_compilation_cache_dir", earlier)


def built(compilations):
    return sum("backend_compile" in event for event in compilations)


def test_a_loaded_program_takes_and_returns_what_a_compiled_one_does(folder, compilations):
    def function(unused, key, x, flag):
        return {"key": jax.random.split(key), "weak": x + 1, "none": None, "picked": jnp.where(flag, 1, 2)}

    args = (np.ones(3), jax.random.key(1), 2.0, np.array([True, False]))
    compiled = OneOff(function)(*args)
    compilations.clear()
    program = OneOff(function)
    loaded = [program(*args), program(*args)]  # a second call takes a faster path
    assert len(compilations) == 1 and not built(compilations)
    for found in loaded:
        assert jax.tree.map(jax.typeof, found) == jax.tree.map(jax.typeof, compiled)
        assert all(jax.tree.leaves(jax.tree.map(lambda a, b: (a == b).all(), found, compiled)))
        assert not found["weak"].committed


def test_damaged_files_are_replaced(folder, compilations):
    curve = Curve(0.4, 1000.0, 2.0)
    Program(deterministic_points)(curve)
    for file in folder.glob("*/*"):
        content = bytearray(file.read_bytes())
        content[len(content) // 2] ^= 1
        file.write_bytes(content)
    for expected in (1, 0):
        compilations.clear()
        assert Program(deterministic_points)(curve).msy == pytest.approx(100)
        assert built(compilations) == expected


def test_a_folder_that_cannot_be_written_is_still_read(folder, compilations, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    OneOff(deterministic_points)(Curve(0.4, 1000.0, 2.0))
    for method in ("touch", "write_bytes", "mkdir", "unlink"):  # permissions do not bind root
        monkeypatch.setattr(type(folder), method, refuse)
    compilations.clear()
    assert OneOff(deterministic_points)(Curve(0.4, 1000.0, 2.0)).msy == pytest.approx(100)
    assert not built(compilations)
    assert OneOff(deterministic_points)(Curve(np.ones(2), 1000.0, 2.0)).msy[0] == pytest.approx(250)


def test_trimming_deletes_what_has_been_unused_for_longest_and_nothing_of_the_users(tmp_path):
    oldest, older, newest = (tmp_path / "programs" / (digit * 64) for digit in "012")
    users = [tmp_path / "programs" / "notes.txt", tmp_path / f"jit_f-{'a' * 64}-cache"]
    for file in (oldest, older, newest, *users):
        _cache_folder.write_entry(file, "content")
    for age, file in enumerate([newest, older, oldest, *users]):
        os.utime(file, (1000 - age, 1000 - age))
    assert _cache_folder.read_entry(oldest) == "content"
    _cache_folder.trim(tmp_path, 2 * newest.stat().st_size)
    assert [file.exists() for file in (oldest, older, newest, *users)] == [True, False, True, True, True]
