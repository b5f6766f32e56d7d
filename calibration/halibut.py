"""Pacific halibut, 1929-1987, by the criterion of Touzeau (1997), beside the values of that thesis."""

import numpy as np
import pandas as pd

import jaxfish

data = jaxfish.read(example="halibut")
options = {"time": "continuous", "residuals": "catch"}
fit = jaxfish.fit(data, bootstrap=2000, **options)
print(fit.summary())

ours = fit.parameters.estimate
thesis = pd.Series({"r": 0.278, "k": 1055, "q": 0.222, "initial_depletion": 249 / 1055})
table = pd.DataFrame({"thesis": thesis, "jaxfish": ours[thesis.index]})
table.loc["msy"] = table.loc["r"] * table.loc["k"] / 4
print(f"\n{table.round(3)}\n")

at_thesis = jaxfish.fit(data, fixed=thesis.to_dict(), **options)
print(f"On this series the thesis's values give a sum of squares of {np.round(at_thesis.objective):.0f}.")
print("The thesis fitted a series that was never published; this is the nearest public one.")
