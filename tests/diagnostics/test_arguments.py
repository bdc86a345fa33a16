"""Arguments that can be used, but were probably not meant so."""

import numpy as np
import pandas as pd
import pytest

from ecf_sklearn import DataWarning, L2Norm, pivot_curves

from ..helpers import labels, with_covariates


def test_levels_that_look_alike():
    X, y, frame = with_covariates()
    frame.loc[:19, "site"] = frame["site"][:20].replace("north", "North")
    with pytest.warns(DataWarning, match="'North' and 'north'.*clean 'site'"):
        L2Norm().fit(X, y, covariates=frame)


def test_a_row_number_is_found_among_many_columns_of_counts():
    X = np.random.default_rng(0).poisson(5, (40, 80)).astype(float)
    X[:, 0] = np.arange(40)
    with pytest.warns(DataWarning) as caught:
        L2Norm().fit(X, labels((20, 20)))
    assert "column 0 looks like a row number" in str(caught[0].message)


def test_curves_of_a_few_coarse_values_are_not_taken_for_copies():
    X = np.random.default_rng(0).integers(0, 3, (200, 4))
    assert len(np.unique(X, axis=0)) < 100
    assert L2Norm().fit(X, labels((100, 100))).cautions_ == []


def test_curves_of_one_measurement_have_no_gap_to_warn_of():
    table = pd.DataFrame({"id": [0, 1], "t": 0, "v": [1.0, 2.0], "g": "a"})
    names = {"curve": "id", "point": "t", "value": "v", "group": "g"}
    assert pivot_curves(table, **names, grid=[0]).X.tolist() == [[1], [2]]
