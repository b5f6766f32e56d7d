"""Effective draws a second beside JABBA, warm-up counted. Our runs are new processes, so start-up counts too."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from _measure import has_r_package, print_peak_memory, run_r

from jaxfish._numerics._mixing import rhat_and_ess
from jaxfish.io._examples import example_path

BIGEYE = Path(__file__).resolve().parents[3] / "shared" / "data" / "peers" / "bigeye.csv"
# File, our options, and the same settings as JABBA's arguments.
STOCKS = {
    "albacore": (example_path("albacore"), [], 'model.type = "Schaefer"'),
    "bigeye": (
        BIGEYE,
        ["--model", "fox", "--fix", "observation_sd=0.01"],
        'model.type = "Fox", sigma.est = FALSE, fixed.obsE = 0.01',
    ),
}
READ = """
arguments <- commandArgs(TRUE); stock <- read.csv(arguments[1])
columns <- function(start) stock[, c("year", grep(start, names(stock), value = TRUE)), drop = FALSE]
indices <- columns("^index"); errors <- if (ncol(columns("^se")) > 1) setNames(columns("^se"), names(indices))
"""
JABBA = """
suppressMessages(library(JABBA))
input <- build_jabba(catch = columns("^catch"), cpue = indices, se = errors, verbose = FALSE, %s)
# JABBA returns its draws shuffled, which would hide their autocorrelation, so they are taken as JAGS leaves them.
invisible(trace(R2jags::jags, exit = quote(chains <<- returnValue()$BUGSoutput$sims.array), print = FALSE))
elapsed <- system.time(fit_jabba(input, verbose = FALSE))[["elapsed"]]
draws <- apply(chains[, , grep("^(K|r|psi|sigma2)$|^q", dimnames(chains)[[3]])], 3, c)
write.csv(draws, arguments[2], row.names = FALSE)
cat("\\n", elapsed, "\\n")
"""
# The baseline where JABBA is absent: our own statement of the model for JAGS, the engine that JABBA runs on.
OWN_JAGS = """
suppressMessages(library(rjags))
settings <- list(%s); own_noise <- is.null(settings$sigma.est); seen <- as.matrix(indices[-1])
known <- matrix(1e-6, nrow(seen), ncol(seen))
if (!is.null(errors)) known <- replace(as.matrix(errors[-1]), is.na(seen), 0)^2 + 1e-4
text <- "model {
  r ~ dlnorm(log(0.2), 4); k ~ dlnorm(log(8), 1 / log(2)); first ~ dlnorm(log(0.9), 1 / log(1.0625))
  steadiness ~ dgamma(4, 0.01); p[1] ~ dlnorm(log(first), steadiness)
  for (t in 1:years) {
    taken[t] ~ dlnorm(log(landed[t]), 100)
    p[t + 1] ~ dlnorm(log(max(0.001, p[t] + r * p[t] * (1 - p[t]^(n - 1)) / (n - 1) - taken[t] / k)), steadiness)
  }
  for (j in 1:count) {
    q[j] ~ dunif(0, 1000); sharpness[j] ~ dgamma(0.001, 0.001)
    for (t in 1:years) { seen[t, j] ~ dlnorm(log(q[j] * k * p[t]), 1 / (known[t, j] + own_noise / sharpness[j])) }
  }
}"
data <- list(years = nrow(seen), count = ncol(seen), landed = stock$catch / max(stock$catch), seen = seen,
             known = known, own_noise = 1 * own_noise, n = if (settings$model.type == "Fox") 1.001 else 2)
elapsed <- system.time({
  model <- jags.model(textConnection(text), data, list(k = 10, q = colMeans(seen, na.rm = TRUE) / 6),
                      n.chains = 2, n.adapt = 5000, quiet = TRUE)
  draws <- coda.samples(model, c("r", "k", "q", "first", "steadiness"), 25000, thin = 5, progress.bar = "none")
})[["elapsed"]]
write.csv(as.matrix(draws), arguments[2], row.names = FALSE)
cat("\\n", elapsed, "\\n")
"""


def ours(path: Path, options: list[str]) -> tuple[float, float]:
    command = [
        sys.executable,
        "-m",
        "jaxfish",
        "fit",
        str(path),
        "--method",
        "bayes",
        "--priors",
        "jabba",
        "--json",
        *options,
    ]
    start = time.perf_counter()
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return found["diagnostics"]["min_ess_bulk"], time.perf_counter() - start


def peer(script: str, path: Path, settings: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        (elapsed,) = run_r(READ + script % settings, path, Path(folder) / "draws.csv")
        draws = pd.read_csv(Path(folder) / "draws.csv")
    _, ess = rhat_and_ess({name: np.reshape(draws[name].to_numpy(), (2, -1)) for name in draws})
    return min(ess.values()), elapsed


if __name__ == "__main__":
    script = JABBA if has_r_package("JABBA") else OWN_JAGS if has_r_package("rjags") else None
    print(
        {
            JABBA: "The peer is JABBA.",
            OWN_JAGS: "The peer is our own JAGS model.",
            None: "JAGS is not installed, so there is no ratio.",
        }[script]
    )
    for name, (path, options, settings) in STOCKS.items():
        if not path.exists():
            print(f"{name}: skipped, its data may not be bundled and are not at hand")
            continue
        ess, elapsed = peer(script, path, settings) if script else (np.nan, np.nan)
        print(f"{name}, peer: {ess:.0f} effective draws in {elapsed:.1f} s, {ess / elapsed:.1f} a second")
        for cache in ("cold", "warm"):
            our_ess, our_time = ours(path, options)
            print(
                f"{name}, {cache}: {our_ess:.0f} in {our_time:.1f} s, {our_ess / our_time:.0f} a "
                f"second, {our_ess / our_time * elapsed / ess:.0f} times the peer"
            )
    print_peak_memory(children=True)
