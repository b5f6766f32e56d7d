"""What to know before relying on an assessment's advice."""

import math
from collections.abc import Iterator

import numpy as np

from jaxfish._input._settings import options_of
from jaxfish._results._data import StockData, year_ranges
from jaxfish._results._stored import Stored
from jaxfish.inference._catch_span import last_survey
from jaxfish.inference._fitted_stock import is_ensemble, methods_of
from jaxfish.inference._settings import LeastSquaresOptions
from jaxfish.management.advice._advice import Advised
from jaxfish.management.advice._ahead import Ahead
from jaxfish.management.advice._rule import Advice
from jaxfish.report._advice_words import below_blim_at
from jaxfish.tasks.assessment.assess._settings import AssessSettings
from jaxfish.tasks.assessment.assess._solve import Outcome
from jaxfish.tasks.assessment.fit._scenarios import forecast_warnings, late_survey_warnings

_NOTABLE_SHARE = 0.05  # of replicates


def comparison_warnings(settings: AssessSettings, outcome: Outcome) -> Iterator[str]:
    """About the least-squares fit beside another method's."""
    comparison = settings.comparison_settings()
    if comparison is None:
        return
    has_options = not all(map(comparison.is_default, options_of(LeastSquaresOptions)))
    if outcome.comparison is None:
        if has_options:
            yield "The least-squares options are not used: without an index there is no such fit to compare with."
        return
    if has_options:
        yield (
            "The least-squares options shape only the fit shown for comparison. To advise from it, choose "
            "that method."
        )
    if isinstance(outcome.comparison, Stored):
        yield from _disagreement_warnings(outcome.fitted, outcome.comparison)
    else:
        yield f"There is no least-squares fit to compare with. {outcome.comparison}"


def _disagreement_warnings(fitted: Stored, comparison: Stored) -> Iterator[str]:
    if fitted.record["status_time"] != comparison.record["status_time"]:
        return
    limits = fitted.record["stock_status"]["b_over_bmsy"]
    lower = limits["lower"] or 0
    upper = limits["upper"] or math.inf
    estimate = comparison.record["stock_status"]["b_over_bmsy"]["estimate"]
    if not lower <= estimate <= upper:
        yield (
            f"Least squares puts B/Bmsy at {estimate:.2f}, outside this assessment's interval: the status "
            "depends on the priors and on allowing process noise. Try other priors before relying on it."
        )


def advice_warnings(settings: AssessSettings, fitted: Stored, advised: Advised) -> list[str]:
    return [
        *_left_out_warnings(advised.ahead.is_projected),
        *noise_warnings(advised.share_near_extinction),
        *_forecast_warnings(settings, fitted, advised.ahead),
        *_safeguard_warnings(settings, advised.advice),
        *_assumption_warnings(fitted, advised),
        *_interim_warnings(fitted.data, advised.ahead),
        *_reach_warnings(advised),
        *_risk_warnings(advised, settings.max_risk),
        *_path_warnings(advised),
    ]


def _assumption_warnings(fitted: Stored, advised: Advised) -> Iterator[str]:
    if advised.is_index_sd_assumed:
        yield (
            "The fit has no index, so the projection of the advice rule assumes that a yearly survey with a log "
            f"error of {advised.index_sd:g} begins. The advice itself and the other projections need none."
        )
    if not advised.autocorrelation or "state-space" not in methods_of(fitted.record):
        return
    if is_ensemble(fitted.record):
        yield "A state-space member has no last deviation, so its autocorrelated ones start from 0."
    else:
        yield (
            "The state-space method advises from its own forecast, whose noise is not autocorrelated. "
            "process_autocorrelation acts on the risks and projections, starting from a deviation of 0."
        )


def _left_out_warnings(is_projected: np.ndarray) -> Iterator[str]:
    if not is_projected.all():
        yield (
            f"{np.sum(~is_projected)} of {len(is_projected)} replicates grow too fast to project and are "
            "left out of the advice."
        )


def noise_warnings(share_near_extinction: float) -> Iterator[str]:
    if share_near_extinction > _NOTABLE_SHARE:
        yield (
            f"In {share_near_extinction:.0%} of replicates the process variance is over half the bound past "
            "which fishing at Fmsy drives the stock extinct. Fmsy is then not safe; check process_sd, and "
            "prefer a lower F."
        )


