"""The same work on this computer's CPU and on its GPU: whether the results agree, and how much faster the GPU is.

    python experiments/benchmarks/gpu.py [--force-wide] [NAME ...]

Each piece of work runs twice on each device, in a new process with an empty cache: cold, and then warm.
The exit code is 1 if any fails or any results disagree.
"""

import argparse
import contextlib
import io
import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from _measure import seconds

import jaxfish
from jaxfish.cli import main as command_line

ROUNDING = 1e-9  # relative
ERRORS_APART = 4  # the most that two independent estimates may be, in standard errors of their difference


class Sizes(NamedTuple):
    refits: int
    chains: int
    stocks: int
    replicates: int
    loop_replicates: int
    tuning_replicates: int
    steps: int
    years: int


FULL = Sizes(
    refits=100_000,
    chains=64,
    stocks=64,
    replicates=1_000_000,
    loop_replicates=20_000,
    tuning_replicates=4000,
    steps=300,
    years=20,
)
SMALL = Sizes(
    refits=200,
    chains=4,
    stocks=2,
    replicates=1000,
    loop_replicates=300,
    tuning_replicates=250,
    steps=24,
    years=4,
)


class Figure(NamedTuple):
    """A result, and how far from it another device's may be."""

    value: float
    allowance: float


Figures = dict[str, Figure]
Work = Callable[[], Figures]  # what is timed


def to_rounding(value: float) -> Figure:
    return Figure(float(value), ROUNDING * abs(float(value)))


def of_a_search(value: float, error: float) -> Figure:
    """The random numbers are the same, but rounding can end a few searches elsewhere."""
    return Figure(float(value), float(error) + ROUNDING * abs(float(value)))


def mean_of_searches(values: np.ndarray) -> Figure:
    return of_a_search(values.mean(), values.std() / math.sqrt(values.size))


def posterior_medians(record: dict) -> Figures:
    """Of logarithms. Rounding soon sends a chain along another path, so two devices' draws are independent."""
    figures = {}
    for name in ("r", "k"):
        parameter = record["parameters"][name]
        sd = math.log(parameter["upper"] / parameter["lower"]) / (2 * 1.96)
        error = sd * math.sqrt(math.pi / 2 / record["diagnostics"]["min_ess_bulk"])
        figures[f"ln {name}"] = Figure(math.log(parameter["estimate"]), ERRORS_APART * math.sqrt(2) * error)
    return figures


def bootstrap(sizes: Sizes, folder: Path) -> Work:
    data = jaxfish.read(example="hake")

    def work() -> Figures:
        refits = jaxfish.fit(data, bootstrap=sizes.refits).replicates
        return {f"ln {name}": mean_of_searches(np.log(refits[name].values)) for name in ("r", "k")}

    return work


def bayes(sizes: Sizes, folder: Path) -> Work:
    data = jaxfish.read(example="albacore")
    return lambda: posterior_medians(jaxfish.fit(data, method="bayes", chains=sizes.chains).to_dict())


def stocks(sizes: Sizes, folder: Path) -> Work:
    """Copies of albacore, each with other errors in its index."""
    data = jaxfish.read(example="albacore")
    (index,) = data.indices.values()
    rng = np.random.default_rng(0)
    tables = []
    for number in range(sizes.stocks):
        observed = index * rng.lognormal(0, 0.1, len(index))
        columns = {"stock": f"stock {number}", "year": data.years, "catch": data.catch, "index": observed}
        tables.append(pd.DataFrame(columns))
    file = folder / "stocks.csv"
    pd.concat(tables).to_csv(file, index=False)

    def work() -> Figures:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            command_line(["fit", str(file), "--all-stocks", "--method", "bayes", "--json"])
        figures = {}
        for stock, record in json.loads(printed.getvalue())["stocks"].items():
            figures |= {f"{name} of {stock}": one for name, one in posterior_medians(record).items()}
        return figures

    return work


def simulation(sizes: Sizes, folder: Path) -> Work:
    fishery = jaxfish.read_fishery(example="mixed")
    outputs = ["stocks.ssb", "fleets.revenue"]

    def work() -> Figures:
        result = jaxfish.simulate(fishery, years=sizes.years, replicates=sizes.replicates, outputs=outputs)
        revenues = result["fleets_replicates"].revenue
        return {
            "mean SSB": to_rounding(result["stocks"].ssb.sum()),
            "mean revenue": to_rounding(result["fleets"].revenue.sum()),
            "revenue of the first replicate": to_rounding(revenues.isel(replicate=0).sum()),
            "revenue of the last replicate kept": to_rounding(revenues.isel(replicate=-1).sum()),
        }

    return work


def closed_loop(sizes: Sizes, folder: Path) -> Work:
    fit = jaxfish.fit(jaxfish.read(example="hake"))

    def work() -> Figures:
        result = jaxfish.compare_procedures(
            fit, ["production-model"], years=sizes.years, replicates=sizes.loop_replicates
        )
        runs = result["stocks_replicates"]
        return {f"mean {name}": mean_of_searches(runs[name].mean("year").values) for name in ("catch", "ssb")}

    return work


