"""The fit with each of its priors moved in turn, the defaults among them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from jaxfish.inference._result import fixed_shape
from jaxfish.inference.sensitivity._moves import moved_priors
from jaxfish.inference.sensitivity._variant import Model, Variant, carried_over, spelled_out, without


class PriorsInForce(NamedTuple):
    """On parameters that are not fixed."""

    movable: dict[str, Mapping[str, Any]]
    vague: list[str]  # those that are flat, or only keep the fit finite
    of_numpyro: list[str]  # distributions of a family that has no plain form


def _of_bayes(model: Model) -> PriorsInForce:
    from jaxfish.inference.bayes._priors import choose_priors

    chosen = choose_priors(*model)
    movable = {name: prior for name, prior in chosen.priors.items() if isinstance(prior, Mapping)}
    return PriorsInForce(movable, chosen.flat, list(without(chosen.priors, movable)))


def _of_state_space(model: Model) -> PriorsInForce:
    from jaxfish.inference.state_space._priors import LOG_SHAPE, VAGUE
    from jaxfish.inference.state_space._problem import build_problem

    problem = build_problem(*model)
    fixed = spelled_out(model.settings.fixed, model) | fixed_shape(model.settings.model)
    priors = without(spelled_out(problem.priors.lognormal, model), fixed)
    if "effort" not in problem.totals:
        del priors["effort_sd"]
    vague = [name for name, prior in priors.items() if prior["log_sd"] >= VAGUE]
    if problem.priors.of_log_shape is not None and "n" not in fixed:
        priors[LOG_SHAPE] = problem.priors.of_log_shape
    return PriorsInForce(without(priors, vague), vague, [])


def priors_in_force(model: Model) -> PriorsInForce:
    if model.settings.method == "bayes":
        return _of_bayes(model)
    if model.settings.method == "state-space":
        return _of_state_space(model)
    return PriorsInForce({}, [], [])


def _choices(priors: Mapping[str, Any], model: Model) -> dict[str, list[str]]:
    """The parameters whose prior is one choice. One that several series have, as by default, counts once."""
    by_series = model.names_by_series()
    choices = {}
    for name, prior in priors.items():
        prefix = next((prefix for prefix in by_series if name in by_series[prefix].values()), None)
        if prefix is None:
            choices[name] = [name]
            continue
        of_all = list(by_series[prefix].values())
        alike = [other for other in of_all if priors.get(other) == prior]
        choices[prefix if alike == of_all else ", ".join(alike)] = alike
    return choices


def prior_variants(model: Model) -> list[Variant]:
    priors = priors_in_force(model).movable
    stated = carried_over(model, model)["priors"]
    variants = []
    for subject, names in _choices(priors, model).items():
        for move, prior in moved_priors(priors[names[0]]).items():
            changed = dict.fromkeys(names, prior)
            settings = replace(model.settings, priors=stated | changed)
            variants.append(Variant("prior", subject, Model(model.data, settings), move, changed))
    return variants
