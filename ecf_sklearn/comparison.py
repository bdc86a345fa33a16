"""Which groups differ, and whether other settings agree."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any, cast

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline

from ._checks import check_execution, check_option, draw_seed
from ._estimators.base import reported_value
from ._input.curves import read_curves
from ._input.labels import check_groups, check_rows_match, read_labels
from ._multiplicity import CORRECTIONS, holm, step_down_min_p
from ._nulls.distributions import Replicates
from ._nulls.permutation import PermutationNull
from ._suite import final_test, name_tests, run_suite
from ._table import Table
from ._typing import Array, Seed
from ._warnings import warn

__all__ = ["compare_tests", "pairwise_tests"]


def pairwise_tests(
    test: Any,
    X: Any,
    y: Any,
    *,
    pairs: Iterable[tuple[Any, Any]] | None = None,
    correction: str | None = "holm",
) -> Table:
    """Run a test on each pair of groups, and adjust for the number of pairs.

    Parameters
    ----------
    test : test or Pipeline ending in one
        A copy is fitted to the curves of each pair alone.
    X : array-like of shape (n_samples, n_points)
        The curves.
    y : array-like of shape (n_samples,)
        Their groups.
    pairs : iterable of (label, label), default=None
        The pairs to test, in the order given. None means all, in sorted label order.
    correction : {"holm", "bonferroni", "benjamini-hochberg", None}, default="holm"
        The first two control the family-wise error rate, and the third the false
        discovery rate.

    Returns
    -------
    Table
        A row for each pair: ``group_1``, ``group_2``, ``statistic``, ``pvalue``,
        ``adjusted_pvalue``, and ``reject`` at the test's `alpha`.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecf_sklearn import QuasiGPF, pairwise_tests
    >>> table = pairwise_tests(QuasiGPF(random_state=0), *load_iris(return_X_y=True))
    >>> table["reject"].tolist()
    [True, True, False]
    """
    final_test(test)._checked_null()
    check_option("correction", correction, CORRECTIONS)
    classes, codes = _read_groups(X, y)
    if not isinstance(test, Pipeline):
        read_curves(X)  # whole, so that an error counts rows as the user does
    if pairs is None:
        check_groups(classes, np.bincount(codes))
    chosen = _pair_indices(pairs, classes)

    results = []
    for pair in chosen:
        rows = np.flatnonzero(np.isin(codes, pair))
        fitted = final_test(clone(test).fit(_take(X, rows), classes[codes[rows]]))
        floor = fitted._distribution.smallest_pvalue
        results.append((fitted.statistic_, fitted.pvalue_, floor))
    statistics, pvalues, floors = np.array(results).T
    adjust, alpha = CORRECTIONS[correction], final_test(test).alpha
    _warn_if_powerless(floors, adjust(floors), alpha)
    adjusted = adjust(pvalues)
    return Table(
        {
            "group_1": classes[chosen[:, 0]],
            "group_2": classes[chosen[:, 1]],
            "statistic": statistics,
            "pvalue": pvalues,
            "adjusted_pvalue": adjusted,
            "reject": adjusted <= alpha,
        },
        f"{type(final_test(test)).__name__} by pair of groups; "
        f"correction: {correction or 'none'}; alpha = {alpha:g}",
    )


def compare_tests(
    tests: Any,
    X: Any,
    y: Any,
    *,
    param_grid: Mapping[str, Any] | list[Mapping[str, Any]] | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> Table:
    """Run several tests or settings on the whole data, adjusted for trying them all.

    If every row has a `PermutationNull` with the same `n_permutations` and no
    `early_stop`, the adjustment is Westfall and Young's step-down min-p, which charges
    little for rows that agree. Otherwise it is Holm's.

    Parameters
    ----------
    tests : test, Pipeline, or a list or dict of them
        A dict's keys name the rows.
    X : array-like of shape (n_samples, n_points)
        The curves.
    y : array-like of shape (n_samples,)
        Their groups.
    param_grid : dict or list of dict, default=None
        Settings to try, as for `GridSearchCV`. Each test takes the parameters it has.
    n_jobs : int, default=None
        Workers for the permutations. None leaves each null's own setting.
    random_state : int, RandomState or Generator, default=None
        One seed serves all rows, so that they see the same permutations. If None, it
        is the first that a test or null has.

    Returns
    -------
    Table
        A row for each test and setting: ``test``, a ``param_<name>`` for each parameter
        of the grid, ``statistic``, ``pvalue``, ``adjusted_pvalue``, ``reject`` at the
        row's `alpha`, ``correction`` (``"westfall-young"`` or ``"holm"``) and ``time``
        in seconds, with shared work divided equally.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecf_sklearn import L2Norm, QuasiGPF, compare_tests
    >>> table = compare_tests(
    ...     [QuasiGPF(), L2Norm()],
    ...     *load_iris(return_X_y=True),
    ...     param_grid={"null__scheme": ["recenter", "residual"]},
    ...     random_state=0,
    ... )
    >>> table["reject"].tolist()
    [True, True, True, True]
    """
    check_execution(n_jobs)
    _read_groups(X, y)
    names, settings, estimators = zip(
        *_expand(name_tests(tests), param_grid), strict=True
    )
    finals = [final_test(estimator) for estimator in estimators]
    seeds = [random_state, *(test._seed() for test in finals)]
    seed = draw_seed(next((seed for seed in seeds if seed is not None), None))
    # Min-p ranks every replicate, so none may be left in single precision.
    outcomes = run_suite(estimators, X, y, seed, n_jobs=n_jobs, exact=True)

    pvalues = np.array([outcome.pvalue for outcome in outcomes])
    alphas = np.array([test.alpha for test in finals])
    if _share_permutations([test._checked_null() for test in finals]):
        correction = "westfall-young"
        adjusted = step_down_min_p(
            [outcome.statistic.observed for outcome in outcomes],
            [cast(Replicates, outcome.distribution) for outcome in outcomes],
        )
    else:
        correction, adjusted = "holm", holm(pvalues)
    floors = np.array([each.distribution.smallest_pvalue for each in outcomes])
    if pvalues.min() <= floors.min():
        _warn_if_powerless(floors, adjusted, alphas.max())
    keys = sorted({key for setting in settings for key in setting})
    return Table(
        {
            "test": names,
            **{f"param_{key}": [each.get(key) for each in settings] for key in keys},
            "statistic": [reported_value(outcome.statistic) for outcome in outcomes],
            "pvalue": pvalues,
            "adjusted_pvalue": adjusted,
            "reject": adjusted <= alphas,
            "correction": [correction] * len(names),
            "time": [outcome.seconds for outcome in outcomes],
        },
        "Adjusted by Holm's method, as the rows do not all share their permutations"
        if correction == "holm"
        else "Adjusted by Westfall and Young's step-down min-p",
    )


def _read_groups(X: Any, y: Any) -> tuple[Array, Array]:
    """Read `y` and match it with `X`, whose index a pipeline's steps may drop."""
    classes, codes = read_labels(y)
    check_rows_match(X, y, X.shape if hasattr(X, "shape") else (len(X),), len(codes))
    return classes, codes


