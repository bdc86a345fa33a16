"""How often the manual's recipes and remedies reject a true null, on real curves."""

from functools import partial

import designs
import numpy as np
import pandas as pd
import real
import remedies
import study
from designs import Design

from ecf_sklearn import (
    AutoNull,
    QuasiFmax,
    RankCorrelation,
    SizeShape,
)

DEFAULT = AutoNull(99, early_stop=5)
SMOOTH, ROUGH = ("tecator", "ArrowHead"), ("phoneme", "sonar")


def sessions(curves, rng):
    """15 + 15 people who differ in spread, with three sessions of four trials."""
    person = np.arange(30).repeat(12)
    session = np.arange(90).repeat(4)
    steadiness = np.exp(rng.normal(0, 0.3, 30))[person, None]
    trials = designs.draw(curves, 360, rng, replace=True) * steadiness
    drift = designs.draw(curves, 90, rng)[session] * (1 + person % 2)[:, None]
    X = drift + trials
    within = X - pd.DataFrame(X).groupby(session).transform("mean")
    return QuasiFmax(DEFAULT, random_state=rng).fit(within, person % 2, person).reject_


def relative_variation(curves, rng):
    """30 + 30 subjects, with one group three times as large."""
    X, y, _, _ = Design(curves, (30, 30)).draw(rng)
    X = np.exp(0.2 * X / X.std()) * (1 + 2 * y[:, None])
    return QuasiFmax(DEFAULT, random_state=rng).fit(np.log(X), y).reject_


def averages(curves, rng):
    """30 + 30 averages, of up to 60 trials in one group and up to 20 in the other."""
    own, y, _, _ = Design(curves, (30, 30)).draw(rng)
    counts = rng.integers(4, np.where(y, 20, 60))
    noise = [designs.draw(curves, m, rng, replace=True).mean(axis=0) for m in counts]
    test = QuasiFmax(DEFAULT, random_state=rng)
    return test.fit(own / 4 + noise, y, covariates=np.log(counts)).reject_


def sparse_visits(curves, rng):
    """50 + 50 subjects with six visits, of which one is kept in each of four bins."""
    X, y, _, _ = Design(curves, (50, 50)).draw(rng)
    X += real.load(curves)[0].mean(axis=0)
    binned = np.full((100, 4), np.nan)
    for visit in rng.integers(real.N_POINTS, size=(6, 100)):
        binned[range(100), 4 * visit // real.N_POINTS] = X[range(100), visit]
    test = QuasiFmax(DEFAULT, nan_policy="omit", random_state=rng)
    return test.fit(binned, y).reject_


def correlations_level_by_level(curves, rng):
    """60 + 60 subjects, 1 SD apart in an age that moves mean and spread; in thirds."""
    X, y, _, age = Design(curves, (60, 60), covariates="age").draw(rng)
    test = RankCorrelation(AutoNull(199, early_stop=10), random_state=rng)
    table = remedies.manual()["level_by_level"](test, X, y, pd.qcut(age, 3).codes)
    return table["reject"].any()


RECIPES = (
    sessions,
    relative_variation,
    averages,
    sparse_visits,
    correlations_level_by_level,
)


def one_run(curves, rng):
    return {recipe.__name__: recipe(curves, rng) for recipe in RECIPES}


def follow(remedy, curves, rng):
    """Each test's verdict on one and the same study."""
    seed = rng.integers(2**32)
    verdicts = {}
    for Test in QuasiFmax, SizeShape:
        test = Test(DEFAULT, nan_policy="omit", random_state=seed)
        pvalue = remedy(test, curves, np.random.default_rng(seed))
        if not np.isnan(pvalue):
            verdicts[Test.__name__] = pvalue <= 0.05
    return verdicts


def remedy_rows(listed, runs, jobs):
    for remedy in listed:
        row = {"advice": remedy.__name__.replace("_", " ")}
        for kind, names in {"smooth": SMOOTH, "rough": ROUGH}.items():
            found = [
                study.percents(
                    f"{remedy.__name__} {name}",
                    partial(follow, remedy, name),
                    runs,
                    jobs,
                )
                for name in names
            ]
            for test in "QuasiFmax", "SizeShape":
                rates = [str(each[test]) for each in found if test in each]
                row[f"{test}, {kind}"] = ", ".join(rates)
        yield row


if __name__ == "__main__":
    parser = study.parser(__doc__, runs=300)
    args = parser.parse_args()
    found = {
        name: study.percents(
            f"recipes {name}", partial(one_run, name), args.runs, args.jobs
        )
        for name in real.NAMES
    }
    rows = [
        {"recipe": recipe.__name__.replace("_", " ")}
        | {name: each[recipe.__name__] for name, each in found.items()}
        for recipe in RECIPES
    ]
    tables = {f"Percent of {args.runs:,} true nulls rejected at the 5% level": rows}
    sets = ", ".join(SMOOTH + ROUGH)
    runs = args.runs // 2
    tables[f"The same for each remedy, in {runs} runs on each of {sets}"] = list(
        remedy_rows(remedies.ADVISED, runs, args.jobs)
    )
    tables[f"Advice that is not given, in {runs // 3} runs"] = list(
        remedy_rows(remedies.RETIRED, runs // 3, args.jobs)
    )
    study.write_tables(
        "recipes.md", "The recipes", tables, study.is_whole(parser, args)
    )
