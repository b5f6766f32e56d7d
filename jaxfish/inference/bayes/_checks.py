"""How the refits of diagnostics are sampled. Most start from what the main fit's draws have taught.

All that they need is in those draws, so a fit that was saved and opened gives the same diagnostics.
"""

import numpy as np

from jaxfish._results._data import StockData
from jaxfish._results._groups import Group
from jaxfish.inference._result import Refit
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.bayes import _metric as metrics
from jaxfish.inference.bayes._inputs import Inputs
from jaxfish.inference.bayes._laws import unconstrained, unconstrained_under
from jaxfish.inference.bayes._posterior import Check
from jaxfish.inference.bayes._priors import BY_AUXILIARY, SCALARS
from jaxfish.inference.bayes._sampler import QUICK_ACCEPTANCE, Chains, Stage, Values, full_warmup, learning

_THINNING = 4
_NEW_SPREAD = 0.2  # of the number behind a parameter that the main fit held fixed
_STREAM = 5  # keeps these random numbers apart from others with the same seed
_FEWEST_DRAWS = {"peel": 250, "curve": 250, "restart": 125}  # in each chain
_SETTLING = Stage(25, QUICK_ACCEPTANCE, is_quick=True)
_WARMUPS = {
    "peel": [_SETTLING],
    # Another curve moves the parameters, so the metric is learned again.
    "curve": [learning(30), learning(60), _SETTLING],
}


def _draws(posterior: Group, data: StockData) -> Values:
    """With the indices in the order of `data`."""
    values = {name: x for name, (_, x) in posterior.items()}
    order = [values["index"].tolist().index(name) for name in data.indices]
    names = [name for name in (*SCALARS, "biomass", *BY_AUXILIARY) if name in values]
    draws = {name: values[name][:, ::_THINNING] for name in names}
    return draws | {name: values[name][:, ::_THINNING][..., order] for name in ("q", "observation_sd")}


def _numbers(values: np.ndarray, at: int, inputs: Inputs, rng: np.random.Generator) -> np.ndarray:
    """The unbounded numbers behind draws of the parameter with law number `at`."""
    if at in inputs.users_laws:
        numbers = unconstrained_under(inputs.users_laws[at], values)
    else:
        numbers = unconstrained(values, inputs.laws.of_one(at))
    if np.ptp(values) > 0:
        return numbers
    return np.nan_to_num(numbers, posinf=0.0, neginf=0.0) + _NEW_SPREAD * rng.standard_normal(values.shape)


def _by_law(draws: Values, inputs: Inputs) -> dict[int, np.ndarray]:
    """By the number of each parameter's law. Those of the auxiliary series follow the padding of the indices."""
    first = [*(draws[name] for name in SCALARS), *np.moveaxis(draws["observation_sd"], -1, 0)]
    last = [one for name in BY_AUXILIARY if name in draws for one in np.moveaxis(draws[name], -1, 0)]
    return dict(enumerate(first)) | dict(enumerate(last, len(inputs.laws.is_free) - len(last)))


def _positions(draws: Values, inputs: Inputs, rng: np.random.Generator) -> np.ndarray:
    """By chain and draw. The numbers behind the path are left at 0."""
    positions = np.zeros((*draws["k"].shape, len(metrics.sampled(inputs))))
    for at, values in _by_law(draws, inputs).items():
        if inputs.laws.is_free[at]:
            positions[..., at] = _numbers(values, at, inputs, rng)
    indices = draws["q"].shape[-1]
    first_level = len(inputs.laws.is_free)
    log_qk = np.log(draws["q"] * draws["k"][..., None])
    positions[..., first_level : first_level + indices] = log_qk - inputs.typical_log_qk[:indices]
    return positions * metrics.sampled(inputs)


def _chains_near(
    groups: dict[str, Group], data: StockData, inputs: Inputs, settings: FitSettings
) -> Chains | None:
    """None if the draws lie outside this model's priors."""
    rng = np.random.default_rng([settings.seed, _STREAM])
    draws = _draws(groups["posterior"], data)
    positions = _positions(draws, inputs, rng)
    if not np.isfinite(positions).all():
        return None
    metric = metrics.learned_metric(positions, draws, metrics.first_metric(positions[0], inputs), inputs)
    # A stock on the large side bears its catches, whatever the path's numbers.
    is_large = draws["k"] >= np.median(draws["k"])
    starts = rng.choice(positions[is_large], settings.chains)
    _, step_sizes = groups["sample_stats"]["step_size"]
    return Chains(starts, metric._replace(scale=np.ones_like(metric.scale)), np.log(np.median(step_sizes)))


def plan_check(refit: Refit, data: StockData, inputs: Inputs, settings: FitSettings) -> Check:
    """A restart learns nothing from the main fit, since it is to find any other mode."""
    draws = _FEWEST_DRAWS[refit.purpose]
    can_learn = refit.purpose != "restart" and "sample_stats" in refit.main.groups
    start = _chains_near(refit.main.groups, data, inputs, settings) if can_learn else None
    if start is None:
        return Check(None, full_warmup(settings.warmup // 2, QUICK_ACCEPTANCE, is_quick=True), draws)
    return Check(start, _WARMUPS[refit.purpose], draws)
