"""A user's functions are read afresh by each call of a task, however they are written."""

import functools
import gc
import os
import subprocess
import sys
import threading
import weakref
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pytest
import split_job
from fisheries import small
from jax.tree_util import Partial
from numpyro import distributions as dist

import jaxfish
from jaxfish._runtime._compile import Compiled, OneOff
from jaxfish._runtime._float64 import in_float64
from jaxfish._runtime._parallel import in_parallel
from jaxfish._runtime._stable_trees import stabilised
from jaxfish._runtime._users_code import holds_users_code
from jaxfish.biology import surplus_production
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.bayes._inputs import build_inputs

RATES = {"r": 0.5}
TABLE = np.full(5000, 0.5)
REGULATION = {"equilibrium": 500, "weights": [1, 1, 1], "horizon": 5, "biomass": 400, "effort": 20}


def reads_a_global(x):
    return RATES["r"] * x


def reads_an_array(x):
    return jnp.asarray(TABLE)[2500] * x


def calls_the_host(x):
    rate = RATES["r"]
    return jax.pure_callback(lambda x: rate * x, x, x)


def has_its_own_loop(x):
    return jax.lax.scan(jax.checkpoint(lambda x, _: (RATES["r"] * x, None)), x, length=1)[0]


@functools.wraps(surplus_production)
def bears_the_name_of_ours(x):
    return RATES["r"] * x


@dataclass(frozen=True)
class Frozen:
    def __call__(self, x):
        return RATES["r"] * x


@dataclass
class Unhashable:
    table: np.ndarray

    def __call__(self, x):
        return self.table[2500] * x


FORMS = {
    "global": reads_a_global,
    "array": reads_an_array,
    "loop": has_its_own_loop,
    "wrapper": bears_the_name_of_ours,
    "closure": (lambda rates: lambda x: rates["r"] * x)(RATES),
    "frozen dataclass": Frozen(),
    "dataclass": Unhashable(TABLE),
    "method": Frozen().__call__,
    "partial": functools.partial(lambda rates, x: rates["r"] * x, RATES),
}


@pytest.fixture
def set_rate():
    def change(rate):
        RATES["r"] = TABLE[2500] = rate

    yield change
    change(0.5)


@OneOff
def as_argument(function, x):
    return function(x)


@OneOff
def as_setting(x, *, function):
    return function(x)


def test_regulate_sees_a_changed_global(set_rate):
    def production(biomass):
        return RATES["r"] * biomass * (1 - biomass / 1000)

    def cost():
        found = jaxfish.regulate(k=1000, q=0.01, production=production, **REGULATION)
        return found.to_dict()["optimal"]["cost"]

    before = cost()
    set_rate(0.8)
    assert cost() == pytest.approx(1778, abs=1)
    assert before != pytest.approx(1778, abs=100)


@pytest.mark.parametrize("function", [*FORMS.values(), calls_the_host], ids=[*FORMS, "callback"])
def test_no_form_of_function_goes_stale(function, set_rate):
    for rate in (0.5, 0.75, 0.5):
        set_rate(rate)
        assert float(in_float64(as_argument)(Partial(function), np.float64(2))) == 2 * rate
        assert float(in_float64(as_setting)(np.float64(2), function=function)) == 2 * rate


def test_identify_sees_a_changed_global(set_rate):
    times = np.arange(4.0)
    model = (lambda t, x, p: -p["m"] * reads_a_global(x), lambda t, x, p: x, lambda p: 1.0)
    for rate in (0.5, 0.25):
        set_rate(rate)
        found = jaxfish.identify(
            *model, parameters={"m": (0.1, 9)}, times=times, observed=np.exp(-times / 2), starts=1
        )
        assert found.to_dict()["parameters"]["m"]["estimate"] == pytest.approx(0.5 / rate, rel=1e-4)


def test_optimise_sees_a_changed_rule_and_objective(set_rate):
    """The catch is 4 r c, and the objective peaks at a catch of 100 r + 20."""
    rule = jaxfish.Rule(
        lambda parameters, _: 4 * reads_a_global(parameters["c"]), {"c": (20, 1, 60)}, "catch"
    )

    def objective(results):
        return 1 - (results["stocks.catch"][:, 1].mean() / (reads_a_global(100) + 20) - 1) ** 2

    options = {"years": 2, "replicates": 0, "risk": None, "final_ssb": 0, "steps": 100}
    for rate in (0.5, 0.25):
        set_rate(rate)
        found = jaxfish.optimise(split_job.fishery(), rule=rule, objective=objective, **options).to_dict()
        assert found["rule"]["c"] == pytest.approx((100 * rate + 20) / (4 * rate), rel=0.01)


def test_a_rule_that_turns_to_another_parameter_is_another_program():
    chosen = ["a"]

    def rule(parameters):
        return 2 * parameters[chosen[0]]

    assert as_argument(Partial(rule), {"a": 1.0, "b": 3.0}) == 2
    chosen[0] = "b"
    assert as_argument(Partial(rule), {"a": 1.0, "b": 3.0}) == 6


