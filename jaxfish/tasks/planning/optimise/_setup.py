"""From checked options to the model, policy, goal and samples of an optimisation."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError, find_label
from jaxfish._runtime._float64 import to_numpy
from jaxfish.biology._conventions import BLIM_OVER_BMSY
from jaxfish.biology._reference_points import ReferencePoints
from jaxfish.fishery._layout import FLEETS
from jaxfish.fishery._outputs import expand
from jaxfish.fishery._replicates import run_without_noise, values_per_replicate
from jaxfish.fishery._scenario import Quotas, Scenario, Target
from jaxfish.fishery._year import sum_by_fleet
from jaxfish.management.fleets._quotas import Sharing
from jaxfish.management.fleets._settings import MAX_SHARERS, lever_fields, sharing_fields
from jaxfish.management.fleets._targets import Lever
from jaxfish.management.planning import _policies as policies
from jaxfish.management.planning._equilibrium import equilibrium_points
from jaxfish.management.planning._goal import FLOORED, SUMMED, Floor, Goal, Results
from jaxfish.management.planning._policies import Controls, PlanPolicy, RulePolicy
from jaxfish.management.planning._sample import LANES, Sample
from jaxfish.tasks._shared._managed_source import Source
from jaxfish.tasks.planning.optimise._settings import (
    MAX_CONTROLS,
    OptimiseSettings,
    Rule,
    by_name,
    risk_years,
)

_ALWAYS = ("stocks.catch", "stocks.ssb", "stocks.next_ssb", "stocks.blim", "stocks.fbar")
_CHECKING, _JUDGING = 8, 20  # times the tuning replicates
MOST_QUOTA_EFFORT = 10  # of a holder of a quota, over its effort in the reference year
_MOST_VALUES = 40_000_000  # in the judging set


@dataclass
class Setup:
    """`checked` does all that can refuse bad input; the rest compiles."""

    source: Source
    settings: OptimiseSettings
    scenario: Scenario

    def checked(self) -> "Setup":
        fishery, settings = self.source.fishery, self.settings
        self.layout = layout = fishery._description.layout
        self.names = [stock.name for stock in layout.dynamic]
        if not self.names:
            raise InputError("There is no stock with dynamics, so more effort always catches more.")
        if self.scenario.target or self.scenario.quotas:
            raise InputError(
                "The optimiser sets the management. Choose a scenario without a target or quotas."
            )
        self.stock = self.names[
            find_label("stock with dynamics called", settings.stock or self.names[0], self.names)
        ]
        self.final_ssb = by_name("final_ssb", "stock with dynamics called", settings.final_ssb, self.names, 0)
        floors = {
            name: by_name(f"min_{name}", "fleet", getattr(settings, f"min_{name}"), layout.fleets)
            for name in FLOORED
        }
        self.floors = {name: x for name, x in floors.items() if not np.isnan(x).all()}
        self.economic = [FLOORED[name] for name in self.floors] + [
            x for name, x in SUMMED.items() if name == settings.objective
        ]
        if self.economic and self.source.is_fit:
            raise InputError(
                "A fit has no prices or costs. Put it in a fishery to optimise profit, value added or wages."
            )
        self.holders = {"year": [""], "fleet": layout.fleets, "metier": layout.cells}[settings.by]
        if settings.years * len(self.holders) > MAX_CONTROLS or (
            settings.control == "tac" and len(self.holders) > MAX_SHARERS
        ):
            raise InputError(
                f"Past the limit of {MAX_CONTROLS:,} controls, or of {MAX_SHARERS} holders of a quota."
            )
        self.watched, self.planned = (
            risk_years(settings, layout),
            fishery._plan("given", self.scenario, settings.years),
        )
        self.count = LANES * -(-settings.replicates // LANES) * self.source.has_noise(self.scenario)
        self.notes = fishery.warnings + list(self.source.notes) + self.planned.changes.warnings
        return self

    def lever(self, other_weight: float) -> Lever:
        return Lever(
            **lever_fields(
                self.source.fishery._description, Target(self.stock, fbar=0, other_weight=other_weight)
            )
        )

    def _built_in(self, points: ReferencePoints, f_max: float) -> Rule:
        f = (points.fmsy * 0.8, 0.0, min(3 * points.fmsy, f_max))
        return {
            "constant-f": Rule(policies.constant_f, {"f": f}),
            "hockey-stick": Rule(
                policies.hockey_stick, {"f": f, "trigger": (points.bmsy, 0.0, 3 * points.bmsy)}
            ),
            "constant-catch": Rule(
                policies.constant_catch, {"catch": (0.5 * points.msy, 0.0, 2 * points.msy)}, "catch"
            ),
            "escapement": Rule(
                policies.escapement, {"escapement": (points.bmsy, 0.0, 3 * points.bmsy)}, "escapement"
            ),
        }[str(self.settings.rule)]

    def _rule(self, rule: Rule, other_weight: float, max_change: float | None) -> tuple[RulePolicy, Controls]:
        given = {
            name: np.broadcast_arrays(*(np.asarray(x, float) for x in one))
            for name, one in rule.parameters.items()
        }
        start, low, high = (np.concatenate([one[i].ravel() for one in given.values()]) for i in range(3))
        policy = RulePolicy(
            lever=self.lever(other_weight),
            function=rule.function,
            sets=rule.sets,
            shapes=tuple((name, one[0].shape) for name, one in given.items()),
            later_change=np.float64(np.nan),
        )
        return policy, Controls(
            (start - low) / (high - low), low, high, None if max_change is None else np.float64(max_change)
        )

    def _plan(self) -> tuple[PlanPolicy, Controls]:
        settings, count, (low, high) = self.settings, len(self.holders), self.settings.span
        policy, change = PlanPolicy(None, None, None, settings.by), settings.max_change
        if settings.control == "tac":
            first = to_numpy(
                run_without_noise(replace(self.model, years=1), outputs=("stocks.catch", "catches.catch"))
            )
            total, by_cell = (
                first[name][0, self.names.index(self.stock)] for name in ("stocks.catch", "catches.catch")
            )
            if not total > 0:
                raise InputError(
                    f"A plan's TACs are multiples of the reference year's catch, and that of {self.stock} is 0. "
                    "Set effort or a rule instead."
                )
            if settings.by == "year":
                policy = PlanPolicy(total[None], self.lever(1), None, "year")
            else:
                fields = sharing_fields(
                    self.layout, Quotas(other_fleets="effort", max_effort=MOST_QUOTA_EFFORT), [self.stock]
                )
                fields |= {
                    "shares": np.zeros((1, count + 1)),
                    "on_quota": np.arange(count + 1) < count,
                    "undeclared": np.zeros(count),
                }
                reference = (
                    by_cell if settings.by == "metier" else np.asarray(sum_by_fleet(self.layout, by_cell))
                )
                policy = PlanPolicy(
                    reference, None, Sharing(**fields, by_cell=settings.by == "metier"), settings.by
                )
        start = np.clip((0.8 - low) / (high - low), 0, 1) if change is None else 0.4
        return policy, Controls(
            np.full((settings.years - 1, count), start),
            np.float64(low),
            np.float64(high),
            None if change is None else np.float64(change),
        )

    def build(self) -> None:
        settings = self.settings
        self.model = self.source.fishery._model(self.planned, bool(self.count))
        self.points, notes = equilibrium_points(self.model)
        self.points |= self.source.fitted_points()
        self.notes += notes
        own, moves_others = (
            self.points[self.stock],
            settings.control == "rule" or (settings.control, settings.by) == ("tac", "year"),
        )
        if not own.fmsy > 0:
            raise InputError(f"Nothing fishes {self.stock}, so it has no Fmsy. Name another stock.")
        if settings.control == "rule":
            rule = (
                settings.rule if isinstance(settings.rule, Rule) else self._built_in(own, self.lever(1).f_max)
            )
            self.policy, self.controls = self._rule(rule, 1, settings.max_change)
        else:
            self.policy, self.controls = self._plan()  # type: ignore[assignment]
        self.baseline = self._rule(
            Rule(policies.constant_f, {"f": (own.fmsy, 0.0, 2 * own.fmsy)}), float(moves_others), None
        )
        shown = ("fleets.gross_profit", "fleets.revenue") if self.economic else ()
        shared = ("catches.catch",) if settings.control == "tac" and settings.by != "year" else ()
        outputs = expand([*_ALWAYS, *self.economic, *shown, *shared, *settings.outputs])
        most = max(
            _MOST_VALUES // values_per_replicate(self.layout, settings.years, outputs) // LANES * LANES,
            self.count,
        )
        checking, judging = (min(times * self.count, most) for times in (_CHECKING, _JUDGING))
        starts = (0, self.count, self.count + checking)
        self.samples = [
            Sample(self.model, outputs, settings.seed, first, count)
            for first, count in zip(starts, (self.count, checking, judging), strict=True)
        ]

    def goal(self, baseline: Results) -> Goal:
        """The default floor on the final stock is what the `baseline` leaves, or Bmsy if that is less."""
        settings, bmsy = self.settings, np.array([self.points[name].bmsy for name in self.names])
        for output in self.economic:
            if (
                absent := np.isnan(baseline[output][0, 0])
                & (output not in FLOORED.values() or ~np.isnan(self.floors[output.rpartition("_")[2]]))
            ).any():
                raise InputError(
                    f"{output} is missing for {self.layout.fleets[absent.argmax()]}. Give the inputs that "
                    f"the fishery's warnings name."
                )
        scales = {
            "profit": 0.2 * baseline.get("fleets.revenue", np.zeros((1, 1)))[0, 0],
            "wage": baseline.get(FLOORED["wage"], np.zeros((1, 1)))[0, 0],
        }
        left = baseline["stocks.next_ssb"][:, -1, : len(self.names)].mean(0)
        is_all = settings.stock is None and settings.control == "effort"
        return Goal(
            np.array(
                [float(name in self.names if is_all else name == self.stock) for name in self.layout.names]
            ),
            BLIM_OVER_BMSY * bmsy,
            self.watched,
            np.float64(np.nan if settings.risk is None else settings.risk),
            np.where(np.isnan(self.final_ssb), np.minimum(left, bmsy), self.final_ssb),
            np.float64(np.nan if settings.max_variation is None else settings.max_variation),
            {
                name: Floor(x, np.maximum(np.abs(np.nan_to_num(scales[name])), 1e-9))
                for name, x in self.floors.items()
            },
            settings.objective,
            settings.risk_measure == "prob1",
        )

    def like_baseline(self) -> np.ndarray | None:
        """The member of the family that is constant Fmsy, if there is one."""
        if self.settings.control != "rule" or self.settings.rule not in ("constant-f", "hockey-stick"):
            return None
        x = np.zeros_like(self.controls.x)
        x[0] = min(self.points[self.stock].fmsy / self.controls.high[0], 1.0)
        return x

    def busiest(self, levels: np.ndarray) -> float:
        """The most hours at sea that a plan of effort asks of a vessel."""
        inputs, layout = self.model.inputs, self.layout
        each = (
            inputs[FLEETS, "metier_vessels"]
            * inputs[FLEETS, "trips"]
            * inputs.get((FLEETS, "trip_hours"), inputs[FLEETS, "trip_length"])
        )
        by_cell: Any = levels[:, layout.fleet_of_cell] if self.settings.by == "fleet" else levels
        return float(
            np.nanmax(np.asarray(sum_by_fleet(layout, by_cell * each)) / inputs[FLEETS, "fleet_vessels"])
        )
