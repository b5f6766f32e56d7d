"""The North Sea's demersal fleets, 2015-2023, tested on the last three years.

python calibration/north_sea.py FOLDER [OUT]
"""

import sys

import jaxfish

if len(sys.argv) < 2:
    sys.exit(__doc__)
result = jaxfish.calibrate(jaxfish.import_fleets(sys.argv[1]), hindcast=3)
print(result.summary())
if len(sys.argv) > 2:
    result.save(sys.argv[2])
