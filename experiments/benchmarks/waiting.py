"""What a user waits for: whole processes, beside those of another installed jaxfish.

python experiments/benchmarks/waiting.py [ROW ...] [--repeats N] [--release PYTHON|FOLDER] [--stocks TABLE [--every N]]
"""

import argparse
import json
import os
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from _process import TODAY, Installed, Run

SCRIPT = """
import json, sys, jaxfish
print(json.dumps(jaxfish.fit(sys.argv[1], method="state-space").to_dict()))
"""
SHORT = "../46_years.csv"
LONG = "../66_years.csv"


class Row(NamedTuple):
    arguments: list  # of Python
    after: str | None = None  # the row whose cache it uses; otherwise it has an empty one


def command(*words: object) -> list:
    return ["-m", "jaxfish", *words, "--json"]


def assess(*data: str) -> list:
    return command("assess", *data, "--out", "report", "--overwrite")


ROWS = {
    "halibut": Row(assess("--example", "halibut")),
    "again": Row(assess("--example", "halibut"), after="halibut"),
    "hake": Row(assess("--example", "hake"), after="halibut"),
    "albacore": Row(assess("--example", "albacore"), after="halibut"),
    "long": Row(assess(LONG), after="halibut"),
    "state-space": Row(command("fit", SHORT, "--method", "state-space")),
    "script": Row(["-c", SCRIPT, SHORT]),
    "script-again": Row(["-c", SCRIPT, SHORT], after="script"),
}


def invented_stock(years: int, indices: int) -> pd.DataFrame:
    """A Schaefer stock that is fished down and recovers. Several indices have gaps and standard errors."""
    rng = np.random.default_rng(years)
    f = np.interp(np.linspace(0, 1, years), [0, 0.55, 0.75, 1], [0.03, 0.3, 0.1, 0.15])
    biomass = [950.0]
    for rate in f[:-1]:
        grown = biomass[-1] * (1 + 0.4 * (1 - biomass[-1] / 1000) - rate)
        biomass.append(grown * rng.lognormal(0, 0.08))
    stock = pd.DataFrame({"year": 2021 - years + np.arange(years)})
    stock["catch"] = f * biomass * rng.lognormal(0, 0.05, years)
    if indices == 1:
        return stock.assign(index=biomass * rng.lognormal(-4, 0.15, years))
    for number in range(1, indices + 1):
        errors = rng.uniform(0.1, 0.3, years)
        is_seen = (np.arange(years) >= 6 * number) & (rng.random(years) > 0.15)
        stock[f"index{number}"] = np.where(is_seen, biomass * rng.lognormal(-number, errors), np.nan)
        stock[f"index{number}_se"] = np.where(is_seen, errors, np.nan)
    return stock


def main_results(record: dict) -> str:
    if record["status"] != "ok":
        return f"failed: {record['status']}"
    status = record["stock_status"]
    shown = {
        "B/Bmsy": status["b_over_bmsy"]["estimate"],
        "F/Fmsy": status["f_over_fmsy"]["estimate"],
        "r": record["parameters"]["r"]["estimate"],
        "k": record["parameters"]["k"]["estimate"],
        "advice": record.get("advice", {}).get("catch"),
        "least ESS": record.get("diagnostics", {}).get("min_ess_bulk"),
    }
    return ", ".join(f"{name} {value:.4g}" for name, value in shown.items() if value is not None)


def share_ok(found: Run, table: pd.DataFrame) -> str:
    stocks = json.loads(found.printed)["stocks"]
    complete = [name for name, stock in table.groupby("stock") if stock["catch"].notna().all()]
    ok = sum(stocks[name]["status"] == "ok" for name in complete)
    pace = 60 * len(stocks) / found.seconds
    return (
        f"{pace:.1f} stocks a minute; ok: {ok} of {len(complete)} with every catch ({ok / len(complete):.1%})"
    )


def show(row: str, runs: dict[str, Run], results: list[str]) -> None:
    ratio = ""
    if "release" in runs:
        ratio = f": {runs['release'].seconds / runs['today'].seconds:.2f} times as fast"
    print(row + ratio)
    for (name, found), result in zip(runs.items(), results, strict=True):
        cost = f"{found.seconds:7.1f} s {found.gigabytes:5.2f} GB {found.compiled:3} compiled"
        print(f"  {name:8}{cost}   {result}", flush=True)


def middle_runs(name: str, versions: dict[str, Installed], repeats: int) -> dict[str, Run]:
    """Each version's run of median time. They take turns, and each run starts from the same cache."""
    row = ROWS[name]
    runs: dict[str, list[Run]] = {label: [] for label in versions}
    for turn in range(repeats):
        for label, one in versions.items():
            runs[label].append(one.run(row.after or name, *row.arguments, is_rehearsal=turn < repeats - 1))
    return {label: sorted(found)[repeats // 2] for label, found in runs.items()}


def time_rows(chosen: list[str], versions: dict[str, Installed], repeats: int) -> None:
    needed = {*chosen, *(ROWS[name].after for name in chosen)}
    for name in filter(needed.__contains__, ROWS):
        runs = middle_runs(name, versions, repeats if name in chosen else 1)
        show(name, runs, [main_results(json.loads(found.printed)) for found in runs.values()])


def time_stocks(path: Path, every: int, versions: dict[str, Installed], scratch: Path) -> None:
    table = pd.read_csv(path)
    table = table[table.stock.isin(table.stock.unique()[::every])]
    table.to_csv(scratch / "stocks.csv", index=False)
    arguments = command("fit", scratch / "stocks.csv", "--all-stocks", "--method", "bayes")
    runs = {label: one.run("stocks", *arguments) for label, one in versions.items()}
    show("stocks", runs, [share_ok(found, table) for found in runs.values()])


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", help=f"{', '.join(ROWS)}; default: all, unless --stocks is given")
    parser.add_argument(
        "--release",
        type=Path,
        default=os.environ.get("JAXFISH_RELEASE"),
        help="the Python of another jaxfish, or the folder that holds its package; default: $JAXFISH_RELEASE",
    )
    parser.add_argument("--stocks", type=Path, help="fit each stock of this table: stock,year,catch,index")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="only every Nth of those stocks")
    parser.add_argument(
        "--repeats", type=int, default=1, metavar="N", help="report the median of N runs of a row"
    )
    args = parser.parse_args()
    if unknown := set(args.rows) - set(ROWS):
        parser.error(f"no row {', '.join(unknown)}")
    return args


if __name__ == "__main__":
    args = parse()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        invented_stock(46, 1).to_csv(scratch / Path(SHORT).name, index=False)
        invented_stock(66, 7).to_csv(scratch / Path(LONG).name, index=False)
        places = {"release": args.release, "today": TODAY}
        versions = {label: Installed(place, scratch / label) for label, place in places.items() if place}
        time_rows(args.rows or ([] if args.stocks else list(ROWS)), versions, args.repeats)
        if args.stocks:
            time_stocks(args.stocks, args.every, versions, scratch)
