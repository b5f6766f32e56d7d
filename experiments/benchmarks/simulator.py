"""Replicates a second under a TAC with random recruitment, beside IAM or a NumPy loop; gradients; growth."""

import time
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from _measure import has_r_package, print_peak_memory, run_r, seconds
from _numpy_fishery import one_replicate

import jaxfish
from jaxfish.fishery import project

SOURCE = Path(__file__).resolve().parents[3] / "shared" / "data" / "iam" / "source"
OUTPUTS = [
    "stocks.ssb",
    "stocks.fbar",
    "stocks.landings",
    "fleets.revenue",
    "fleets.gross_value_added",
    "fleets.gross_profit",
    "fleets.gross_wage",
]
YEARS, REPLICATES = 12, 100_000
IAM = """
suppressMessages(library(IAM)); data(IAM_input_2009)
settings <- IAM.editArgs_Eco(IAM.input2args(IAM_input_2009), dr = 0.04, perscCalc = 1)
settings <- IAM.editArgs_Gest(settings, active = TRUE, control = "Nb trips", target = "TAC", espece = "COR", delay = 2,
                              type = "x", bounds = c(-1, 1), tac = c(NA, NA, rep(3000, 10)))
for (stock in c("ARC", "COR")) {
  settings@arguments$Recruitment[[stock]]$wnNOISEmodSR <- 0.3
  settings@arguments$Recruitment[[stock]]$noiseTypeSR <- 2
}
once <- function() IAM.model(objArgs = settings, objInput = IAM_input_2009, mOTH = 1)
stopifnot(abs(once()@outputSp$L_et$COR[5] / 3000 - 1) < 1e-3)
cat("\\n", system.time(replicate(10, once()))[["elapsed"]] / 10, "\\n")
"""


def fishery_and_target() -> tuple[jaxfish.Fishery, jaxfish.Target]:
    if not SOURCE.is_dir():
        print("IAM's example may not be bundled and is not at hand, so this is the invented mixed fishery.")
        return jaxfish.read_fishery(example="mixed"), jaxfish.Target("sole", tac=4000, on="landings")
    fishery = jaxfish.import_iam(
        SOURCE / "inputFile.xlsx",
        fleets=SOURCE / "fleets",
        quarterly={"DAR": SOURCE / "ss3"},
        first_year=2009,
        crew_pay="share",
    )
    stocks = fishery.tables["stocks"]
    stocks.loc[stocks.kind != "static", "recruitment_sd"] = 0.3
    return fishery.replace(stocks=stocks), jaxfish.Target("COR", tac=3000, on="landings", year=2011)


def replicates_beside_peers(fishery: jaxfish.Fishery, target: jaxfish.Target) -> None:
    def simulate(count: int, outputs: list[str] = OUTPUTS) -> jaxfish.Result:
        return jaxfish.simulate(fishery, years=YEARS, target=target, replicates=count, outputs=outputs)

    cold, warm = (seconds(lambda: simulate(REPLICATES)) / REPLICATES for _ in range(2))
    simulate(1, ["stocks", "fleets"])
    every = seconds(lambda: simulate(REPLICATES, ["stocks", "fleets"])) / REPLICATES
    print(
        f"{REPLICATES:,} replicates, ms each: {warm * 1e3:.3f} warm, {cold * 1e3:.3f} cold, "
        f"{every * 1e3:.3f} with every indicator"
    )
    print_peak_memory()
    model, rng = (
        fishery.model(years=YEARS, scenario=jaxfish.Scenario(target=target)),
        np.random.default_rng(0),
    )
    peers = {"NumPy loop": seconds(lambda: one_replicate(model, rng), 21)}
    if SOURCE.is_dir():
        ours = jaxfish.simulate(fishery, years=YEARS, target=target, outputs=["fleets.revenue"])[
            "fleets"
        ].revenue[0]
        np.testing.assert_allclose(one_replicate(model, None)[0], ours, 1e-8)
        peers |= {"IAM": run_r(IAM)[0]} if has_r_package("IAM") else {}
    for name, each in peers.items():
        print(
            f"{name}: {each * 1e3:.1f} ms each; {each / warm:.0f} times warm, {each / cold:.0f} cold, "
            f"{each / every:.0f} with every indicator"
        )


def gradient_cost(fishery: jaxfish.Fishery, target: jaxfish.Target) -> None:
    model = fishery.model(years=YEARS, scenario=jaxfish.Scenario(target=target))
    keys = jax.random.split(jax.random.key(0), 256)

    def profit(inputs: dict) -> jax.Array:
        changed = model.with_inputs(inputs)
        return jax.vmap(lambda key: project(changed, key, outputs=OUTPUTS[5:6])[OUTPUTS[5]])(keys).mean()

    def warm(program: jax.stages.Wrapped) -> float:
        return seconds(lambda: jax.block_until_ready(program(model.inputs)), 9)

    print(
        f"the gradient in every input costs {warm(jax.jit(jax.grad(profit))) / warm(jax.jit(profit)):.1f} runs"
    )


def growth() -> None:
    base = jaxfish.read_fishery(example="mixed")

    def timed(copies: int, years: int) -> tuple[float, float]:
        tables = base.tables
        for name, table in tables.items():
            if "fleet" in table:
                named = table[table.fleet != "*"].apply(
                    lambda x: x / copies if x.name in ("f", "landings") else x
                )
                tables[name] = pd.concat(
                    [
                        table[table.fleet == "*"],
                        *(named.assign(fleet=named.fleet + str(i)) for i in range(copies)),
                    ]
                )
        fishery, times = base.replace(**tables, scenarios={}), []
        for count in (1, 5000, 5000):
            start = time.perf_counter()
            jaxfish.simulate(
                fishery,
                years=years,
                target=jaxfish.Target("sole", tac=4000),
                replicates=count,
                outputs=OUTPUTS,
            )
            times.append(time.perf_counter() - start)
        return times[0], min(times[1:])

    (compiling, running), more_fleets, more_years = timed(2, 12), timed(20, 12), timed(2, 120)
    print(f"80 fleets against 8: {more_fleets[1] / running:.1f} times the time")
    print(
        f"120 years against 12: {more_years[1] / running:.1f} times the time, "
        f"{more_years[0] / compiling:.1f} times the compiling"
    )


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    chosen = fishery_and_target()
    replicates_beside_peers(*chosen)
    gradient_cost(*chosen)
    growth()
