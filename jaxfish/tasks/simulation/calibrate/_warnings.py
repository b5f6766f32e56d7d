"""What to know before relying on a calibration: what the data cannot tell, what was left out, and what failed."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from jaxfish._input._errors import first_few
from jaxfish._results._data import year_ranges
from jaxfish.fishery._inputs import ENTRY_MODELS
from jaxfish.inference.calibration._choices import RECIPES
from jaxfish.inference.calibration._estimates import Estimate
from jaxfish.inference.calibration._series import Label
from jaxfish.inference.calibration._stages import StageFit
from jaxfish.io.fishery._plausibility import NOT_LANDED
from jaxfish.io.fleets._reference_stocks import REPLACED_BY_CALIBRATING
from jaxfish.report._words import number, percent
from jaxfish.tasks._shared._fishery import Fishery
from jaxfish.tasks.simulation.calibrate._solve import Outcome

_MOST_NAMED = 4
_OUTSIDE_MEANS = dict.fromkeys(ENTRY_MODELS, "The vessels moved against the profits.")
_OUTSIDE_MEANS["crew_share"] = "The rest of the pay is a fixed cost."
_CONFOUNDED = 0.95  # a correlation of two estimates
_NOTABLE_DRIFT = 0.01  # a year
_NOTABLY_INELASTIC = 0.75
_NOTABLE_EXCESS = 0.02  # of the modelled fleets' F over the assessed one


def whose(label: Label) -> str:
    return " ".join(filter(None, label[1:]))


def _listed(names: list[str]) -> str:
    return first_few(names, _MOST_NAMED)


def _unidentified(estimates: list[Estimate]) -> Iterator[str]:
    by_input: dict[str, list[str]] = defaultdict(list)
    for estimate in estimates:
        if estimate.rests_on == "prior":
            by_input[estimate.label.name].append(whose(estimate.label))
    for name, owners in by_input.items():
        yield f"The data cannot identify {name} of {_listed(owners)}. It rests mostly on its prior."


def _confounded(fit: StageFit) -> Iterator[str]:
    """A level moves with any slope, since it is that of the tables' year; so levels are left out."""
    labels = fit.problem.unknowns.labels
    sds = np.sqrt(np.diag(fit.covariance))
    names = np.array([label.name for label in labels])
    is_slope = np.array([not RECIPES[name].level_of for name in names], bool)
    is_tied = (np.abs(fit.covariance / np.outer(sds, sds)) > _CONFOUNDED) & np.outer(is_slope, is_slope)
    pairs: dict[tuple[str, str], list[str]] = defaultdict(list)
    for i, j in np.argwhere(np.triu(is_tied & ~np.equal.outer(names, names))):
        pairs[names[i], names[j]].append(whose(labels[i]))
    for (one, other), owners in pairs.items():
        named = _listed(list(dict.fromkeys(owners)))
        yield f"The data cannot tell {one} from {other} ({named}), so use their draws together."


def _of_the_search(fit: StageFit, which: str) -> Iterator[str]:
    if not fit.has_converged:
        yield f"The search did not converge in {which}. Estimate fewer inputs, or check the history's units."
    sampler = fit.sampler
    if sampler is not None and not sampler.is_sound:
        yield (
            f"The sampler is not sound in {which}: R-hat {sampler.max_rhat:.3f} ({sampler.max_rhat_of}), "
            f"{sampler.min_ess:.0f} effective draws ({sampler.min_ess_of}) and {sampler.divergences} divergences. "
            "Ask for more draws."
        )


def _left_out(fit: StageFit) -> Iterator[str]:
    if fit.unreachable and fit.estimate.size:
        owners = list(dict.fromkeys(f"{label.name} of {whose(label)}" for label in fit.unreachable))
        yield (
            f"{len(fit.unreachable)} observation(s) are not fitted, as the simulator gives no value above 0 for them: "
            f"{_listed(owners)}."
        )
    for kind, series in fit.problem.observed.items():
        is_ever_above = (series.values > 0).any(0)
        if count := int(np.sum((series.values <= 0) & is_ever_above)):
            yield f"{count} observation(s) of {kind} are 0 or below. They have no logarithm, and are not fitted."


def _unused_history(outcome: Outcome) -> Iterator[str]:
    history = outcome.history
    fitted = {kind for fit in outcome.fits for kind in fit.problem.observed}
    held = {
        "price": [history.catches["value"]],
        "costs": [
            x
            for name, x in (history.fleets | history.metiers).items()
            if name.endswith("cost") and name != "personnel_cost"
        ],
        "pay": [history.fleets["personnel_cost"]],
    }
    if unused := [
        kind for kind, series in held.items() if kind not in fitted and any((x > 0).any() for x in series)
    ]:
        yield f"The history's {' and '.join(unused)} are not used, as no input that shapes them is fitted."
    observed = outcome.fishery._description.observed
    assert observed is not None
    has_landings = (observed.catches["landings"] > 0).any((1, 2))
    if (outside := has_landings & ~np.isin(observed.years, history.years[:-1])).any():
        yield f"The landings of {year_ranges(observed.years[outside])} are not used, as those years have no effort."


