"""The parts of IAM's layout that its own example does not use."""

import numpy as np
import pytest
from iam_workbooks import iam_workbook

import jaxfish
from jaxfish import Change
from jaxfish.io.iam import _variables as iam
from jaxfish.io.sheets._sheet import read_sheet


@pytest.mark.parametrize(
    ("rows", "f"),
    [
        ([["v__Y_i", "i__1", 4], ["v__Y_i", "i__+gp", 6]], [[0.04, 0.06], [0.12, 0.18]]),
        (
            [
                ["v__C_i", "i__1", 10],
                ["v__C_i", "i__+gp", 1],
                [],
                *(
                    ["v__C_mi", "f__a", f"m__{m}", f"i__{i}", x]
                    for m, x in zip("xy", (1, 4), strict=True)
                    for i in (1, "+gp")
                ),
            ],
            [[0.04, 0.12], [0.16, 0.48]],
        ),
    ],
)
def test_iams_other_allocations_lengths_scenarios_and_draws(tmp_path, rows, f):
    actions = [
        ["up & both", "v__M_i__+__", "e__s", "t__2001", 0.1],
        [],
        ["both", "v__F_fmi__o__", "e__s", "m__x", 0.05],
        ["both", "v__CAoths", "e__s", "m__x", 1],
    ]
    more = {
        "Scenarii": [["notes"]] * 100 + actions,
        "Stochasticite_Sensibilite": [
            ["Random-variate : recruitment"],
            ["gamma", 4, 500, "", "e__s"],
            ["END Random-variate"],
        ],
    }
    fishery = jaxfish.import_iam(iam_workbook(tmp_path / "in.xlsx", rows, more), first_year=2000)
    found = fishery._description.inputs
    np.testing.assert_allclose(found["s", "f"], f)
    assert [found["s", "numbers"].tolist(), found["s", "stock_weight"].tolist(), found["", "crew_share"]] == [
        [2500, 1000],
        [2, 3],
        0.4,
    ]
    assert fishery.scenarios["both"].changes == (
        Change("natural_mortality", stock="s", add=0.1, year=2001),
        Change("f", stock="s", fleet="a", metier="x", set=0.2, compound=True),
    )
    assert fishery.scenarios["random-recruits"].changes[0].set == {
        "distribution": "Gamma",
        "concentration": 4,
        "rate": 0.002,
    }
    assert "CAoths is no input" in " ".join(fishery.warnings)


@pytest.mark.parametrize("numbers", [("1,234", "0.5"), ("1.234", "0,5")])
def test_iams_fleet_files_may_set_off_thousands(write, numbers):
    rows = "".join(f"v__x{i};f__A;;;{x}\n" for i, x in enumerate(numbers))
    source = iam.Source(2009, {})
    iam._read_fleet_table(
        source, read_sheet(write("nom_variable;flottille;metier;espece;indicateur\n" + rows))
    )
    assert [one.entries[0].value for one in source.variables[iam.FLEET].values()] == [1234, 0.5]


def test_prices_by_product_are_imported(tmp_path):
    sheet = [
        ["", "", "p__white", "p__shell"],
        ["v__ep", "e__s", 1, 0],
        ["v__ep", "e__absent", 0, 1],
        [],
        ["", "", "p__white", "p__shell"],
        ["v__beta_pp", "p__white", -0.3, -0.1],
    ]
    landed = [["v__Y_i", "i__1", 4], ["v__Y_i", "i__+gp", 6]]
    path = iam_workbook(tmp_path / "in.xlsx", landed, {"Price_flexibility": sheet})
    fishery = jaxfish.import_iam(path, first_year=2000)
    assert any("row 3: absent is no species" in warning for warning in fishery.warnings)
    found = jaxfish.simulate(fishery, years=3, outputs=["categories.price", "stocks.landings"])
    landings = found["stocks"].landings.values.ravel()
    assert abs(landings[2] / landings[0] - 1) > 0.05
    prices = found["categories"].price.values[0, :, 0, 0, 0]
    np.testing.assert_allclose(prices, 2 * (landings / landings[0]) ** -0.3)
