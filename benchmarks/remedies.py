"""What errors, warnings and the manual advise, followed to the letter on true nulls.

A remedy here makes a study with its fault, and gives the p-value of `test` once the
advice is followed. Those that are `RETIRED` show why their advice is not given.
Advice that changes no analysis, such as to clean a label or to add curves, is not here.
"""

import ast
import re
from functools import cache
from itertools import pairwise

import designs
import numpy as np
import pandas as pd
import study
from designs import Design

from ecf_sklearn import pivot_curves

ADVISED, RETIRED = [], []


def advised(remedy):
    ADVISED.append(remedy)
    return remedy


def retired(remedy):
    RETIRED.append(remedy)
    return remedy


@cache
def manual():
    """The functions as the page has them, so what is measured is what is advised."""
    page = (study.HERE.parent / "docs" / "recipes.md").read_text("utf-8")
    code = ast.parse("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)))
    kinds = ast.Import, ast.ImportFrom, ast.FunctionDef
    code.body = [each for each in code.body if isinstance(each, kinds)]
    names = {}
    exec(compile(code, "recipes.md", "exec"), names)
    return names


def pvalue(test, X, y, subjects=None, covariates=None):
    return test.fit(X, y, subjects, covariates=covariates).pvalue_


# Covariates.


@advised
def a_trend_in_the_mean(test, curves, rng):
    X, y, _, _ = Design(curves, (20, 40)).draw(rng)
    year = np.arange(60.0)
    X = X + np.outer(year / 10, designs.slope(curves))
    return pvalue(test, manual()["without_trend"](X, y, year), y)


@retired
def adjust_for_less(test, curves, rng):
    X, y, _, _ = Design(curves, (30, 30), covariates="age").draw(rng)
    return pvalue(test, X, y)


@advised
def leave_out_covariates_in_which_the_groups_do_not_differ(test, curves, rng):
    X, y, _, age = Design(curves, (30, 30), covariates="age").draw(rng)
    X = designs.affected(curves, X, rng.normal(size=60) / 2)
    return pvalue(test, X, y, None, age)


@retired
def merge_rare_levels(test, curves, rng):
    X, y, _, _ = Design(curves, (70, 70), covariates="small sites").draw(rng)
    return pvalue(test, X, y)


def litters(curves, rng):
    return Design(curves, (10, 10), trials="8", correlation=0.5).draw(rng)


@retired
def drop_the_litter(test, curves, rng):
    X, y, _, _ = litters(curves, rng)
    return pvalue(test, X, y)


@advised
def the_litter_as_subjects(test, curves, rng):
    return pvalue(test, *litters(curves, rng))


# Curves that are not independent.


def shared_stimuli(curves, rng):
    design = Design(curves, (12, 12), layout="within", trials="10", correlation=0.4)
    X, y, person, _ = design.draw(rng)
    stimulus = 10 * y + np.arange(len(y)) % 10
    return X + 0.6 * designs.draw(curves, 20, rng)[stimulus], y, person, stimulus


@retired
def shared_stimuli_by_person_alone(test, curves, rng):
    return pvalue(test, *shared_stimuli(curves, rng)[:3])


@advised
def shared_stimuli_by_both(test, curves, rng):
    return manual()["by_both"](test, *shared_stimuli(curves, rng))


@advised
def blocks_of_days(test, curves, rng):
    """Blocks of 14 days with a week between. Days are correlated at 0.8."""
    block, day = np.divmod(np.arange(20 * 21), 21)
    X = designs.draw(curves, len(day), rng, replace=True)
    for before, curve in pairwise(X):
        curve[:] = 0.8 * before + 0.6 * curve
    kept = day < 14
    return pvalue(test, X[kept], block[kept] // 10, block[kept])


@advised
def blocks_longer_than_a_spell(test, curves, rng):
    """Sizes persist for ten days. Blocks have fourteen, and a week between them."""
    block, day = np.divmod(np.arange(20 * 21), 21)
    log_size = np.convolve(rng.normal(size=len(day) + 9), np.full(10, 0.12), "valid")
    X = designs.draw(curves, len(day), rng) * np.exp(log_size)[:, None]
    kept = day < 14
    return pvalue(test, X[kept], block[kept] // 10, block[kept])


@advised
def copies_as_one_subject(test, curves, rng):
    X, y, _, _ = Design(curves, (20, 20)).draw(rng)
    whose = np.r_[:40, rng.choice(40, 12, replace=False)]
    return pvalue(test, X[whose], y[whose], whose)


# Groups and tails.


@retired
def merge_small_groups(test, curves, rng):
    X, y, _, _ = Design(curves, (6, 6, 20)).draw(rng)
    return pvalue(test, X + np.outer(y == 0, 2 * designs.slope(curves)), y == 2)


@retired
def logarithms_against_skew(test, curves, rng):
    X, y, _, _ = Design(curves, (30, 30)).draw(rng)
    return pvalue(test, np.log(X - X.min() + X.std() * (1 + 20 * y[:, None])), y)


# Missing values and grids.


@advised
def set_codes_for_no_data_to_nan(test, curves, rng):
    data = Design(curves, (15, 15), missing="15% of one group").draw(rng)
    return pvalue(test, *data)


def as_long_table(X, y):
    rows, points = np.nonzero(~np.isnan(X))
    columns = {"id": rows, "t": points, "value": X[rows, points], "group": y[rows]}
    return pd.DataFrame(columns)


def thinly_measured(curves, rng):
    """The first group has a third of its values, and the second nine tenths."""
    X, y, _, _ = Design(curves, (40, 40)).draw(rng)
    X[rng.random(X.shape) < np.where(y, 0.1, 2 / 3)[:, None]] = np.nan
    long = as_long_table(X, y)
    return long.assign(bin=long["t"] // 4)


def pivoted(test, long, point, **options):
    names = {"curve": "id", "value": "value", "group": "group"}
    data = pivot_curves(long, point=point, **names, **options)
    return pvalue(test, data.X, data.y)


@retired
def average_in_wider_bins(test, curves, rng):
    long = thinly_measured(curves, rng)
    means = long.groupby(["id", "group", "bin"], as_index=False)["value"].mean()
    return pivoted(test, means, "bin")


@advised
def keep_one_value_in_each_wider_bin(test, curves, rng):
    one_each = (
        thinly_measured(curves, rng).groupby(["id", "bin"]).sample(1, random_state=rng)
    )
    return pivoted(test, one_each, "bin")


@retired
def interpolate_ragged_curves(test, curves, rng):
    long = thinly_measured(curves, rng)
    by_curve = long.groupby("id")
    grid = np.unique(long["t"])
    X = [np.interp(grid, each["t"], each["value"]) for _, each in by_curve]
    return pvalue(test, X, by_curve["group"].first().to_numpy())


@retired
def a_grid_equally_far_from_each_groups_points(test, curves, rng):
    """One instrument measures at the even points, and the other at the odd ones."""
    X, y, _, _ = Design(curves, (30, 30)).draw(rng)
    n_points = X.shape[1]
    X[(np.arange(n_points) + y[:, None]) % 2 == 1] = np.nan
    long = as_long_table(X, y)
    return pivoted(test, long, "t", grid=np.arange(1.5, n_points - 2, 2))


@advised
def only_points_at_which_every_group_was_measured(test, curves, rng):
    X, y, _, _ = Design(curves, (20, 20)).draw(rng)
    X[y == 1, 1::2] = np.nan
    return pivoted(test, as_long_table(X, y), "t", grid=np.arange(0, X.shape[1], 2))


@advised
def max_gap_for_outages(test, curves, rng):
    X, y, _, _ = Design(curves, (20, 20)).draw(rng)
    n_points = X.shape[1]
    for curve in X[:10]:
        start = rng.integers(1, n_points - 7)
        curve[start : start + 6] = np.nan
    long = as_long_table(X, y)
    return pivoted(test, long, "t", grid=np.arange(n_points), max_gap=2)


@advised
def average_neighbouring_points_of_complete_curves(test, curves, rng):
    X, y, _, _ = Design(curves, (20, 20)).draw(rng)
    return pvalue(test, X.reshape(40, -1, 4).mean(axis=2), y)
