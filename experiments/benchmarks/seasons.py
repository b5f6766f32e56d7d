"""State-space fits to quarterly catches and with random productivity beside SPiCT, and their cost by grid size.

The stocks are invented. Without SPiCT the baseline is our own plain fit to the same stock's yearly data.
"""

import json
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from _measure import has_r_package, print_peak_memory, run_r, seconds
from _process import TODAY, Installed, run

import jaxfish

YEARS = 40
SEASON = np.array([0.5, 1.2, 1.6, 0.7])  # F by quarter, over its mean
# Without this prior SPiCT's search for random productivity ends in a pole, and does other work than ours.
PRIORS = {"initial_depletion": {"median": 0.8, "log_sd": 0.2}}
OPTIONS = {"method": "state-space", "model": "pella-tomlinson", "priors": PRIORS}
READ_IN_R = """
suppressMessages(library(spict))
arguments <- commandArgs(TRUE); table <- read.csv(arguments[1])
catch <- table[table$series == "catch", ]; index <- table[table$series != "catch", ]
inp <- list(timeC = catch$time, dtc = catch$duration, obsC = catch$value, timeI = index$time, obsI = index$value)
inp$priors <- list(logbkfrac = c(log(0.8), 0.2, 1))
if (arguments[2] == "random") inp <- c(inp, list(timevaryinggrowth = TRUE, ini = list(logsdm = log(0.2))))
fit <- fit.spict(inp)
"""
TIME_IN_R = """
cat(median(replicate(3, system.time(fit.spict(inp))[["elapsed"]])), fit$opt$objective, fit$opt$convergence, "\\n")
"""


def invented_table(years: int, is_quarterly: bool, swing: float = 0.0) -> pd.DataFrame:
    """A Schaefer stock that is fished up and down. Its ln r swings by `swing` over 30 years."""
    rng = np.random.default_rng(1)
    biomass = 800.0
    rows = []
    for year in range(years):
        r = 0.6 * np.exp(swing * np.sin(2 * np.pi * year / 30))
        f = 0.25 * np.exp(-0.7 * np.cos(2 * np.pi * year / 24)) * rng.lognormal(0, 0.1) * SEASON
        rows.append((1900 + year, 0.0, "survey", 0.01 * biomass))
        catches = []
        for quarter in range(4):
            catches.append(f[quarter] * biomass / 4)
            biomass *= np.exp((r * (1 - biomass / 1000) - f[quarter]) / 4) * rng.lognormal(0, 0.04)
        if is_quarterly:
            rows += [(1900 + year + quarter / 4, 0.25, "catch", catches[quarter]) for quarter in range(4)]
        else:
            rows.append((1900 + year, 1.0, "catch", sum(catches)))
    table = pd.DataFrame(rows, columns=["time", "duration", "series", "value"])
    return table.assign(value=table.value * rng.lognormal(0, 0.1, len(table)))


def beside_spict(name: str, table: pd.DataFrame, productivity: str, folder: Path) -> None:
    path = folder / f"{name}.csv"
    table.to_csv(path, index=False)
    jaxfish_here = Installed(TODAY, folder / name)
    priors = folder / "priors.toml"
    priors.write_text(tomli_w.dumps(PRIORS))
    flags = ("--method", "state-space", "--model", "pella-tomlinson", "--priors", priors, "--json")
    command = ("-m", "jaxfish", "fit", path, *flags, "--productivity", productivity)
    first = jaxfish_here.run(name, *command)
    later = jaxfish_here.run(name, *command)
    fit = partial(jaxfish.fit, jaxfish.read(path), productivity=productivity, **OPTIONS)
    cold = seconds(fit)
    warm = seconds(fit, 7)
    if not has_r_package("spict"):
        plain = partial(jaxfish.fit, jaxfish.read(invented_table(YEARS, is_quarterly=False)), **OPTIONS)
        print(f"{name}: {warm:.3f} s warm, {cold:.1f} s cold; SPiCT is not installed", end="; ")
        print(f"our plain yearly fit takes {seconds(plain, 7):.3f} s warm")
        return
    process = run(["Rscript", "-e", "; ".join(READ_IN_R.strip().splitlines()), path, productivity]).seconds
    peer, objective, has_failed = run_r(READ_IN_R + TIME_IN_R, path, productivity)
    ending = ", where it has not converged" if has_failed else ""
    print(f"{name}: objective {json.loads(later.printed)['objective']:.4f}; SPiCT's {objective:.4f}{ending}")
    print(
        f"  whole process: {first.seconds:.1f} s first, {later.seconds:.1f} s later, {first.gigabytes:.2f} GB; "
        f"Rscript {process:.1f} s; {process / first.seconds:.2f} and {process / later.seconds:.1f} times"
    )
    print(
        f"  fit: {warm:.3f} s warm, {cold:.1f} s cold; SPiCT {peer:.2f} s; {peer / warm:.0f} times warm, "
        f"{peer / cold:.2f} cold"
    )


def by_grid_size(name: str, table: pd.DataFrame, productivity: str) -> None:
    data = jaxfish.read(table)
    times = {}
    for steps in (16, 128):
        fit = partial(jaxfish.fit, data, productivity=productivity, euler_step=1 / steps, **OPTIONS)
        fit()
        times[steps] = seconds(fit, 5)
    print(f"  {name}: 8 times the grid points take {times[128] / times[16]:.1f} times as long", flush=True)


if __name__ == "__main__":
    cases = {
        "quarterly": (invented_table(YEARS, is_quarterly=True), "constant"),
        "time-varying": (invented_table(YEARS, is_quarterly=False, swing=0.3), "random"),
    }
    with tempfile.TemporaryDirectory() as scratch:
        for case, (values, kind) in cases.items():
            beside_spict(case, values, kind, Path(scratch))
            by_grid_size(case, values, kind)
            sys.stdout.flush()
    print_peak_memory()
