"""`advise`: an empirical rule's catch advice, from real data."""

import os
from typing import TYPE_CHECKING

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.planning.advise._settings import AdviseSettings

if TYPE_CHECKING:
    import pandas as pd


def advise(
    data: "pd.DataFrame | str | os.PathLike",
    *,
    procedure: str,
    previous_advice: float | None = None,
    multiplier: float | None = None,
    every: int | None = None,
    first_advice: int | None = None,
    index_trigger: float | None = None,
    trigger_factor: float = 1.4,
    discard_rate: float | None = None,
    discard_survival: float = 0.0,
    lengths: "pd.DataFrame | str | os.PathLike | None" = None,
    linf: float | None = None,
    growth_k: float | None = None,
    lc: float | None = None,
    reference_length: float | None = None,
    harvest_rate: float | None = None,
    target_years: tuple[int, int] | None = None,
    target_multiplier: float = 1.0,
    index_years: int = 1,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Result:
    """Advise a catch from an index of biomass and the lengths in the catch, by a rule that needs no assessment.

    The advice is for the second year after the last index. With A the previous advice and I the last index,
    ICES's rules for its category 3 are

        rfb    A r f b m        rb    A r b m        chr    I H b m

    r is the mean index of the last two years over that of the three before, f the last mean length over the
    reference length, and b = min(1, I / trigger). Unless b is below 1, the advice stays within 0.7 A and 1.2 A.

    Args:
        data: A table with `year`, `index` and, as far as the rule needs them, `catch`, `landings`, `discards`,
            `advice` and `mean_length`; or a folder with the tables catch, index and lengths.
        procedure: "rfb", "rb", "chr", "index-slope" or "index-target".
        previous_advice: The catch advised for the year after the last index. By default it is the table's
            `advice`, or else comes from recent catches, with a warning.
        multiplier: m. By default 0.9 for rfb, or 0.95 if `growth_k` is below 0.2; 0.5 for rb and chr; else 1.
        every: The years that the advice holds. By default 2 for rfb and rb, and else 1.
        first_advice: The first year that this rule advised for. The trigger, lengths and targets come from the
            data that were known then. By default it is this advice's year.
        index_trigger: Below it b falls. By default `trigger_factor` times the lowest index.
        trigger_factor: See `index_trigger`.
        discard_rate: The share of the catch that is discarded. By default the mean of the last three years.
        discard_survival: The share of discards that live. The rule then works on the dead catch.
        lengths: A table of `year`, `length` and `numbers` in the catch, discards included.
        linf: The asymptotic length, in the unit of the lengths.
        growth_k: Von Bertalanffy's k, per year.
        lc: The length at first capture. By default the smallest class with half the numbers of the modal one,
            over five years.
        reference_length: By default 0.75 lc + 0.25 linf.
        harvest_rate: The H of chr. By default `target_multiplier` times the mean catch over index of `target_years`.
        target_years: The first and the last. By default they are those whose mean length is at least the
            reference length.
        target_multiplier: See `harvest_rate`.
        index_years: For chr: I is the mean of this many last years.
        decimal: "point" or "comma", where a table leaves it in doubt.
        encoding: Of tables that are neither Unicode nor Windows-1252.

    Returns:
        A result whose `to_dict()` has the "advice", its "steps" and the "references" that they used.

    Example:
        >>> import pandas as pd
        >>> data = pd.DataFrame({"year": range(2020, 2025), "index": [2, 2, 2, 3, 3]})
        >>> result = jaxfish.advise(data, procedure="rb", previous_advice=1000)
        >>> result.to_dict()["advice"]["catch"]
        750.0
    """
    settings = AdviseSettings(
        data=data,
        procedure=procedure,
        previous_advice=previous_advice,
        multiplier=multiplier,
        every=every,
        first_advice=first_advice,
        index_trigger=index_trigger,
        trigger_factor=trigger_factor,
        discard_rate=discard_rate,
        discard_survival=discard_survival,
        lengths=lengths,
        linf=linf,
        growth_k=growth_k,
        lc=lc,
        reference_length=reference_length,
        harvest_rate=harvest_rate,
        target_years=target_years,
        target_multiplier=target_multiplier,
        index_years=index_years,
        decimal=decimal,
        encoding=encoding,
    )
    return TASK.call(settings)


def _steps(settings: AdviseSettings, progress: Progress) -> Result:
    # Imported here because they load JAX, which --help and a bad option should not wait for.
    from jaxfish.tasks.planning.advise._describe import describe
    from jaxfish.tasks.planning.advise._solve import solve

    return describe(settings, solve(settings))


TASK = Task("advise", AdviseSettings, _steps, command="advise")