def _pair_indices(pairs: Iterable[tuple[Any, Any]] | None, classes: Array) -> Array:
    if pairs is None:
        return np.array(list(combinations(range(len(classes)), 2)))
    index = {label: i for i, label in enumerate(classes)}
    chosen: list[list[int]] = []
    for pair in pairs:
        found = [index.get(label, -1) for label in pair] if np.ndim(pair) == 1 else []
        if len(found) != 2 or -1 in found or found[0] == found[1]:
            raise ValueError(
                f"Each of pairs must be two different labels from {classes.tolist()}; "
                f"got {pair!r}. For a single pair, pass [(a, b)]."
            )
        if found in chosen or found[::-1] in chosen:
            raise ValueError(f"pairs has {pair!r} twice. List each pair once.")
        chosen.append(found)
    if not chosen:
        raise ValueError("pairs is empty. List a pair, or pass None for all of them.")
    return np.array(chosen)


def _take(X: Any, rows: Array) -> Any:
    if isinstance(X, list | tuple):
        return [X[row] for row in rows]
    return X.iloc[rows] if hasattr(X, "iloc") else X[rows]


def _expand(
    named: dict[str, Any], param_grid: Any
) -> list[tuple[str, dict[str, Any], Any]]:
    """Each test's name, setting and estimator, for each setting that applies to it."""
    grid = list(ParameterGrid(param_grid or {}))
    rows = []
    for name, estimator in named.items():
        seen = set()
        for setting in grid:
            configured, applied = clone(estimator), {}
            # Shallow names first: they decide which of the deeper ones exist.
            for key in sorted(setting, key=lambda key: key.count("__")):
                if key in configured.get_params():
                    configured.set_params(**{key: clone(setting[key], safe=False)})
                    applied[key] = setting[key]
            identity = frozenset((key, id(value)) for key, value in applied.items())
            if identity not in seen:
                seen.add(identity)
                rows.append((name, applied, configured))
    unused = {key for each in grid for key in each}.difference(
        *(row[1] for row in rows)
    )
    if unused:
        raise ValueError(
            f"param_grid has {sorted(unused)}, which no test has. Use names from "
            "get_params(), such as 'null__scheme', with the step's name first in a "
            "pipeline: 'quasigpf__null__scheme'."
        )
    return rows


def _share_permutations(nulls: list[Any]) -> bool:
    return (
        all(isinstance(null, PermutationNull) and not null.early_stop for null in nulls)
        and len({null.n_permutations for null in nulls}) == 1
    )


def _warn_if_powerless(floors: Array, adjusted_floors: Array, alpha: float) -> None:
    if floors.min() <= alpha < adjusted_floors.min():
        warn(
            f"After adjusting for {len(floors)} tests the smallest possible p-value is "
            f"{adjusted_floors.min():.3g}, above alpha={alpha:g}, so no row can be "
            "rejected. Use more permutations or fewer rows."
        )
