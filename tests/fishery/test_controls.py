"""`project` under a user's controls by year, against finite differences of `simulate`."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from fisheries import SMALL, run

import jaxfish
from jaxfish import Change, InputError, Quotas, Scenario, Target
from jaxfish.fishery import Controls, project

pytestmark = pytest.mark.usefixtures("float64")
YEARS = [2021, 2022, 2023]
VALUES = np.array([0.9, 1.2, 0.7])
DIRECTION = np.array([1.0, -2.0, 0.5])
OUTPUT = "fleets.gross_profit"


def simulated(scenario):
    fleets = run(years=4, outputs=[OUTPUT], scenarios=scenario)["fleets"]
    return sum(sum(fleet["gross_profit"]) for fleet in fleets.values())


def by_year(values):
    return dict(zip(YEARS, values.tolist(), strict=True))


def total(model, controls):
    return project(model, outputs=[OUTPUT], controls=controls)[OUTPUT].sum()


def test_effort_prices_costs_and_recruits_act_as_changes_and_have_their_slopes():
    def as_changes(x):
        inputs = [("trips", {"fleet": "A"}), ("price", {}), ("fuel_price", {}), ("recruitment_factor", {})]
        changes = [
            Change(name, multiply=by_year(row), until=2023, **where)
            for (name, where), row in zip(inputs, x, strict=True)
        ]
        return simulated(Scenario(changes=changes))

    def as_controls(x):
        controls = Controls(
            effort={"A": x[0]},
            prices={"cod": x[1]},
            costs={"fuel_price": x[2]},
            recruitment={"cod": jnp.log(x[3])},
        )
        return total(SMALL.model(years=4), controls)

    x = np.tile(VALUES, (4, 1))
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(as_controls)))(np.stack([x, 1 + 0 * x]))
    assert values.tolist() == pytest.approx([as_changes(x), as_changes(1 + 0 * x)], rel=1e-10)
    for row, step in enumerate(1e-5 * np.eye(4)[:, :, None] * DIRECTION):
        expected = (as_changes(x + step) - as_changes(x - step)) / 2e-5
        assert slopes[0, row] @ DIRECTION == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("goal", "size", "management"),
    [
        ("tac", 700, lambda x: Scenario(target=Target("cod", tac=x))),
        ("fbar", 0.3, lambda x: Scenario(target=Target("cod", fbar=x))),
        ("fbar", 0.3, lambda x: Scenario(quotas=Quotas(fbar={"cod": x}))),
    ],
    ids=["a TAC", "an Fbar", "quotas from F"],
)
def test_a_goal_by_year_has_the_slope_of_simulate(goal, size, management):
    model = SMALL.model(years=4, scenario=management(1.0))
    value, slopes = jax.jit(jax.value_and_grad(total, 1))(model, Controls(**{goal: {"cod": size * VALUES}}))
    up, here, down = (
        simulated(management(by_year(size * (VALUES + x * DIRECTION)))) for x in (1e-5, 0, -1e-5)
    )
    assert value == pytest.approx(here, rel=1e-9)
    assert size * getattr(slopes, goal)["cod"] @ DIRECTION == pytest.approx((up - down) / 2e-5, rel=1e-5)


def test_the_price_of_one_static_species_moves_alone():
    fishery = jaxfish.read_fishery(example="mixed")
    model = fishery.model(years=2)
    controls = Controls(prices={fishery.stocks[-1]: np.array([2.0])})
    revenue = jax.jit(
        lambda given: project(model, outputs=["stocks.revenue"], controls=given)["stocks.revenue"]
    )
    ratios = revenue(controls)[1] / revenue(Controls(prices={fishery.stocks[-1]: np.ones(1)}))[1]
    assert ratios.tolist() == pytest.approx([1] * (len(fishery.stocks) - 1) + [2])


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        (Controls(effort=np.ones(4)), r"shape \(3,\) or \(3, 2\), with a row for each year after"),
        (Controls(effort={"C": VALUES}), "no fleet 'C'"),
        (Controls(tac={"cod": VALUES}), "has no tac of cod for the controls to set"),
        (Controls(tac=VALUES), "must be a dict"),
        (Controls(costs={"fuel": VALUES}), "A cost must be one of"),
        ({"effort": VALUES}, "must be a jaxfish.fishery.Controls"),
    ],
)
def test_controls_that_do_not_fit_are_refused(controls, message):
    with pytest.raises(InputError, match=message):
        project(SMALL.model(years=4), controls=controls)
