"""`per_recruit` and `per_recruit_from_growth`: yield curves, isopleths and their reference points."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._input._errors import InputError, announce, check_choice, check_number
from jaxfish._numerics._arrays import Array
from jaxfish._numerics._status import Status
from jaxfish._results._groups import along
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import in_float64, to_numpy
from jaxfish.biology import _per_recruit as core
from jaxfish.biology._recruitment import recruitment as recruits_from
from jaxfish.fishery._inputs import CURVE_PARAMETERS
from jaxfish.io._tables import from_rows
from jaxfish.tasks._shared._earlier_result import earlier_result, inherited_warnings
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.ages._spawning_note import CURVE_WARNING
from jaxfish.tasks.ages.per_recruit._stock import open_stock

_MODELS = {"baranov": core.baranov_per_recruit, "ricker": core.ricker_per_recruit}
_POINTS = 121


@OneOff
def _points(
    stock: Any, shares: Array, curve: tuple, *, model: Callable, recruitment: str | None
) -> dict[str, tuple]:
    def per_recruit(f: Array) -> core.PerRecruit:
        return model(f, stock)

    found = {
        "slope": jax.vmap(partial(core.f_at_slope, per_recruit))(jnp.array([0.0, 0.1])),
        "spr": jax.vmap(partial(core.f_at_spr, per_recruit))(shares),
    }
    if recruitment is not None:
        found["msy"] = tuple(
            x[None] for x in core.age_fmsy(per_recruit, lambda ssb: recruits_from(recruitment, ssb, *curve))
        )
    return found


@OneOff
def _curves(
    stock: Any, variants: Any, f: Array, curve: tuple, *, model: Callable, recruitment: str | None
) -> tuple[dict[str, Array], Array]:
    def one(f: Array) -> dict[str, Array]:
        found = dict(zip(("yield_per_recruit", "ssb_per_recruit"), model(f, stock), strict=True))
        if recruitment is None:
            return found
        return (
            found
            | core.age_equilibrium(
                lambda f: model(f, stock), lambda ssb: recruits_from(recruitment, ssb, *curve), f
            )._asdict()
        )

    return jax.vmap(one)(f), jax.vmap(lambda variant: jax.vmap(lambda f: model(f, variant).landings)(f))(
        variants
    )


def _fitted_curve(given: Any, first_age: float, notes: list[str]) -> Any:
    """A result of `fit_recruitment` as a mapping, with its warnings; anything else as it is."""
    fit = earlier_result(given, "recruitment")
    if fit is None:
        return given
    record = fit.record
    notes += inherited_warnings(fit, "recruitment fit")
    age = record.get("recruitment_age", record["settings"]["lag"] or None)
    if age not in (None, first_age):
        notes.append(f"The curve's recruits are of age {age}, but are taken here to be of age {first_age:g}.")
    return {"model": record["settings"]["model"]} | record["curve"]


def _recruitment(given: Any) -> tuple[str | None, tuple]:
    if given is None:
        return None, ()
    if not isinstance(given, Mapping):
        raise InputError(
            "recruitment must be a result of fit_recruitment, or a mapping of model, a, b and c."
        )
    model = check_choice("recruitment's model", given.get("model"), CURVE_PARAMETERS)
    if set(given) != {"model", *CURVE_PARAMETERS[model]}:
        raise InputError(f"The {model} model takes {', '.join(CURVE_PARAMETERS[model])}.")
    return model, tuple(
        np.float64(check_number(name, given[name], 0, exclusive=True)) for name in CURVE_PARAMETERS[model]
    )


def _basis(recruitment: str | None) -> str:
    if recruitment is None:
        return "Fmsy needs a stock-recruitment curve; give one as recruitment."
    if recruitment == "mean":
        return "Recruitment is constant, so Fmsy is Fmax and takes no account of the spawners."
    return f"The equilibria are those of the {recruitment} curve, without noise."


def _result(
    title: str,
    model: Callable,
    stock: Any,
    variants: list,
    capture_ages: np.ndarray,
    spr: Any,
    recruitment: Any,
    settings: dict,
    notes: list[str],
    current: float | None = None,
) -> Result:
    shares = np.array(
        [
            check_number("spr", x, 0, 1, exclusive=True)
            for x in (spr if isinstance(spr, list | tuple) else [spr])
        ]
    )
    name, curve = _recruitment(recruitment)
    static: dict[str, Any] = {"model": model, "recruitment": name}
    found = to_numpy(_points(stock, shares, curve, **static))
    names = {"slope": ["fmax", "f0.1"], "spr": [f"f{100 * x:g}%spr" for x in shares], "msy": ["fmsy"]}
    points = {
        one: (f, status)
        for kind in names
        if kind in found
        for one, f, status in zip(names[kind], *found[kind], strict=True)
    }
    points |= {} if current is None else {"current": (current, Status.OK)}
    reach = 2.5 * max((f for f, _ in points.values() if f < 0.99 * core.LARGEST_F), default=1.0) or 1.0
    grid = np.append(np.linspace(0, reach, _POINTS), [f for f, _ in points.values()])
    curves, isopleths = to_numpy(
        _curves(stock, jax.tree.map(lambda *each: np.stack(each), *variants), grid, curve, **static)
    )
    record = {}
    for position, (point, (f, status)) in enumerate(points.items(), _POINTS):
        exists = status == Status.OK or (point == "fmsy" and 0 < f < 0.99 * core.LARGEST_F)
        record[point] = {key: x[position] if exists else np.nan for key, x in ({"f": grid} | curves).items()}
        if not exists:
            cause = (
                "the stock cannot replace itself even unfished"
                if point == "fmsy" and not f
                else f"it is not reached by F = {core.LARGEST_F:g}"
            )
            notes.append(f"There is no {point}: {cause}.")
        elif status != Status.OK:
            notes.append(
                "The yield rises right up to the F that collapses the stock, so Fmsy is that F and is not "
                "safe. Prefer F0.1 or F%SPR."
            )
    groups = {
        "curves": along("f", grid[:_POINTS], **{key: x[:_POINTS] for key, x in curves.items()}),
        "isopleths": along("capture_age", capture_ages)
        | along("f", grid[:_POINTS])
        | {"yield_per_recruit": (("capture_age", "f"), isopleths[:, :_POINTS])},
    }
    announce(notes)
    stored = assemble(
        "per-recruit",
        {"reference_points": record},
        groups,
        title=title,
        findings=["Amounts per recruit are in kg, and the others in tonnes and fish.", _basis(name)],
        tables={
            "Reference points": from_rows([{"point": point} | values for point, values in record.items()])
        },
        settings=settings | {"recruitment": name and {"model": name} | dict(zip("abc", curve, strict=False))},
        warnings=notes,
    )
    return Result(stored)


@in_float64
def per_recruit(
    source: Any,
    *,
    stock: str | None = None,
    model: str = "baranov",
    spr: Sequence[float] = (0.3, 0.4),
    recruitment: Any = None,
) -> Result:
    """Fmax, F0.1 and F%SPR at each share in `spr`, of an annual `stock` of a fishery, of a DataFrame or file laid
    out as its ages table, or of a result of `vpa`. F is Fbar at the present selectivity.

    The `model` "baranov" is the simulator's, and "ricker" lets fish grow within the year. With `recruitment`, a
    result of `fit_recruitment` or a mapping of model, a, b and c, it adds the equilibrium yield and Fmsy. A
    fishery's own curve is the default. A result that failed is refused.
    """
    found = open_stock(source, stock)
    at_age = found.at_age
    notes = list(found.warnings)
    if check_choice("model", model, _MODELS) == "ricker":
        if not (at_age.stock_weight > 0).all():
            raise InputError("Ricker's model takes growth from the stock weights, which must all be above 0.")
        is_fished = at_age.selectivity > 0
        if not np.allclose(at_age.landed_weight[is_fished], at_age.stock_weight[is_fished]):
            notes.append(
                "Ricker's model lands every fish killed, at its growing stock weight, so catch weights and "
                "discards were not used."
            )
    curve = found.curve if recruitment is None else _fitted_curve(recruitment, found.ages[0], notes)
    if found.allows_for_spawning_time:
        notes = [note for note in notes if not note.endswith(CURVE_WARNING)]
    variants = [
        at_age._replace(selectivity=at_age.selectivity * (found.ages >= first)) for first in found.ages
    ]
    return _result(
        f"{found.name} per recruit",
        _MODELS[model],
        at_age,
        variants,
        found.ages,
        spr,
        curve,
        {"model": model, "stock": found.name},
        notes,
        found.fbar,
    )


@in_float64
def per_recruit_from_growth(
    *, natural_mortality: float, asymptotic_weight: float, growth_rate: float, t0: float, recruitment_age: float,
    capture_age: float, maturity_age: float | None = None, spr: Sequence[float] = (0.3, 0.4), recruitment: Any = None,
) -> Result:  # fmt: skip
    """As `per_recruit`, by Beverton and Holt's model: von Bertalanffy growth, and all fish caught from the
    `capture_age` and mature from the `maturity_age` (default: the `recruitment_age`)."""
    first = check_number(
        "recruitment_age, which may not be below t0,", recruitment_age, check_number("t0", t0), 200
    )
    numbers = [
        check_number(name, x, 0, exclusive=True)
        for name, x in zip(
            core.Growth._fields, (natural_mortality, asymptotic_weight, growth_rate), strict=False
        )
    ]
    ages = [
        check_number(name, first if x is None else x, first, 200)
        for name, x in (("capture_age", capture_age), ("maturity_age", maturity_age))
    ]
    growth = core.Growth(*map(np.float64, (*numbers, t0, first, *ages)))
    best = (
        t0 + np.log1p(3 * growth_rate / natural_mortality) / growth_rate
    )  # where an unfished cohort weighs most
    capture_ages = np.linspace(first, 1.5 * max(best, ages[0], first + 1), 60)
    variants = [growth._replace(capture_age=age) for age in capture_ages]
    notes: list[str] = []
    curve = _fitted_curve(recruitment, first, notes)
    return _result(
        "Yield per recruit",
        core.beverton_holt_per_recruit,
        growth,
        variants,
        capture_ages,
        spr,
        curve,
        growth._asdict(),
        notes,
    )
