import importlib

import pytest
from conftest import slow
from paths import ROOT

FOLDER = ROOT / "experiments" / "studies"
SLOW = ("halibut_rule", "recovery_plan")
NAMES = sorted(path.stem for path in FOLDER.glob("[a-z]*.py"))


@pytest.mark.parametrize("name", [slow(name) if name in SLOW else name for name in NAMES])
def test_each_study_draws_its_figures_in_quick_mode(name, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    study = importlib.import_module("_study")
    study.run(
        study.options("").parse_args(["--quick", "--out", str(tmp_path)]),
        name,
        importlib.import_module(name).draw,
    )
    assert min(path.stat().st_size for path in (tmp_path / name).glob("*.png")) > 3000
