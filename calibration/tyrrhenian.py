"""The southern Tyrrhenian's demersal fleets, 2008-2016, with their accounts and their entry and exit.

python calibration/tyrrhenian.py FOLDER [OUT]
"""

import sys
from pathlib import Path

import pandas as pd

import jaxfish

if len(sys.argv) < 2:
    sys.exit(__doc__)
tables = {name: pd.read_csv(Path(sys.argv[1], f"{name}.csv")) for name in ("fleets", "landings", "stocks")}

# The source has filled these landings in with a mean of other years, so they are no observations.
landings = tables["landings"]
landings.loc[landings.note.str.contains("mean of", na=False), "landings"] = None

fishery = jaxfish.import_fleets(tables, landings_unit="kg")
result = jaxfish.calibrate(fishery, estimate=["defaults", "entry_rate"], hindcast=3)
print(result.summary())
if len(sys.argv) > 2:
    result.save(sys.argv[2])
