"""Whole processes beside Rscript doing the same work on albacore: a fit, five peels and a forecast.

python experiments/benchmarks/peers.py [spict-fit] [spict] [jabba]
"""

import statistics
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from _measure import has_r_package
from _process import TODAY, Installed, run

from jaxfish.io._examples import example_path

LATER_RUNS = 3
READ = "import sys, jaxfish\ndata = jaxfish.read(sys.argv[1])\n"
READ_IN_R = "stock <- read.csv(commandArgs(TRUE)[1])\n"

STATE_SPACE_FIT = """
fit = jaxfish.fit(data, method="state-space", model="pella-tomlinson")
print(fit.summary())
"""
SPICT_FIT = """
library(spict)
fit <- fit.spict(list(timeC = stock$year, obsC = stock$catch, timeI = stock$year, obsI = stock$index))
summary(fit)
"""
STATE_SPACE_REST = """
print(jaxfish.diagnostics.retrospective(fit, peels=5).mohns_rho)
print(fit.management_table())
"""
SPICT_REST = """
print(mohns_rho(retro(fit, nretroyear = 5)))
sumspict.manage(manage(fit))
"""
BAYES = """
assessment = jaxfish.assess(data, method="bayes", priors="jabba", diagnostics=False)
print(assessment.summary())
print(jaxfish.diagnostics.retrospective(assessment, peels=5).mohns_rho)
"""
JABBA = """
library(JABBA)
input <- build_jabba(catch = stock[c("year", "catch")], cpue = stock[c("year", "index")],
                     model.type = "Schaefer", verbose = FALSE)
fit <- fit_jabba(input, verbose = FALSE)
print(fit$estimates)
peels <- hindcast_jabba(input, fit, peels = 1:5)
forecast <- fw_jabba(fit, nyears = 10)
"""


class Work(NamedTuple):
    package: str
    ours: str
    theirs: str  # with the peer's own defaults


WORK = {
    "spict-fit": Work("spict", STATE_SPACE_FIT, SPICT_FIT),
    "spict": Work("spict", STATE_SPACE_FIT + STATE_SPACE_REST, SPICT_FIT + SPICT_REST),
    "jabba": Work("JABBA", BAYES, JABBA),
}


def compare(name: str, work: Work, today: Installed) -> None:
    stock = example_path("albacore")
    first, *later = (today.run(name, "-c", READ + work.ours, stock) for _ in range(1 + LATER_RUNS))
    later_seconds = statistics.median(one.seconds for one in later)
    print(f"{name}: first run {first.seconds:.1f} s, later {later_seconds:.1f} s, {first.gigabytes:.2f} GB")
    if not has_r_package(work.package):
        print(f"  {work.package} is not installed, so there is no ratio.")
        return
    script = today.scratch / "peer.R"
    script.write_text(READ_IN_R + work.theirs)
    peer = run(["Rscript", script, stock], folder=today.scratch)
    print(
        f"  Rscript with {work.package}: {peer.seconds:.1f} s, {peer.gigabytes:.2f} GB. jaxfish is "
        f"{peer.seconds / first.seconds:.2f} times as fast at first, and {peer.seconds / later_seconds:.1f} later.",
        flush=True,
    )


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(WORK):
        sys.exit(f"No row {', '.join(unknown)}. Choose among {', '.join(WORK)}.")
    with tempfile.TemporaryDirectory() as folder:
        today = Installed(TODAY, Path(folder) / "today")
        for name in sys.argv[1:] or WORK:
            compare(name, WORK[name], today)
