"""The catalogue of panels: which a result has, and what to say under each."""

from functools import partial

from jaxfish._results._stored import Stored
from jaxfish.report import _advice_plots as advice
from jaxfish.report import _diagnostic_plots as checks
from jaxfish.report import _fit_plots as fit
from jaxfish.report import _sensitivity_plots as sensitivity
from jaxfish.report._sensitivity_words import computed_rows
from jaxfish.report._style import Panel

PANELS = {
    "biomass": Panel("status", "series", fit.biomass, "Biomass", "On 1 January, with its 95% interval."),
    "fishing": Panel("status", "series", fit.fishing, "Fishing pressure", "With its 95% interval."),
    "kobe": Panel(
        "status",
        "series",
        fit.kobe,
        "Kobe plot",
        "The stock's path. Grey points and percentages, where shown, are replicates of its last state.",
    ),
    "production": Panel(
        "status", "series", fit.production, "Production curve", "A catch above the curve lowers the stock."
    ),
    "productivity": Panel(
        "status",
        "productivity",
        fit.productivity,
        "Changing productivity",
        "MSY at each time's productivity, with its 95% interval.",
    ),
    "members": Panel(
        "members",
        "ensemble",
        fit.members,
        "Status by member",
        "Estimates and 95% intervals, with each weight.",
    ),
    "catch": Panel("fit", "series", fit.catch, "Catch", "As recorded."),
    "season": Panel(
        "fit",
        "season",
        fit.season,
        "Seasonal pattern of F",
        "With its 95% interval, and any closures of the last year.",
    ),
    "index": Panel(
        "fit", "indices", fit.index_fit, "Fit to the indices", "Points are observed and lines are fitted."
    ),
    "auxiliary": Panel(
        "fit",
        "auxiliary",
        fit.auxiliary_fit,
        "Fit to the auxiliary series",
        "Points are observed and lines are fitted.",
    ),
    "residuals": Panel(
        "fit",
        "indices",
        fit.residuals,
        "Residuals",
        "Long runs of one sign mean that the model misses something.",
    ),
    "process_deviations": Panel(
        "fit",
        "process_deviation",
        fit.process_deviations,
        "Process deviations",
        "By how much each 1 January's biomass exceeds what the year before predicts, with its 95% interval.",
    ),
    "profiles": Panel(
        "fit", "profile", fit.profiles, "Profiles", "The 95% interval lies under the dashed line."
    ),
    "sensitivity": Panel(
        "sensitivity",
        "sensitivity",
        sensitivity.tornado,
        "Advice by choice",
        f"The largest movers, up to {sensitivity.MOST_BARS}. Lines span two Monte Carlo errors either way. Pale "
        "bars are within noise, and hatched ones are at another optimum.",
    ),
    "sensitivity_status": Panel(
        "sensitivity",
        "sensitivity",
        sensitivity.statuses,
        "Status by choice",
        "By the kind of choice changed.",
    ),
    "projected_biomass": Panel(
        "projections",
        "projections",
        advice.projected_biomass,
        "Projected biomass",
        "Medians, and the advice rule's 95% interval. The dotted line is Blim.",
    ),
    "projected_catch": Panel(
        "projections",
        "projections",
        advice.projected_catch,
        "Projected catch",
        "Medians, and the advice rule's 95% interval.",
    ),
    "kobe_matrix": Panel(
        "kobe_matrix",
        "kobe_matrix",
        advice.kobe_matrix,
        "Kobe II strategy matrix",
        "The chance (%) of F at most Fmsy and B at least Bmsy, under each constant catch.",
    ),
    "effort_path": Panel(
        "effort", "effort_path", advice.effort_path, "Best effort path", "With the biomass that it leaves."
    ),
    "one_step_ahead": Panel(
        "diagnostics",
        "one_step_ahead",
        partial(checks.standardised_residuals, group="one_step_ahead"),
        "One-step-ahead residuals",
        "They should look like independent standard normal numbers.",
    ),
    "process_residuals": Panel(
        "diagnostics",
        "process_residuals",
        partial(checks.standardised_residuals, group="process_residuals"),
        "Process residuals",
        "The steps in one random draw of the states. They too should look independent and standard normal.",
    ),
    "retrospective_biomass": Panel(
        "diagnostics",
        "retrospective",
        partial(checks.peels, quantity="b_over_bmsy"),
        "Peels of biomass",
        "Fits without the last years.",
    ),
    "retrospective_fishing": Panel(
        "diagnostics",
        "retrospective",
        partial(checks.peels, quantity="f_over_fmsy"),
        "Peels of fishing pressure",
        "Fits without the last years.",
    ),
    "hindcast": Panel(
        "diagnostics",
        "hindcast",
        checks.hindcast,
        "Hindcast",
        "Crosses predict each value from earlier ones. MASE under 1 beats no change.",
    ),
    "prior_posterior": Panel(
        "priors",
        "prior_posterior",
        checks.prior_posterior,
        "Prior against posterior",
        "Medians and 95% intervals.",
    ),
}


def available(stored: Stored) -> dict[str, Panel]:
    record = stored.record
    held = {*stored.groups, *(name for name, found in record["diagnostics"].items() if found)}
    held |= {"ensemble", "kobe_matrix", "productivity"} & set(record)
    if "sensitivity" in record and computed_rows(record["sensitivity"]):
        held.add("sensitivity")
    held |= {"process_deviation"} & set(stored.groups["series"])
    if stored.data.indices and "ensemble" not in record:
        held.add("indices")
    if not stored.data.indices:
        held.discard("hindcast")
    if record.get("catch_only"):
        held.discard("retrospective")
    return {name: panel for name, panel in PANELS.items() if panel.needs in held}
