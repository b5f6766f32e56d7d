"""The state-space fit of albacore beside SPiCT: alone, with peels and management, and as a whole process."""

import math
import statistics
import sys
from pathlib import Path

from _measure import has_r_package, print_peak_memory, process_seconds, run_r, seconds

import jaxfish
from jaxfish.io._examples import example_path

SPICT = """
suppressMessages(library(spict))
elapsed <- function(work) system.time(capture.output(work))[["elapsed"]]
fit <- fit.spict(pol$albacore)
alone <- median(replicate(3, elapsed(fit.spict(pol$albacore))))
whole <- elapsed({
  fit <- fit.spict(pol$albacore)
  mohns_rho(retro(fit, nretroyear = 5, mc.cores = 1))
  sumspict.manage(manage(fit))
})
cat(alone, whole, "\\n")
"""
# The baseline where SPiCT is absent: our own statement of the model for TMB, the engine that SPiCT runs on.
OWN_TMB = """
suppressMessages(library(TMB))
arguments <- commandArgs(TRUE); stock <- read.csv(arguments[2])
setwd(tempdir()); invisible(file.copy(arguments[1], "baseline.cpp"))
invisible(compile("baseline.cpp", flags = "-O2 -w")); dyn.load(dynlib("baseline"))
fit <- function(years) {
  k <- 4 * max(stock$catch); points <- 16 * (years + 1) + 1
  start <- list(theta = log(c(mean(stock$catch), k, max(stock$index) / k, 2, rep(0.2, 4))),
                b = rep(log(k / 2), points), f = rep(log(0.15), points))
  model <- MakeADFun(list(landed = stock$catch[1:years], index = stock$index[1:years]), start,
                     random = c("b", "f"), DLL = "baseline", silent = TRUE)
  nlminb(model$par, model$fn, model$gr); sdreport(model)
}
cat("\\n", system.time(fit(nrow(stock)))[["elapsed"]], system.time(lapply(nrow(stock) - 0:5, fit))[["elapsed"]], "\\n")
"""

if __name__ == "__main__":
    data = jaxfish.read(example="albacore")

    def fit() -> jaxfish.Fit:
        return jaxfish.fit(data, method="state-space", model="pella-tomlinson")

    def fit_peel_and_manage() -> None:
        fitted = fit()
        jaxfish.diagnostics.retrospective(fitted, peels=5)
        fitted.management_table()

    cold, warm = seconds(fit), seconds(fit, 7)
    cold_whole, warm_whole = cold - warm + seconds(fit_peel_and_manage), seconds(fit_peel_and_manage, 5)
    print_peak_memory()
    command = (
        sys.executable,
        "-m",
        "jaxfish",
        "fit",
        "--example",
        "albacore",
        "--method",
        "state-space",
        "--model",
        "pella-tomlinson",
    )
    process = process_seconds(*command, repeats=3)
    if has_r_package("spict"):
        script = ("Rscript", "-e", "library(spict); fit.spict(pol$albacore)")
        # In turn, since the machine's speed drifts.
        ours, theirs = zip(
            *((process_seconds(*command), process_seconds(*script)) for _ in range(9)), strict=True
        )
        process, peer = statistics.median(ours), [*run_r(SPICT), statistics.median(theirs)]
    elif has_r_package("TMB"):
        print(
            "SPiCT is not installed. The peer is our own TMB model, whose second time has peels but no management."
        )
        peer = [
            *run_r(OWN_TMB, Path(__file__).resolve().with_name("baseline.cpp"), example_path("albacore")),
            math.nan,
        ]
    else:
        print("Neither SPiCT nor TMB is installed, so there is no ratio.")
        peer = [math.nan] * 3
    print(
        f"fit: {warm:.3f} s warm, {cold:.1f} s cold; peer {peer[0]:.2f} s; {peer[0] / warm:.0f} times "
        f"warm, {peer[0] / cold:.2f} cold"
    )
    print(
        f"fit, 5 peels, management: {warm_whole:.2f} s warm, {cold_whole:.1f} s cold; peer "
        f"{peer[1]:.1f} s; {peer[1] / warm_whole:.0f} times warm, {peer[1] / cold_whole:.1f} cold"
    )
    print(
        f"whole process, warm cache: {process:.2f} s; Rscript {peer[2]:.2f} s; {peer[2] / process:.2f} times"
    )
