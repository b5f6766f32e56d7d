"""`absolute_stability`: the circle criterion, for a sector or for a recruitment function."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError, announce, check_number, checked_span
from jaxfish._numerics._grid_roots import all_roots
from jaxfish._results._groups import along
from jaxfish._runtime._float64 import in_float64
from jaxfish.biology._circle_criterion import Chain
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.theory.stage_model import rates

_GRID = 4001


def _sector_of(
    chain: Chain, recruitment: Callable, span: Any, notes: list[str]
) -> tuple[float, float, float, dict]:
    """The narrowest sector about the equilibrium that holds the function on a grid; that equilibrium; the arrays."""
    spawners = np.linspace(*checked_span("span", span), _GRID)
    inflow, gain = (
        np.broadcast_to(np.asarray(recruitment(spawners), float), spawners.shape),
        chain.transfer(np.zeros(())).real,
    )
    if not np.isfinite(inflow).all():
        raise InputError("recruitment is not finite everywhere on the span.")
    balances = [x for x in all_roots(lambda y: gain * np.asarray(recruitment(y)) - y, spawners) if x > 0]
    if not balances:
        raise InputError(
            "The criterion needs an equilibrium, and the span holds none with spawners above 0. Widen it."
        )
    centre = balances[-1]
    if len(balances) > 1:
        notes.append(
            f"The span holds {len(balances)} equilibria, so none attracts every path in it. The highest was "
            f"judged; start the span above {balances[-2]:.6g} to leave the others out."
        )
    apart = np.abs(spawners - centre) > 1e-7 * centre
    slopes = (centre / gain - inflow[apart]) / (spawners[apart] - centre)
    return (
        slopes.min(),
        slopes.max(),
        centre,
        {"recruitment": along("spawners", spawners[::20], recruitment=inflow[::20])},
    )


@in_float64
def absolute_stability(
    *,
    mortality: Sequence[float],
    spawning_share: Sequence[float],
    ageing_rate: float = 1.0,
    sector: tuple[float, float | None] | None = None,
    recruitment: Callable | None = None,
    span: tuple[float, float] | None = None,
) -> Result:
    """Whether a chain of stages is stable under every recruitment in a `sector` (a, b), by the circle criterion.

    The first stage gains ageing_rate x phi(Y), Y being the spawners. With y and psi the deviations of Y and of
    -phi from equilibrium, the sector is a y^2 <= y psi <= b y^2. The result has the largest b for this a, so b
    may be None. Or give a `recruitment` function phi of an array, and the `span` of Y to judge it on.
    The criterion is sufficient: a sector that fails it may still be stable.
    """
    mortalities = rates("mortality", mortality)
    chain = Chain(
        check_number("ageing_rate", ageing_rate, 0, exclusive=True),
        mortalities,
        rates("spawning_share", spawning_share, len(mortalities)),
    )
    if not chain.is_minimal():
        raise InputError(
            "The criterion needs a minimal system, in which the spawners reflect every stage. Drop the "
            "stages after the last that spawns."
        )
    if (sector is None) == (recruitment is None) or (recruitment is None) != (span is None):
        raise InputError("Give either a sector, or recruitment and its span.")
    groups, centre = {}, None
    notes: list[str] = []
    if recruitment is not None:
        lower, upper, centre, groups = _sector_of(chain, recruitment, span, notes)
    else:
        if not isinstance(sector, list | tuple) or len(sector) != 2:
            raise InputError(f"sector must be (a, b); got {sector!r}.")
        lower = check_number("a", sector[0])
        upper = np.nan if sector[1] is None else check_number("b", sector[1], lower, exclusive=True)
    least = -1 / float(chain.transfer(np.zeros(())).real)
    widest = chain.widest(lower) if lower > least * (1 - 1e-9) else None
    passes = None if np.isnan(upper) and widest is not None else widest is not None and bool(upper < widest)
    if widest is None:
        cause = (
            f"a must be above -1/G(0) = {least:.6g}"
            if lower < 0
            else "a linear recruitment of slope -a is itself unstable"
        )
        notes.append(
            f"No sector from a = {lower:.6g} passes: {cause}."
            + " Start the span above 0, since an empty sea stays empty." * bool(span and not span[0])
        )
    elif passes is False:
        notes.append(
            f"The sector reaches b = {upper:.6g}, past the widest that passes, {widest:.6g}. Stability is not proved."
        )
    frequencies, lowers = chain.frequencies()[::8], np.linspace(0.999 * least, -least, 41)
    nyquist = chain.transfer(1j * frequencies)
    groups["nyquist"] = along("frequency", frequencies, real=nyquist.real, imaginary=nyquist.imag)
    groups["sectors"] = along("a", lowers, largest_b=np.array([chain.widest(a) for a in lowers], float))
    findings = (
        [f"From a = {lower:.6g}, every sector up to b = {widest:.6g} passes."] if widest is not None else []
    )
    findings += [
        f"The equilibrium is absolutely stable{', for paths that stay within the span' * (span is not None)}."
    ] * bool(passes)
    if recruitment is not None:
        findings.append(
            f"The sector, {lower:.6g} to {upper:.6g}, holds the function at {_GRID:,} points of the span."
        )
    record = {
        "stable": passes,
        "sector": [lower, upper],
        "largest_b": widest,
        "least_a": least,
        "equilibrium": centre,
    }
    record["case"] = "a < 0" if lower < 0 else "a = 0" if lower == 0 else "a > 0"  # type: ignore[assignment]
    announce(notes)
    return Result(
        assemble(
            "absolute-stability",
            record,
            groups,
            title="The circle criterion",
            findings=findings,
            settings=chain._asdict() | {"span": span},
            warnings=notes,
        )
    )