def optimisation(sizes: Sizes, folder: Path) -> Work:
    fishery = jaxfish.read_fishery(example="starter")

    def work() -> Figures:
        found = jaxfish.optimise(
            fishery,
            years=sizes.years,
            rule="hockey-stick",
            replicates=sizes.tuning_replicates,
            steps=sizes.steps,
        ).to_dict()
        best = found["performance"]
        # The search sees only the tuning set, whose error is larger than that of the judging set.
        error = ERRORS_APART * best["mean_catch_error"]
        return {
            "the best rule's catch": of_a_search(best["mean_catch"], error),
            "the baseline's catch": to_rounding(found["baseline"]["mean_catch"]),
        }

    return work


WORK = {one.__name__: one for one in (bootstrap, bayes, stocks, simulation, closed_loop, optimisation)}


class Measured(NamedTuple):
    cold: float  # seconds
    warm: float
    figures: Figures


def measure_here(name: str, sizes: Sizes, folder: Path) -> None:
    work = WORK[name](sizes, folder)
    found: list[Figures] = []
    cold = seconds(lambda: found.append(work()))
    warm = seconds(work)
    print(json.dumps(Measured(cold, warm, found[0])))


def environment(**settings: str) -> dict[str, str]:
    """This process's own, without its choice of device and cache."""
    chosen = ("JAX_PLATFORMS", "JAXFISH_WIDE", "JAX_COMPILATION_CACHE_DIR")
    return {name: value for name, value in os.environ.items() if name not in chosen} | settings


def measure_apart(name: str, is_small: bool, settings: dict[str, str]) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-W", "ignore", __file__, name, "--within", folder]
        if is_small:
            command.append("--force-wide")
        own = environment(JAXFISH_CACHE_DIR=f"{folder}/cache", **settings)
        done = subprocess.run(command, env=own, stdout=subprocess.PIPE, text=True, check=True)
    cold, warm, figures = json.loads(done.stdout.splitlines()[-1])
    return Measured(cold, warm, {label: Figure(*figure) for label, figure in figures.items()})


def find_gpu() -> str | None:
    """Its kind. Another process looks, since JAX would hold most of its memory for as long as this one runs."""
    code = (
        "import jax; device = jax.devices()[0]; print(device.device_kind if device.platform == 'gpu' else '')"
    )
    done = subprocess.run([sys.executable, "-c", code], env=environment(), stdout=subprocess.PIPE, text=True)
    return done.stdout.strip() or None


def disagreements(narrow: Figures, wide: Figures) -> list[str]:
    found = []
    for label, (value, allowance) in narrow.items():
        other = wide[label].value
        if not abs(other - value) <= allowance:  # which a missing value is not
            found.append(f"{label} is {other:.12g}, and {value:.12g} +- {allowance:.2g} on the CPU")
    return found


def compare(name: str, is_forced: bool) -> bool:
    """Prints its line. Returns whether both devices finished and agree."""
    on_cpu = {"JAX_PLATFORMS": "cpu"}
    try:
        narrow = measure_apart(name, is_forced, on_cpu)
        wide = measure_apart(name, is_forced, on_cpu | {"JAXFISH_WIDE": "1"} if is_forced else {})
    except subprocess.CalledProcessError:
        print(f"{name}: FAILED, with the error above", flush=True)
        return False
    faults = disagreements(narrow.figures, wide.figures)
    cold = f"{narrow.cold / wide.cold:.2f} cold ({narrow.cold:.1f} s / {wide.cold:.1f} s)"
    warm = f"{narrow.warm / wide.warm:.2f} warm ({narrow.warm:.2f} s / {wide.warm:.2f} s)"
    print(f"{name}: {cold}, {warm}; the results {'DISAGREE' if faults else 'agree'}", flush=True)
    for fault in faults:
        print(f"  {fault}", flush=True)
    return not faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(WORK)}; default: all")
    parser.add_argument(
        "--force-wide",
        action="store_true",
        help="in the GPU's place, run its layout on the CPU, at a small size",
    )
    parser.add_argument("--within", type=Path, help=argparse.SUPPRESS)  # given to each new process
    args = parser.parse_args()
    if unknown := set(args.names) - set(WORK):
        parser.error(f"no work is called {', '.join(sorted(unknown))}")
    if args.within:
        measure_here(args.names[0], SMALL if args.force_wide else FULL, args.within)
        return 0

    if args.force_wide:
        print("The CPU's time over that of the wide layout on the same CPU, which says nothing of a GPU:")
    elif kind := find_gpu():
        print(f"The CPU's time over that of the GPU ({kind}):")
    else:
        print("JAX finds no GPU. Install jaxfish with its cuda extra, or try the layout with --force-wide.")
        return 0
    agreements = [compare(name, args.force_wide) for name in args.names or WORK]
    return 0 if all(agreements) else 1


if __name__ == "__main__":
    sys.exit(main())
