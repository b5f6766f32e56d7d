"""Work of each kind that can be split, printed as JSON. Its arguments are a folder and the device flags."""

import contextlib
import io
import json
import sys
import warnings

import numpy as np
import pandas as pd
from fisheries import small
from invented import invented_stock

import jaxfish
from jaxfish.cli import main
from jaxfish.io._output import jsonable

STOCK = {
    "stock": "p",
    "kind": "production",
    "biomass": 600,
    "r": 0.5,
    "k": 1000,
    "process_sd": 0.2,
    "other_f": 0,
}


def fishery():
    catches = pd.DataFrame({"stock": ["p"], "fleet": "A", "f": 0.2})
    return small(stocks=pd.DataFrame([STOCK]), catches=catches, ages=None, fishing=None, prices=None)


def gradient():
    from jaxfish.tasks.planning.optimise._settings import OptimiseSettings
    from jaxfish.tasks.planning.optimise._setup import set_up

    settings = OptimiseSettings(source=fishery(), years=4, control="effort", by="year", replicates=1000)
    problem = set_up(settings).problem
    results, pull_back = problem.samples.tuning.taped(*problem.start)
    return pull_back({name: np.nan_to_num(x) for name, x in results.items()}).x


def work(folder, flags, everything=False):
    def command(*arguments):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            main([*map(str, arguments), "--json"])
        return json.loads(printed.getvalue())

    import jax

    found = {
        "means": command(
            "simulate", folder, "--years", 4, "--replicates", 1100, "--output", "stocks.ssb", *flags
        )["stocks"]
    }
    replicates = jaxfish.simulate(folder, years=4, replicates=1100, outputs=["stocks.ssb"])[
        "stocks_replicates"
    ].ssb.values
    with jax.enable_x64(True):
        found |= {"replicates": replicates, "gradient": gradient()}
    if everything:
        stock = invented_stock(noise=0.1)
        found["bootstrap"] = jaxfish.fit(stock, bootstrap=2100).replicates.r.values
        found["chains"] = jaxfish.fit(stock, method="bayes", warmup=100, draws=50).replicates.r.values
        batch = command("fit", f"{folder}/../many.csv", "--all-stocks")["stocks"]
        found["stocks"] = {name: one["objective"] for name, one in batch.items()}
    return jsonable(found)


if __name__ == "__main__":
    import jax

    warnings.simplefilter("ignore")
    found = work(sys.argv[2], sys.argv[4:], sys.argv[3] == "all")
    with open(sys.argv[1], "w") as file:
        json.dump(found | {"devices": jax.device_count()}, file)
