"""How an ages table records the deaths before spawning, though a fishery counts its spawners on 1 January.

`vpa` multiplies the maturity by the share that lives to spawn at the table's F, and says so in its note column,
with the share of F that comes before spawning. From that `per_recruit` finds the spawners at any other F.
"""

import re

_NOTE = "maturity allows for the deaths before spawning with f_before_spawning = "
CURVE_WARNING = (
    "The curve is of the SSB at spawning time. Use it with the ages table of the same cohort analysis, whose "
    "maturity allows for the deaths before spawning."
)


def spawning_note(f_before_spawning: float) -> str:
    share = f"{f_before_spawning:.10f}".rstrip("0").rstrip(".")
    return _NOTE + share


def noted_f_before_spawning(note: str) -> float | None:
    found = re.search(rf"{_NOTE}(0\.\d+|[01])\b", note)
    return float(found[1]) if found else None