def _unassessed(outcome: Outcome) -> Iterator[str]:
    history = outcome.history
    by_year: dict[str, list[str]] = defaultdict(list)
    for position, stock in enumerate(outcome.fishery._description.layout.dynamic):
        years = history.years[history.is_assessed(position, stock.name)]
        if not years.size or years[-1] < history.years[-2]:
            by_year[f"after {years[-1]}" if years.size else "in the history"].append(stock.name)
    for when, stocks in by_year.items():
        yield (
            f"No assessment of {', '.join(stocks)} {when}: the simulator carries on, with its own recruits where none "
            "are given. So the starting stock is a guess, and catchability takes up its error."
        )


def _above_the_assessed_f(outcome: Outcome) -> Iterator[str]:
    ending = outcome.ending
    last = outcome.history.years[-2]
    for stock, other_f in ending.other_f_before.items():
        excess = -other_f.sum() / (ending.inputs[stock, "f"].sum() + other_f.sum())
        if excess > _NOTABLE_EXCESS:
            yield (
                f"In {last} the fitted landings of {stock} need {percent(excess)} more than its assessed F. The "
                "calibrated fishery keeps those landings, and so fishes it harder than was assessed."
            )


def _held_to_domains(estimates: list[Estimate]) -> Iterator[str]:
    outside: dict[tuple[str, float], list[str]] = defaultdict(list)
    for estimate in estimates:
        held = float(np.clip(estimate.value, *estimate.reaches[0].declared.bounds))
        if held != estimate.value:
            outside[estimate.label.name, held].append(f"{number(estimate.value)} for {whose(estimate.label)}")
    for (name, held), fitted in outside.items():
        meaning = _OUTSIDE_MEANS.get(name, "")
        yield f"{name} is fitted as {_listed(fitted)}, and is {held:g} in the calibrated fishery. {meaning}".strip()


def _drifting(estimates: list[Estimate]) -> Iterator[str]:
    drifts = [estimate.value for estimate in estimates if estimate.label.name == "catchability_drift"]
    if drifts and np.abs(drifts).max() > _NOTABLE_DRIFT:
        steepest = max(drifts, key=abs)
        yield (
            f"Catchability drifts by up to {steepest:+.1%} a year, and goes on doing so in projections: by a factor "
            f"of {np.exp(20 * steepest):.2f} in 20 years. A change that sets catchability_drift to 0 stops it."
        )


def _hyperstable(estimates: list[Estimate]) -> Iterator[str]:
    stocks = [
        estimate.label.stock
        for estimate in estimates
        if estimate.label.name == "biomass_elasticity" and estimate.value < _NOTABLY_INELASTIC
    ]
    if stocks:
        yield (
            f"At a given effort, the F on {_listed(stocks)} rises as the stock falls (biomass_elasticity is well below "
            "1). If quotas held the landings steady in the history, that overstates the risk of fishing without them."
        )


def _of_the_hindcast(outcome: Outcome) -> Iterator[str]:
    hindcast = outcome.hindcast
    if hindcast is None:
        return
    yield from _of_the_search(hindcast.fit, "the hindcast")
    if hindcast.error_ratio("calibrated") > min(1.0, hindcast.error_ratio("uncalibrated")):
        better = "the uncalibrated model" if hindcast.error_ratio("uncalibrated") < 1 else "no change"
        yield f"In the hindcast the calibrated model predicts landings worse than {better} does."
    if not hindcast.are_assessed:
        yield "No stock is assessed in all the hindcast's years, so it scores the landings of every stock."
    if hindcast.unrecorded:
        yield f"The hindcast leaves out {hindcast.unrecorded} missing landings of a metier, stock and year."


def all_warnings(outcome: Outcome, cautions: list[str]) -> list[str]:
    notes = []
    for fit in outcome.fits:
        notes += _of_the_search(fit, f"the stage '{fit.name}'")
    notes += cautions
    for fit in outcome.fits:
        notes += [*_confounded(fit), *_left_out(fit)]
    if outcome.fishery._description.joint is not None:
        notes.append(
            "The fishery was calibrated before. The priors are centred on those estimates, so the data count twice."
        )
    return [*notes, *_of_the_hindcast(outcome), *outcome.notes, *_unused_history(outcome)]


def lasting_cautions(outcome: Outcome) -> list[str]:
    """Those that bear on any use of the calibrated fishery."""
    return [
        *_unidentified(outcome.estimates),
        *_unassessed(outcome),
        *_above_the_assessed_f(outcome),
        *_held_to_domains(outcome.estimates),
        *_drifting(outcome.estimates),
        *_hyperstable(outcome.estimates),
    ]


def still_true(given: Fishery, calibrated: Fishery | None) -> list[str]:
    """The warnings of the fishery that was given, less those that the calibration has dealt with."""
    later = () if calibrated is None else calibrated.warnings
    return [
        warning
        for warning in given.warnings
        if not warning.endswith(REPLACED_BY_CALIBRATING)
        and (warning in later or not warning.startswith(NOT_LANDED))
    ]
