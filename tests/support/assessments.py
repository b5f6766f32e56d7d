"""An invented age-structured assessment in each layout, and long runs of one in plain NumPy."""

import numpy as np
import pandas as pd

YEARS = np.arange(1995, 2021)
AGES = np.arange(2, 8)
# By FLR's slot: the Lowestoft code, and SAM's file.
FILES = {
    "landings.n": (2, None),
    "landings.wt": (3, "lw"),
    "stock.wt": (4, "sw"),
    "m": (5, "nm"),
    "mat": (6, "mo"),
    "harvest.spwn": (7, "pf"),
    "m.spwn": (8, "pm"),
    "harvest": (12, None),
    "stock.n": (13, None),
    "discards.n": (22, None),
    "discards.wt": (23, "dw"),
    "catch.n": (25, "cn"),
    "catch.wt": (26, "cw"),
}


def invented_assessment(seed=0):
    """By FLR's slots, year and age, with fish in thousands; and its "ssb" and "fbar" (ages 2-4) by year."""
    rng = np.random.default_rng(seed)
    shape = (len(YEARS), len(AGES))

    def varying(by_age, sd):
        return by_age * rng.lognormal(0, sd, shape)

    level = 0.25 + 0.5 * np.sin(np.linspace(0, np.pi, len(YEARS)))[:, None]
    f = level * varying([0.3, 0.8, 1, 1, 1, 1], 0.1)
    x = {
        "harvest": f,
        "m": varying(0.2, 0.1),
        "mat": np.minimum(varying([0.1, 0.6, 1, 1, 1, 1], 0.05), 1),
        "stock.wt": varying(0.12 * AGES**1.5, 0.08),
        "landings.wt": varying(0.15 * AGES**1.5, 0.08),
        "discards.wt": varying(0.09 * AGES**1.5, 0.08),
        "harvest.spwn": np.full(shape, 0.3),
        "m.spwn": np.full(shape, 0.25),
    }
    z = f + x["m"]
    spawning = x["stock.wt"] * x["mat"] * np.exp(-0.3 * f - 0.25 * x["m"])
    numbers = np.tile(5000 * np.exp(-0.45 * (AGES - 2)), (len(YEARS), 1))
    for t in range(1, len(YEARS)):
        survivors = numbers[t - 1] * np.exp(-z[t - 1])
        parents = numbers[max(t - 2, 0)] @ spawning[max(t - 2, 0)]
        numbers[t] = [min(parents, 5000) * rng.lognormal(0, 0.3), *survivors[:-2], survivors[-2:].sum()]
    discarded = varying([0.5, 0.2, 0.05, 0, 0, 0], 0.15)
    x["stock.n"] = numbers
    x["catch.n"] = numbers * f / z * -np.expm1(-z)
    x["discards.n"] = discarded * x["catch.n"]
    x["landings.n"] = x["catch.n"] - x["discards.n"]
    x["catch.wt"] = discarded * x["discards.wt"] + (1 - discarded) * x["landings.wt"]
    return x | {"ssb": np.sum(numbers * spawning, 1), "fbar": f[:, :3].mean(1)}


def flr_table(x, iteration=1):
    rows = [
        {"slot": slot, "age": AGES[age], "year": YEARS[t], "data": value}
        for slot in FILES
        for (t, age), value in np.ndenumerate(x[slot])
    ]
    catch = np.sum(x["catch.n"] * x["catch.wt"], 1)
    rows += [{"slot": "catch", "age": "all", "year": y, "data": c} for y, c in zip(YEARS, catch, strict=True)]
    return pd.DataFrame(rows).assign(unit="unique", season="all", area="unique", iter=iteration)


def _lowestoft_file(path, code, values, layout=1):
    header = ["invented", f"1 {code}", f"{YEARS[0]} {YEARS[-1]}", f"{AGES[0]} {AGES[-1]}", str(layout)]
    path.write_text("\n".join([*header, *(" ".join(f"{x:.12g}" for x in row) for row in values), ""]))
    return path.name


def lowestoft_index(x, folder, result_codes=(12, 13)):
    codes = {slot: code for slot, (code, _) in FILES.items()} | dict(
        zip(("harvest", "stock.n"), result_codes, strict=True)
    )
    total = np.sum(x["landings.n"] * x["landings.wt"], 1, keepdims=True)
    names = [_lowestoft_file(folder / "total.txt", 1, total, layout=5)]
    names += [_lowestoft_file(folder / f"{slot}.txt", code, x[slot]) for slot, code in codes.items()]
    (folder / "cod-INDEX.txt").write_text("\n".join(["invented", "1", *names, ""]))
    return folder / "cod-INDEX.txt"