def test_a_gradient_follows_a_change_that_the_value_does_not_show(set_rate):
    @jax.custom_vjp
    def identity(x):
        return x

    identity.defvjp(lambda x: (x, None), lambda _, slope: (RATES["r"] * slope,))
    taped = Compiled(lambda function, x: jax.vjp(function, x))
    pull_back = Compiled(lambda tape: tape(1.0)[0])
    for rate in (0.5, 0.75):
        set_rate(rate)
        assert pull_back(taped(Partial(identity), 2.0)[1]) == rate


def test_a_task_traces_once_and_an_unchanged_function_compiles_once(compilations):
    traces = []

    def function(x):
        traces.append(x)
        return 3 * x

    taped = OneOff(lambda function, x: jax.vjp(function, x))
    pull_back = OneOff(lambda tape: traces.append(tape) or tape(1.0)[0])

    @in_float64
    def search():
        return list(in_parallel(lambda x: float(pull_back(taped(Partial(function), x)[1])), np.arange(9.0)))

    assert search() == [3] * 9
    assert len(traces) == 2
    compilations.clear()
    search()
    assert len(traces) == 4
    assert not compilations


def test_a_users_function_is_let_go_when_its_task_ends():
    references = []
    for rate in range(12):
        function = Unhashable(np.full(5000, float(rate)))
        assert float(in_float64(as_argument)(Partial(function), np.float64(1))) == rate
        references.append(weakref.ref(function))
    del function
    gc.collect()
    assert not any(reference() for reference in references)


def test_jaxfishs_own_models_are_not_taken_for_a_users():
    """They would be traced again at each call."""
    hake = jaxfish.read(example="hake")
    priors = [
        build_inputs(hake, FitSettings.from_options({"method": "bayes", "priors": base}))[0]
        for base in ("default", "jabba")
    ]
    scenario = jaxfish.Scenario(quotas=jaxfish.Quotas(tac={"cod": 500}))
    model = in_float64(small({"recruitment_sd": 0.3}).model)(years=3, scenario=scenario)
    assert not holds_users_code(jax.tree.structure(stabilised((priors, model, Partial(surplus_production)))))


def test_a_users_own_pytree_is_read_afresh(set_rate):
    @jax.tree_util.register_dataclass
    @dataclass
    class Manager:
        level: float

        def __call__(self, x):
            return self.level * reads_a_global(x)

    for rate in (0.5, 0.75):
        set_rate(rate)
        assert as_argument(Manager(2.0), 2.0) == 4 * rate


def test_a_users_distribution_is_read_afresh(set_rate):
    class Shifted(dist.Normal):
        def log_prob(self, value):
            return super().log_prob(value - RATES["r"])

    law = dist.TransformedDistribution(Shifted(0.0, 1.0), dist.transforms.ExpTransform())
    density = OneOff(lambda law: law.log_prob(1.0))
    digests = set()
    for rate in (0.5, 2.0, 0.5):
        set_rate(rate)
        assert density(law) == pytest.approx(-(rate**2 + np.log(2 * np.pi)) / 2)
        digests.add(density.users_code_digest(law))
    assert len(digests) == 2


def test_an_edit_to_a_callable_dataclass_reaches_the_next_process(tmp_path):
    script = """
from dataclasses import dataclass
import numpy as np
from jaxfish.management.control._fished_stock import production_at

@dataclass(frozen=True)
class Production:
    def __call__(self, biomass):
        return RATE * biomass

print(production_at(np.ones(1), production=Production())[0])
"""
    variables = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path)}
    for rate in (2, 3):
        command = [sys.executable, "-c", script.replace("RATE", str(rate))]
        assert float(subprocess.check_output(command, env=variables)) == rate


def test_two_threads_never_trace_at_once():
    """The first model waits inside its handler for the second, which would then record the same site."""
    entered = [threading.Event(), threading.Event()]

    def model(x, own):
        entered[own].set()
        entered[1 - own].wait(0.5)
        return numpyro.deterministic("site", x)

    def sites(x, *, own):
        return numpyro.handlers.trace(model).get_trace(x, own)["site"]["value"]

    programs = [Compiled(sites), Compiled(sites)]
    assert list(in_parallel(lambda own: float(programs[own](float(own), own=own)), (0, 1))) == [0, 1]


def test_a_users_function_may_itself_call_a_task():
    def function(x):
        return x * sum(in_parallel(lambda y: float(as_setting(y, function=reads_a_global)), (2.0, 4.0)))

    def eagerly(x):
        with jax.ensure_compile_time_eval():
            return function(1.0) * x

    assert as_setting(1.0, function=eagerly) == 3


def test_a_program_is_lowered_once_though_xla_lacks_one_of_its_options(caplog):
    class Hinted(OneOff):
        _OPTIONS = OneOff._OPTIONS | {"xla_cpu_option_of_another_version": False}

    with caplog.at_level("DEBUG", "jaxfish"):
        assert Hinted(lambda x: x + 1)(1.0) == 2
        assert jaxfish._runtime._compile.Program(lambda x: x + 1)(1.0) == 2
    assert "refused" not in caplog.text
