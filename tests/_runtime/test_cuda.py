"""Each core computation, and its gradient where it has one, lowers for CUDA with no host callback.

That proves that the rules exist, not that a GPU runs them. conftest.py holds every program that any other
test compiles to the same check.
"""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from conftest import assert_lowers_for_cuda
from fisheries import small

import jaxfish
from jaxfish import biology, management
from jaxfish.biology import Curve
from jaxfish.fishery import project
from jaxfish.inference._settings import FitSettings

pytestmark = pytest.mark.usefixtures("float64")
ONES = np.ones(3)
HAKE = jaxfish.read(example="hake")


def per_recruit(x, model=biology.baranov_per_recruit):
    return lambda f: model(f, biology.Ages(x * ONES, ONES, ONES, ONES, ONES))


def stages(x):
    return biology.Stages(x, 0.01, ONES, ONES, *[ONES[1:]] * 3)


def fishery(x, **management):
    model = small({"recruitment_sd": 0.3}).model(years=3, scenario=jaxfish.Scenario(**management))
    return project(
        model.with_inputs({("cod", "natural_mortality"): x * ONES}),
        jax.random.key(0),
        outputs=["fleets.gross_profit"],
    )


DIFFERENTIABLE = {
    "trajectory": lambda x: (
        biology.trajectory(1.0, Curve(x, 2.0, 1.5), catch=ONES / 9, time="continuous").biomass
    ),
    "reference points": lambda x: biology.stochastic_points(Curve(x, 2.0, 1.5), 0.01, autocorrelation=0.3),
    "stationary law": lambda x: biology.stationary_law(Curve(x, 2.0, 1.5), 0.1, 0.01).moment(1),
    "projection": lambda x: (
        management.project(1.0, lambda b, _: management.f_for_catch(b, Curve(x, 2.0), 0.1), 3).f
    ),
    "biomass target": lambda x: management.f_for_biomass(1.0, Curve(x, 2.0), 1.0, time="continuous").f,
    "beverton-holt": lambda x: biology.beverton_holt_per_recruit(
        0.2, biology.Growth(x, 1.0, 0.2, 0.0, 1.0, 2.0, 3.0)
    ),
    "f0.1": lambda x: biology.f_at_slope(per_recruit(x, biology.ricker_per_recruit), 0.1)[0],
    "f%spr": lambda x: biology.f_at_spr(per_recruit(x), 0.3)[0],
    "fmsy": lambda x: biology.age_fmsy(
        per_recruit(x), lambda ssb: biology.recruitment("ricker", ssb, 2e3, 1e-3)
    )[0],
    "stage equilibrium": lambda x: biology.stage_equilibrium(stages(x)),
    "stage paths": lambda x: biology.stage_trajectory(stages(x), ONES, np.arange(3.0))[0],
    "fishery under a target": lambda x: fishery(x, target=jaxfish.Target("cod", tac=500)),
    "fishery under quotas": lambda x: fishery(x, quotas=jaxfish.Quotas(tac={"cod": 500})),
}


@pytest.mark.parametrize("name", DIFFERENTIABLE)
def test_the_value_and_its_gradient(name):
    def total(x):
        return sum(map(jnp.sum, jax.tree.leaves(DIFFERENTIABLE[name](x))))

    assert_lowers_for_cuda(jax.jit(jax.value_and_grad(total)), 0.4)


def test_the_check_does_find_a_callback():
    with pytest.raises((AssertionError, ValueError)):
        assert_lowers_for_cuda(jax.jit(lambda x: jax.pure_callback(np.sin, x, x)), 0.4)


def test_the_batched_solves_as_a_gpu_gets_them(monkeypatch):
    from jaxfish._runtime._compile import Compiled
    from jaxfish.inference.bayes import _inputs, _predictive
    from jaxfish.inference.least_squares._problem import build_problem
    from jaxfish.inference.least_squares._search import find_optima
    from jaxfish.management.advice._outlook import Basis, Outlook, Stocks

    class Lowered(Exception):
        pass

    def lower_and_stop(self, *args, **static):
        assert_lowers_for_cuda(Compiled(self.function).jitted(**static), *args)
        raise Lowered

    monkeypatch.setenv("JAXFISH_WIDE", "1")
    monkeypatch.setattr(Compiled, "__call__", lower_and_stop)
    inputs, _ = _inputs.build_inputs(HAKE, FitSettings(method="bayes"))
    for work in (
        lambda: find_optima(build_problem(HAKE, "fox", "discrete", "log-index", {})),
        lambda: Outlook(
            Stocks(Curve(ONES, ONES, ONES), ONES, ONES, ONES, np.zeros((3, 2, 1))), 2000, "discrete", 0.9
        ).run(Basis.F),
        lambda: _predictive.sample_prior(inputs, seed=0),
    ):
        with pytest.raises(Lowered):
            work()
