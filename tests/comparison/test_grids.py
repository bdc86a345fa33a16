"""What the tools say of a pipeline, and how a grid prints."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from sklearn.decomposition import PCA
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from ecf_sklearn import (
    DataWarning,
    L2Norm,
    Levene,
    QuasiFmax,
    compare_tests,
    factorial_tests,
    inspection,
    pairwise_tests,
    plotting,
)

X = np.random.default_rng(0).normal(size=(60, 8)).cumsum(axis=1)
Y = np.repeat(["a", "b"], 30)


def test_a_grid_prints_as_one_numbered_block():
    smooth = FunctionTransformer(gaussian_filter1d, kw_args={"sigma": 1})
    grid = {
        "functiontransformer__kw_args": [{"sigma": 1}, {"sigma": 2}],
        "pca__n_components": [2, 4],
        "pca__svd_solver": ["full"],
    }
    tests = [make_pipeline(smooth, PCA(), test) for test in (QuasiFmax(), L2Norm())]
    table = compare_tests(tests, X, Y, param_grid=grid, random_state=0)
    heading, head, *lines = repr(table).splitlines()
    assert "svd_solver=full" in heading
    assert head.split()[:4] == ["row", "test", "kw_args", "n_components"]
    assert lines[7].split()[:4] == ["7", "L2Norm", "sigma=2", "4"]
    assert f"{table['adjusted_pvalue'][7]:.4g}" in lines[7]
    assert max(map(len, [heading, head, *lines])) <= 100
    assert "param_pca__svd_solver" in table.to_frame()
    assert "gaussian_filter1d and then PCA" in table.report()


def test_every_tool_names_the_steps_of_a_pipeline():
    pipeline = make_pipeline(PCA(2), Levene(random_state=0))
    fitted = pipeline.fit(X, Y)
    texts = [
        tool(pipeline, X, Y).report()
        for tool in (compare_tests, pairwise_tests, factorial_tests)
    ]
    texts += [
        inspection.effects(fitted, n_resamples=19).report(),
        inspection.sd_ratio(fitted, "a", "b", n_resamples=19).report(),
        inspection.leave_one_out(fitted).report(),
        repr(inspection.regions(fitted)),
        repr(inspection.curve_spreads(fitted)),
        repr(inspection.modes(fitted, "a", "b")),
        plotting.SpreadDisplay.from_estimator(fitted).figure_.texts[0].get_text(),
    ]
    for text in texts:
        assert "PCA(n_components=2)" in text
        assert "(2 values for each curve)" in " ".join(text.split())


def test_a_grid_that_cannot_finish_is_refused_at_once():
    grid = {"alpha": np.linspace(0.01, 0.1, 1000), "random_state": range(1000)}
    with pytest.raises(ValueError, match="1,000,000 settings"):
        compare_tests(QuasiFmax(), X, Y, param_grid=grid)


def test_covariates_as_a_dict_in_cross_validation_ask_for_a_frame():
    params = {"covariates": {"age": X[:, 0]}}
    with pytest.raises(ValueError, match="splits a data frame, but not a dict"):
        cross_val_score(
            QuasiFmax(), X, Y, cv=StratifiedKFold(2), params=params, error_score="raise"
        )


def test_rows_that_are_left_out_are_counted_by_group():
    emptied = X.copy()
    emptied[28:40] = np.nan
    with pytest.warns(DataWarning, match="10 of 30 in group b and 2 of 30 in group a"):
        QuasiFmax(nan_policy="omit").fit(emptied, Y)


def test_the_frame_of_a_ratio_has_the_columns_that_its_report_cites():
    ratio = inspection.sd_ratio(QuasiFmax().fit(X, Y), "a", "b", n_resamples=19)
    assert ratio.to_frame()["point"].tolist() == list(range(8))
