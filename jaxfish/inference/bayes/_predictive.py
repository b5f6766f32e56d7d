"""The groups that ArviZ expects: draws from the prior and the posterior, and what each predicts."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxfish._results._data import StockData
from jaxfish._results._groups import Group, along
from jaxfish.inference._result import POINTS, STATUS
from jaxfish.inference.bayes import _metric as metrics
from jaxfish.inference.bayes._inputs import Inputs, Observations
from jaxfish.inference.bayes._model import index_variance, log_density_of_index, log_depletion_seen
from jaxfish.inference.bayes._posterior import Posterior
from jaxfish.inference.bayes._prior_draws import draw_numbers, unguided
from jaxfish.inference.bayes._priors import BY_AUXILIARY, SCALARS
from jaxfish.inference.bayes._programs import BLOCK
from jaxfish.inference.bayes._sampler import BY_INDEX, Values

PRIOR_DRAWS = 8 * BLOCK
_PRIOR_STREAM = 6
_DRAW = ("chain", "draw")
_STREAM = 4  # keeps these random numbers apart from others with the same seed


def sample_prior(inputs: Inputs, seed: int) -> Values:
    """As one chain."""
    rng = np.random.default_rng([seed, _PRIOR_STREAM])
    is_used = metrics.numbers_used(inputs, inputs.counts.years)
    positions = is_used * rng.standard_normal((PRIOR_DRAWS, len(is_used)))
    for at in np.flatnonzero(inputs.laws.is_free).tolist():
        positions[:, at] = draw_numbers(at, PRIOR_DRAWS, inputs, rng)
    return {name: x[None] for name, x in unguided(positions, inputs).items()}


def _log_depletion_seen(values: Values, observed: Observations) -> np.ndarray:
    """By chain, draw and observation."""
    states = values["log_depletion"]
    return log_depletion_seen(
        states[..., observed.year], states[..., observed.year + 1], observed.time_of_year
    )


def _variance(values: Values, observed: Observations) -> np.ndarray:
    return index_variance(values["observation_sd"][..., observed.series], observed)


def _labelled(variables: Group, **labels: np.ndarray) -> Group:
    _, first = next(iter(variables.values()))
    chains, draws = first.shape[:2]
    labels = {"chain": np.arange(chains), "draw": np.arange(draws)} | labels
    return variables | {name: ((name,), values) for name, values in labels.items()}


def _labels(names: list[str], series: np.ndarray, years: np.ndarray) -> np.ndarray:
    return np.array([f"{names[i]} {year}" for i, year in zip(series, years, strict=True)])


def _posterior_group(data: StockData, values: Values, auxiliary_names: np.ndarray) -> Group:
    group: Group = {name: (_DRAW, values[name]) for name in (*SCALARS, *POINTS, *STATUS)}
    group |= {name: ((*_DRAW, "index"), values[name]) for name in BY_INDEX}
    group["biomass"] = ((*_DRAW, "year"), values["biomass"][..., :-1])
    group["f"] = ((*_DRAW, "year"), values["f"])
    if auxiliary_names.size:
        group |= {name: ((*_DRAW, "series"), values[name]) for name in BY_AUXILIARY}
        group["series"] = (("series",), auxiliary_names)
    return _labelled(group, index=np.array(list(data.indices), dtype=str), year=data.years)


def _prior_group(data: StockData, prior: Values) -> Group:
    group: Group = {name: (_DRAW, prior[name]) for name in (*SCALARS, *POINTS)}
    group["observation_sd"] = ((*_DRAW, "index"), prior["observation_sd"])
    return _labelled(group, index=np.array(list(data.indices), dtype=str))


def _expected_under_prior(prior: Values, observed: Observations) -> np.ndarray:
    """A flat prior on q predicts no level, so each simulated index is given the mean of the observed one."""
    expected = _log_depletion_seen(prior, observed)
    for series in np.unique(observed.series):
        is_its = observed.series == series
        expected[..., is_its] += np.mean(
            observed.log_index[is_its] - expected[..., is_its], -1, keepdims=True
        )
    return expected


def _expected(values: Values, observed: Observations) -> np.ndarray:
    log_qk = np.log(values["q"] * values["k"][..., None])
    return log_qk[..., observed.series] + _log_depletion_seen(values, observed)


class _Fitted(NamedTuple):
    """The logarithms of the values of the indices, or of the auxiliary series, and what the draws make of them."""

    variable: str
    axis: str
    labels: np.ndarray
    observed: np.ndarray
    expected: np.ndarray  # by chain, draw and value, like the next
    variance: np.ndarray

    def by_draw(self, values: np.ndarray) -> Group:
        return _labelled({self.variable: ((*_DRAW, self.axis), values)}, **{self.axis: self.labels})

    def log_likelihood(self) -> Group:
        return self.by_draw(log_density_of_index(self.observed, self.expected, self.variance))

    def predicted(self, rng: np.random.Generator) -> Group:
        return self.by_draw(rng.normal(self.expected, np.sqrt(self.variance)))

    def data(self) -> Group:
        return along(self.axis, self.labels, **{self.variable: self.observed})


def _fitted_indices(data: StockData, observed: Observations, values: Values, expected: np.ndarray) -> _Fitted:
    labels = _labels(list(data.indices), observed.series, data.years[observed.year])
    return _Fitted(
        "log_index", "observation", labels, observed.log_index, expected, _variance(values, observed)
    )


def _fitted(data: StockData, inputs: Inputs, values: Values, auxiliary_names: np.ndarray) -> list[_Fitted]:
    """Empty for a fit to the catches alone."""
    found = []
    if data.indices:
        found.append(_fitted_indices(data, inputs.observed(), values, _expected(values, inputs.observed())))
    if inputs.auxiliary is not None:
        series, year = np.nonzero(inputs.auxiliary.weight)
        of_auxiliary = _Fitted(
            variable="log_auxiliary",
            axis="auxiliary_observation",
            labels=_labels(auxiliary_names.tolist(), series, data.years[year]),
            observed=inputs.auxiliary.log_values[series, year],
            expected=values["expected_log_auxiliary"][..., series, year],
            variance=values["auxiliary_sd"][..., series] ** 2 + inputs.auxiliary.known_variance[series, year],
        )
        found.append(of_auxiliary)
    return found


def _merged(groups: Iterable[Group]) -> Group:
    return {name: variable for group in groups for name, variable in group.items()}


def posterior_groups(
    data: StockData, inputs: Inputs, posterior: Posterior, auxiliary_names: np.ndarray
) -> dict[str, Group]:
    """All that a score needs."""
    groups = {"posterior": _posterior_group(data, posterior.values, auxiliary_names)}
    if posterior.statistics:
        groups["sample_stats"] = _labelled({name: (_DRAW, x) for name, x in posterior.statistics.items()})
    if fitted := _fitted(data, inputs, posterior.values, auxiliary_names):
        groups["log_likelihood"] = _merged(one.log_likelihood() for one in fitted)
    return groups


def predictive_groups(
    data: StockData, inputs: Inputs, posterior: Values, prior: Values, auxiliary_names: np.ndarray, seed: int
) -> dict[str, Group]:
    """The prior predicts the indices only."""
    rng = np.random.default_rng([seed, _STREAM])
    fitted = _fitted(data, inputs, posterior, auxiliary_names)
    groups = {
        "posterior_predictive": _merged(one.predicted(rng) for one in fitted),
        "prior": _prior_group(data, prior),
    }
    if data.indices:
        observed = inputs.observed()
        under_prior = _fitted_indices(data, observed, prior, _expected_under_prior(prior, observed))
        groups["prior_predictive"] = under_prior.predicted(rng)
    groups["observed_data"] = _merged(one.data() for one in fitted)
    return {name: group for name, group in groups.items() if group}
