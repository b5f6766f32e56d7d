import importlib
import math
from pathlib import Path

import pytest


@pytest.fixture
def gpu(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "experiments" / "benchmarks")
    monkeypatch.setattr("sys.argv", ["gpu.py"])
    return importlib.import_module("gpu")


def test_without_a_gpu_it_says_so(gpu, monkeypatch, capsys):
    monkeypatch.setattr(gpu, "find_gpu", lambda: None)
    assert gpu.main() == 0
    assert "no GPU" in capsys.readouterr().out


@pytest.mark.parametrize(("on_gpu", "code"), [(1.05, 0), (1.2, 1), (math.nan, 1)])
def test_a_result_that_differs_or_is_missing_fails_it(gpu, monkeypatch, capsys, on_gpu, code):
    def measured(name, is_small, settings):
        if settings.get("JAX_PLATFORMS") == "cpu":
            return gpu.Measured(6.0, 4.0, {"catch": gpu.Figure(1.0, 0.1)})
        return gpu.Measured(3.0, 1.0, {"catch": gpu.Figure(on_gpu, 0.1)})

    monkeypatch.setattr(gpu, "find_gpu", lambda: "invented")
    monkeypatch.setattr(gpu, "measure_apart", measured)
    assert gpu.main() == code
    printed = capsys.readouterr().out
    assert "2.00 cold" in printed and "4.00 warm" in printed
    assert ("DISAGREE" in printed) == bool(code)
