import numpy as np
import pandas as pd
import pytest
from invented import invented_stock
from repeating import assert_same_numbers

import jaxfish


@pytest.mark.parametrize(
    ("model", "index", "msy"),
    [("schaefer", lambda e: 8 - 2 * e, 8), ("fox", lambda e: 8 * np.exp(-e / 2), 16 / np.e)],
)
def test_the_equilibrium_fit_is_exact_at_equilibrium(model, index, msy):
    effort = np.linspace(0.2, 3, 12)
    data = pd.DataFrame({"year": 1990 + np.arange(12), "catch": effort * index(effort), "effort": effort})
    assert jaxfish.equilibrium_fit(data, model=model, windows=[1]).to_dict()["windows"][0][
        "msy"
    ] == pytest.approx(msy)


def test_it_overestimates_the_msy_of_a_stock_being_fished_down_and_says_so(tmp_path):
    result = jaxfish.equilibrium_fit(invented_stock()[:13])
    msy = [row["msy"] for row in result.to_dict()["windows"]]
    assert msy[0] > 1.2 * 125 and msy[0] > msy[-1]
    assert "historical" in (result.save(tmp_path) / "report.html").read_text(encoding="utf-8")


def test_the_equilibrium_fit_names_the_index_it_leaves_and_an_msy_beyond_the_data():
    effort = np.linspace(0.2, 1, 12)
    index = 8 - 2 * effort
    data = pd.DataFrame(
        {"year": 1990 + np.arange(12), "catch": effort * index, "cpue": index, "survey": index}
    )
    notes = " ".join(jaxfish.equilibrium_fit(data, windows=[1]).warnings)
    assert "Only cpue was used, not survey" in notes and "beyond any effort seen" in notes


@pytest.mark.parametrize("form", ["file", "frame", "read"])
def test_a_saved_equilibrium_fit_repeats_however_its_data_were_given(form, write, tmp_path):
    frame = invented_stock()[:13]
    path = write(frame.to_csv(index=False))
    data = {"file": str(path), "frame": frame, "read": jaxfish.read(path)}[form]
    result = jaxfish.equilibrium_fit(data, model="fox", windows=range(2, 4))
    assert_same_numbers(result, jaxfish.repeat(result.save(tmp_path / "out")))
