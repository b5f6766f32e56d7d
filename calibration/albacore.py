"""South Atlantic albacore, 1967-1989, unfished at the start as in Polacheck, Hilborn and Punt (1993)."""

import jaxfish

data = jaxfish.read(example="albacore")
print(jaxfish.fit(data, fixed={"initial_depletion": 1}, bootstrap=2000).summary())