def _forecast_warnings(settings: AssessSettings, fitted: Stored, ahead: Ahead) -> Iterator[str]:
    start = ahead.period.start
    if ahead.own_forecast is not None:
        asked = settings.period(fitted.record["projection_year"], fitted.data.year_start)
        yield from forecast_warnings(asked, ahead.own_forecast)
    if start % 1:
        yield (
            f"The projections and the effort path are in years that begin at {ahead.period.date(start):.7g}, each "
            "named for the year in which it begins."
        )
    if not math.isclose(ahead.period.years, 1):
        yield (
            f"The advice and the catch options are for {ahead.period.years:.4g} years, which hold "
            f"{ahead.fishing_years:.3g} years' fishing. The projections take those catches at their yearly rate."
        )
    if first_year_only := settings.changed(["judged_at_end", "safeguard"]):
        yield (
            f"The advice uses {' and '.join(first_year_only)}, but 'rule per replicate' and the later years of "
            "the rule's projection do not."
        )
    is_surveyed = (
        ahead.interim.takes is not None and last_survey(fitted.data) > fitted.record["projection_year"]
    )
    if settings.interim_f is not None and is_surveyed:
        yield "The replicates reached the survey after the last catch at status-quo F, not at interim_f."


def _safeguard_warnings(settings: AssessSettings, advice: Advice) -> Iterator[str]:
    if advice.safeguard == "out_of_reach":
        yield (
            f"Even without fishing, B/Bmsy does not reach the safeguard of {settings.safeguard:g} with probability "
            f"{settings.safeguard_probability:g}. The advice is therefore 0."
        )


def _interim_warnings(data: StockData, ahead: Ahead) -> Iterator[str]:
    interim = ahead.interim
    outlook = interim.outlook
    share_capped = interim.share_capped()
    if share_capped > _NOTABLE_SHARE:
        yield (
            f"The interim fishing needs F above f_max = {outlook.f_max:g} in {share_capped:.0%} of "
            "replicates, which take less."
        )
    if interim.is_closed:
        yield "The fishery is closed before the advice year, so the effort path starts from the last year fished."
    yield from late_survey_warnings(data, ahead.period)


def _reach_warnings(advised: Advised) -> Iterator[str]:
    unreachable = [one.option.name for one in advised.policies if not one.option.is_reached]
    if unreachable:
        yield (
            f"Out of reach with F up to f_max = {advised.interim.outlook.f_max:g}: {', '.join(unreachable)}. "
            "Those catch options show what is achieved instead."
        )


def _risk_warnings(advised: Advised, max_risk: float) -> Iterator[str]:
    risk = advised.policies[0].risk
    period = advised.ahead.period
    outcome = below_blim_at(period.date(period.end), period.year_start)
    if risk <= max_risk:
        return
    if advised.advice.catch > 0:
        yield (
            f"Under the advised catch the risk of {outcome} is {risk:.1%}, over "
            f"{max_risk:.0%}: it is not precautionary. Weigh the lower catch options."
        )
    else:
        yield (
            f"Even without fishing the risk of {outcome} is {risk:.1%}. The "
            "projections show how long recovery may take."
        )


def _path_warnings(advised: Advised) -> Iterator[str]:
    path = advised.path
    outlook = advised.interim.outlook
    missed = []
    if not path.can_meet_floor.all():
        years_begun_below = outlook.year + 1 + np.flatnonzero(~path.can_meet_floor)
        missed.append(f"the biomass floor in {year_ranges(years_begun_below)}")
    if not path.can_meet_final_biomass:
        missed.append("the final biomass")
    if missed:
        yield (
            f"Even the fastest cut in effort allowed cannot meet {' or '.join(missed)}; the effort path takes "
            "that cut until then. Raise max_change or lengthen the horizon."
        )
    if path.share_capped > _NOTABLE_SHARE:
        yield (
            f"On the effort path F is held at f_max = {outlook.f_max:g} in up to {path.share_capped:.0%} of "
            "replicates."
        )
