"""Northern Namibian hake, 1965-1988, unfished at the start, under each production curve."""

import jaxfish

data = jaxfish.read(example="hake")
for model in ("schaefer", "fox", "pella-tomlinson"):
    print(jaxfish.fit(data, model=model, fixed={"initial_depletion": 1}).summary(), end="\n\n")
