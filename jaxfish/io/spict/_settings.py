"""Finding SPiCT's input list in R's files, and sorting its members into those taken and the rest."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._input._text import read_bytes
from jaxfish._results._yearly import A_DAY
from jaxfish.io.sheets._r_objects import is_r_file
from jaxfish.io.sheets._r_tables import spict_lists
from jaxfish.io.sheets._spict_series import SERIES_MEMBERS, ListedSeries, intervals, listed_series
from jaxfish.io.spict._list import InputList
from jaxfish.io.spict._management import MANAGEMENT_MEMBERS, take_management
from jaxfish.io.spict._model import MODEL_MEMBERS, take_model
from jaxfish.io.spict._parameters import PARAMETER_MEMBERS, take_parameters

# Settings that have no option here, with the values that SPiCT gives them by default.
_DEFAULTS = {
    **dict.fromkeys(("onealpha", "onesdi", "reportRel", "bias.correct", "bias.correct.control"), (0,)),
    **dict.fromkeys(("getJointPrecision", "sim.comm.cpue", "osar.trace", "osar.parallel", "simple"), (0,)),
    **dict.fromkeys(("fcon", "reportmode", "residFlag", "manBreakpointB", "manLimitB"), (0,)),
    **dict.fromkeys(("manEvalBreakpointB", "manEvalLimitB"), (0,)),
    **dict.fromkeys(("efforttype", "reportall", "do.sd.report", "getReportCovariance", "stabilise"), (1,)),
    **dict.fromkeys(("start.in.first.data.point", "ffac", "sim.random.effects", "sim.fit"), (1,)),
    **dict.fromkeys(("iuse", "isdf", "nsdf", "dtpredc"), (1,)),
    "scriptname": ("spict",),
    "effortmodel": ("RW",),
    "catchunit": ("",),
    "optimiser": ("nlminb",),
    "optimiser.control": (10_000,),
    "optim.method": ("BFGS",),
    "osar.method": ("none",),
    "btype": ("lamperti",),
    "eulertype": ("hard",),
    "manFractiles": (0.5,),
    "manSafeguardB": (0, 0.95),
    "manfacs": (),
}
# What `check.inp` works out from the rest, and what serves SPiCT's other methods.
_WORKED_OUT = """
    nobsC obsidC nindex nindexseq nobsI obsidI nobsE obsidE nseries RE nsdi nq omega aspic meyermillar timepredc
    dtpredc manstart timepredi timeprede dtprede time isspinup timens dt ns timerange indlastobs indfirstobs indest
    indpred indCpred splinemat splinematfine seasonindex seasons seasonindex2 timeCpred nobsCp dtcp ic nc timeEpred
    nobsEp dtep ie ne ii obsIin stdevfacIin iiin iqin isdiin dtpredcinds dtpredcnsteps dtprediind dtpredeinds
    dtpredensteps obssrt timeobssrt obsidsrt isc isi ise osar.conditional osar.subset logmcovflag logmcovariatein
    noms ir lastCatchObs timerangeObs parlist matrixpriors priorsuseflags map nphases minfac maxfac ranges
    ffacvec fconvec
"""


def _year_start(series: list[ListedSeries]) -> float:
    """That of the fishing year, if every catch and effort lasts a year from one date."""
    totals = [one for one in series if one.duration.any()]
    shares = np.concatenate([one.time % 1 for one in totals])
    are_years = all((intervals(one) == 1).all() for one in totals)
    return round(float(np.median(shares)), 9) if are_years and np.ptp(shares) < 3 * A_DAY else 0.0


def _rounded(values: list[Any]) -> set[Any]:
    """SPiCT adds 1e-8 to some of its defaults."""
    return {round(value, 6) if isinstance(value, float) else value for value in values}


def _others(inp: InputList) -> list[str]:
    """The members that no option takes, unless they only hold SPiCT's default."""
    known = {*MODEL_MEMBERS, *PARAMETER_MEMBERS, *MANAGEMENT_MEMBERS}
    known |= {key for keys in SERIES_MEMBERS for key in keys if key}
    known |= set(_WORKED_OUT.split()) if inp.is_checked else set()
    others = [key for key in inp.members if key not in known]
    return [
        key for key in others if key not in _DEFAULTS or not _rounded(inp.values(key)) <= set(_DEFAULTS[key])
    ]


def find_input_list(
    files: Sequence[Path], objects: Sequence[str], year_start: float | None
) -> InputList | None:
    """The one SPiCT list among the `files`, or among the `objects` that the user chose in them."""
    found = []
    for file in files:
        if file.is_file() and is_r_file(content := read_bytes(file)):
            found += spict_lists(content, str(file), objects)
    if len(found) != 1:
        return None
    label, members = found[0]
    series = listed_series(members, label)
    if not series or series[0].kind != "obsC" or not (series[0].value > 0).any():
        return None  # and reading the series says what is wrong
    inp = InputList(label, members, series, _year_start(series) if year_start is None else year_start)
    try:
        take_model(inp)
        take_parameters(inp)
        take_management(inp)
        inp.not_taken += _others(inp)
    except (ValueError, TypeError, IndexError, ArithmeticError) as error:
        raise InputError(
            f"{label}: its settings are not as SPiCT takes them ({error}). Run check.inp on the list, or read "
            "its series alone with --no-spict-settings."
        ) from None
    return inp