def sam_folder(x, folder):
    """Its N and F run a year past the catches."""
    for slot, (_, name) in FILES.items():
        if name:
            _lowestoft_file(folder / f"{name}.dat", 2, x[slot])
    _lowestoft_file(folder / "lf.dat", 2, x["landings.n"] / x["catch.n"])
    with (folder / "cn.dat").open("a") as file:
        file.write("# @ stop('never run')\n")
    for name, slot in (("ntable", "stock.n"), ("faytable", "harvest")):
        table = pd.DataFrame(np.vstack([x[slot], x[slot][-1]]), [*YEARS, YEARS[-1] + 1], AGES)
        table.to_csv(folder / f"{name}.csv")
    return folder


def long_run_in_numpy(fishery, grid, replicates, years, btrigger=None):
    """Median landings and the risk at each F, from the tables of an imported stock with a hockey stick."""
    rng = np.random.default_rng(1)
    stock = fishery.tables["stocks"].iloc[0]
    ages = fishery.tables["ages"]
    history = fishery.tables["history_ages"].astype({"year": int, "age": int})

    def past(name):
        return history.pivot(index="year", columns="age", values=name).to_numpy()[-10:]

    def by_age(name):
        return ages[name].to_numpy()[:, None, None] if name in ages else 0

    m = past("natural_mortality")
    spawning = past("stock_weight") * past("maturity") / 1000
    discarded = past("discard_share")
    landed_weight = (past("catch_weight") - discarded * np.nan_to_num(past("discard_weight"))) / (
        1 - discarded
    )
    selectivity = past("f") / past("f")[:, ages.fbar_weight > 0].mean(1, keepdims=True)
    before_f, before_m = by_age("f_before_spawning"), by_age("m_before_spawning")

    def next_of(series, rho):
        return rho * series + np.sqrt(1 - rho**2) * rng.normal(size=replicates)

    z = m[-1][:, None, None] + selectivity[-1][:, None, None] * grid[:, None] * np.ones(replicates)
    numbers = history.query("age == age.min()").numbers.mean() * np.exp(
        z - z.cumsum(0)
    )  # by age, F and replicate
    numbers[-1] /= -np.expm1(-z[-1])
    died = before_m * m[-1][:, None, None] + before_f * (z - m[-1][:, None, None])
    ssbs = [np.sum(numbers * spawning[-1][:, None, None] * np.exp(-died), 0)] * int(ages.age[0])
    u, e = rng.normal(size=(2, replicates))
    fbar = 0.0
    landings = []
    for t in range(years):
        biology, fishing = rng.integers(10, size=(2, replicates))
        m_now, weight, pattern = (x.T[:, None] for x in (m[biology], spawning[biology], selectivity[fishing]))
        weight = weight * np.exp(-m_now * before_m)
        u, e = next_of(u, 0.423), next_of(e, stock.recruitment_autocorrelation)
        parents = np.minimum(ssbs[-int(ages.age[0])], stock.recruitment_b)
        numbers[0] = stock.recruitment_a * parents * np.exp(stock.recruitment_sd * np.clip(e, -3, 3))

        def ssb_at(fbar, numbers=numbers, weight=weight, pattern=pattern):
            spawners = numbers * np.exp(-fbar * pattern * before_f) if np.any(before_f) else numbers
            return np.sum(spawners * weight, 0)

        reduction = 1 if btrigger is None else np.minimum(1, ssb_at(fbar) / btrigger)
        fbar = grid[:, None] * reduction * np.exp(0.212 / np.sqrt(1 - 0.423**2) * u)
        ssbs.append(ssb_at(fbar))
        f = fbar * pattern
        z = f + m_now
        survivors = numbers * np.exp(-z)
        if t >= years - 50:
            landed = (landed_weight[biology] * (1 - discarded[fishing])).T[:, None] / 1000
            landings.append(np.sum((numbers - survivors) * f / z * landed, 0))
        numbers[1:] = survivors[:-1]
        numbers[-1] += survivors[-1]
        del ssbs[:-50]
    return np.median(np.hstack(landings), 1), np.mean(np.hstack(ssbs) <= stock.blim, 1)
