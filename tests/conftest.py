import gc
import json
import os
from importlib.metadata import version
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Workers and subprocesses share compiled programs, and leave the user's own cache alone.
_CACHE = Path(__file__).parents[1] / ".pytest_cache" / "jax"
os.environ["JAX_COMPILATION_CACHE_DIR"] = os.environ["JAXFISH_CACHE_DIR"] = str(_CACHE)
os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0.3"
os.environ["MPLBACKEND"] = "agg"
# The workers fill the processors already, and BLAS threads that wait for one slow SciPy's searches manyfold.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Tests wait on the compiler, not on what it compiles.
_OLD_EMITTERS = " --xla_cpu_use_fusion_emitters=false" * version("jaxlib").startswith("0.10.")
os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0" + _OLD_EMITTERS)
gc.set_threshold(50_000)  # tracing makes many objects that live on

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def slow(*values):
    """A case of a parametrised test that runs only with --slow."""
    return pytest.param(*values, marks=pytest.mark.slow)


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests that compile or sample for long")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data, which may not be redistributed, are not in ../shared/data")
    return folder


@pytest.fixture
def float64():
    import jax

    with jax.enable_x64(True):
        yield


@pytest.fixture
def wide(monkeypatch):
    """Lay work out as for a GPU."""
    monkeypatch.setenv("JAXFISH_WIDE", "1")


@pytest.fixture
def cli(capsys):
    """Run a command with --json in this process: its exit code and its object."""
    from jaxfish.cli import main

    def run(*arguments):
        code = main([*map(str, arguments), "--json"])
        return code, json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="stock.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write_file


@pytest.fixture
def compilations():
    """A list that grows whenever a program is compiled or fetched from a cache."""
    import jax.monitoring

    seen = []

    def listen(event, *_, **__):
        if event.endswith(("backend_compile_duration", "program_load")):
            seen.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    jax.monitoring.register_event_listener(listen)
    yield seen
    jax.monitoring.unregister_event_listener(listen)
    jax.monitoring.unregister_event_duration_listener(listen)


def assert_lowers_for_cuda(jitted, *args):
    assert "callback" not in jitted.trace(*args).lower(lowering_platforms=("cuda",)).as_text()


@pytest.fixture(scope="session", autouse=True)
def _every_program_lowers_for_cuda():
    """Each of the package's programs, the first time that a test compiles it."""
    from jaxfish._runtime._compile import Compiled
    from jaxfish._runtime._tracing import tracing

    seen, compile_for_here = set(), Compiled._compile

    def checked(self, case, leaves):
        if self.function not in seen:
            seen.add(self.function)
            with tracing():
                assert_lowers_for_cuda(case.jitted, *leaves)
        return compile_for_here(self, case, leaves)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Compiled, "_compile", checked)
        yield
