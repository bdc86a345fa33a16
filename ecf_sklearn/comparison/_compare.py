"""Whether other tests and settings agree."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from .._diagnostics.arguments import about_rows
from .._diagnostics.settings import forgotten, grid_of_seeds, powerless_family
from .._diagnostics.supervised import supervised_steps
from .._estimators.base import CovarianceTest
from .._fitting.run import Outcome, run
from .._input.rows import Data, read_rows
from .._nulls.base import Null
from .._pipelines import name_tests, settings_for
from .._results.distributions import Replicates
from .._results.table import Table
from .._utils.checks import check_execution, draw_seed, not_groups
from .._utils.typing import Seed
from .._utils.warnings import announce, each_said_once
from ._multiplicity import holm, step_down_min_p


@each_said_once
@not_groups
def compare_tests(
    tests: Any,
    X: Any,
    y: Any,
    *,
    subjects: Any = None,
    covariates: Any = None,
    param_grid: Mapping[str, Any] | list[Mapping[str, Any]] | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> Table:
    """Run several tests or settings on the whole data, adjusted for trying them all.

    If all rows run `PermutationNull`, or all `BootstrapNull`, with as many replicates
    and no `early_stop`, the adjustment is Westfall and Young's step-down min-p, which
    charges little for rows that agree. Otherwise it is Holm's.

    The curves are put in an order that is taken from the first row's data. So a row's
    p-value can change, within its Monte Carlo error, with which pipeline is listed
    first, and can differ by as much from that of its own `fit`.

    Parameters
    ----------
    tests : test, Pipeline, or a list or dict of them
        A dict's keys name the rows.
    X : array-like of shape (n_samples, n_points)
        The curves.
    y : array-like of shape (n_samples,)
        Their groups.
    subjects, covariates : default=None
        Whom each curve came from, and what to adjust for, as in a test's `fit`.
    param_grid : dict or list of dict, default=None
        Settings to try, as for `GridSearchCV`. Each test takes the parameters it has.
    n_jobs : int, default=None
        Workers for the replicates. None leaves each null's own setting.
    random_state : int, RandomState or Generator, default=None
        One seed serves all rows, so that they see the same draws. If None, it
        is the first that a test or null has.

    Returns
    -------
    Table
        A row for each test and setting: ``test``, a ``param_<name>`` for each parameter
        of the grid, ``statistic``, ``pvalue``, ``adjusted_pvalue``, ``reject`` at the
        row's `alpha`, ``correction`` (``"westfall-young"`` or ``"holm"``) and ``time``
        in seconds, with shared work divided equally.

    See Also
    --------
    pairwise_tests : One test on each pair of groups.

    Examples
    --------
    >>> from ecf_sklearn import L2Norm, QuasiGPF, compare_tests
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((40, 40, 40), n_points=12, omega=2.0, random_state=0)
    >>> table = compare_tests(
    ...     [QuasiGPF(), L2Norm()],
    ...     X, y,
    ...     param_grid={"grid": [None, [j**2 for j in range(12)]]},
    ...     random_state=0,
    ... )
    >>> table["reject"].tolist()
    [True, True, True, True]
    """
    check_execution(n_jobs)
    data = Data(X, y, subjects, covariates)
    announce(*about_rows(data, read_rows(data)))  # before a step can drop the index
    named = name_tests(tests)
    for estimator in named.values():
        announce(*forgotten(settings_for(estimator).fitted, data))
    names, settings, estimators = zip(*_expand(named, param_grid), strict=True)
    finals = [settings_for(estimator) for estimator in estimators]
    announce(*grid_of_seeds(_seeds_in(settings, estimators)))
    announce(*supervised_steps(step for test in finals for step in test.steps))
    seeds = [random_state, *(test.seed for test in finals)]
    seed = draw_seed(next((seed for seed in seeds if seed is not None), None))
    # Min-p ranks every replicate, so none may be left in single precision.
    outcomes = run(finals, data, seed, n_jobs=n_jobs, double=True)
    results = [outcome.result for outcome in outcomes]
    pvalues = np.array([result.pvalue for result in results])
    alphas = np.array([test.alpha for test in finals])
    if _share_draws(outcomes):
        correction = "westfall-young"
        adjusted = step_down_min_p(
            [result.observed for result in results],
            [cast(Replicates, result.distribution) for result in results],
        )
    else:
        correction = "holm"
        adjusted = holm(pvalues)
    floors = np.array([each.distribution.smallest_pvalue for each in results])
    if pvalues.min() <= floors.min():
        announce(*powerless_family(floors, adjusted, alphas.max()))
    keys = sorted({key for setting in settings for key in setting})
    return Table(
        {
            "test": names,
            **{f"param_{key}": [each.get(key) for each in settings] for key in keys},
            "statistic": [result.statistic for result in results],
            "pvalue": pvalues,
            "adjusted_pvalue": adjusted,
            "reject": adjusted <= alphas,
            "correction": [correction] * len(names),
            "time": [outcome.seconds for outcome in outcomes],
        },
        "Adjusted by Holm's method, as the rows do not all share their draws"
        if correction == "holm"
        else "Adjusted by Westfall and Young's step-down min-p",
    )


def _expand(
    named: dict[str, Any], param_grid: Any
) -> list[tuple[str, dict[str, Any], Any]]:
    """Each test's name, setting and estimator, for each setting that applies to it."""
    grid = list(ParameterGrid(param_grid or {}))
    rows = []
    for name, estimator in named.items():
        seen = set()
        for setting in grid:
            configured = clone(estimator)
            applied = {}
            # Shallow names first: they decide which of the deeper ones exist.
            for key in sorted(setting, key=lambda key: key.count("__")):
                if key in configured.get_params():
                    configured.set_params(**{key: clone(setting[key], safe=False)})
                    applied[key] = setting[key]
            identity = frozenset((key, id(value)) for key, value in applied.items())
            if identity not in seen:
                seen.add(identity)
                rows.append((name, applied, configured))
    used = {key for _, applied, _ in rows for key in applied}
    if unused := {key for setting in grid for key in setting} - used:
        raise ValueError(
            f"param_grid has {sorted(unused)}, which no test has. Use names from "
            "get_params(), such as 'null__scheme', with the step's name first in a "
            "pipeline: 'quasigpf__null__scheme'."
        )
    return rows


def _share_draws(outcomes: list[Outcome]) -> bool:
    """Tell whether replicate b of every row comes from the same shuffle or signs."""
    draws, *others = {outcome.null._draws() for outcome in outcomes}
    first, *samples = (outcome.result.sample for outcome in outcomes)
    return draws is not None and not others and all(map(first.has_rows_of, samples))


def _seeds_in(
    settings: Sequence[dict[str, Any]], estimators: Sequence[Any]
) -> dict[str, set[str]]:
    """The values that the grid gives each seed of a test or a null."""
    seeds = defaultdict(set)
    for setting, estimator in zip(settings, estimators, strict=True):
        for key, value in setting.items():
            path, _, name = key.rpartition("__")
            owner = estimator.get_params()[path] if path else estimator
            if name == "random_state" and isinstance(owner, CovarianceTest | Null):
                seeds[key].add(repr(value))
    return seeds
