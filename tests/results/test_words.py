"""Results that say what they are, in lines that can be read."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline

from ecf_sklearn import (
    DataWarning,
    L2Norm,
    QuasiFmax,
    SizeShape,
    Table,
    compare_tests,
    inspection,
    plotting,
)
from ecf_sklearn.plotting._base import COLOURS

from ..helpers import labels, small_groups, with_covariates

y = labels((60, 60))
NOISE = np.random.default_rng(0).normal(size=(120, 6))
WIDER = NOISE * np.where((y[:, None] == 1) & (np.arange(6) == 4), 6, 1)


def test_after_pca_a_place_is_a_columns_number():
    pipeline = make_pipeline(PCA(3), QuasiFmax(random_state=0)).fit(WIDER, y)
    report = pipeline[-1].summary().report()
    assert "Over all columns" in report
    assert "strongest at column 0 (counting from 0)" in report
    assert "curve," not in report
    assert "at column 0" in inspection.sd_ratio(pipeline, 1, 0).report()
    assert inspection.regions(pipeline)["s_column"][0] == 0


def test_a_place_has_the_digits_that_its_grid_needs():
    for grid, place in [
        (np.arange(6) / 7, "0.5714"),
        (1000.25 + np.arange(6) / 4, "1001.25"),
        (1.7e9 + np.arange(6), "1700000004"),
    ]:
        test = QuasiFmax(grid=grid, random_state=0).fit(WIDER, y)
        assert f"({place}, {place})" in test.summary().report()


@small_groups
def test_what_is_derived_from_a_doubted_fit_carries_the_doubt():
    test = QuasiFmax(random_state=0).fit(np.sort(WIDER, axis=0), np.arange(120) % 2)
    ratio = inspection.sd_ratio(test, 1, 0)
    found = inspection.modes(test, 1, 0)
    tables = inspection.regions(test), inspection.curve_spreads(test)
    for text in ratio.report(), *map(repr, (ratio, found, *tables)):
        assert "Neighbouring rows of X are serially correlated" in text
    for display in (
        plotting.SDRatioDisplay(ratio).plot(),
        plotting.ModesDisplay(found).plot(),
        plotting.PointwiseDisplay.from_estimator(test),
    ):
        texts = [text.get_text() for text in display.figure_.texts]
        assert any("Caution: Neighbouring rows" in text for text in texts)


@small_groups
def test_printed_results_fit_in_100_columns():
    X, groups, frame = with_covariates((9, 40))
    test = QuasiFmax(alpha=0.9, random_state=0).fit(X, groups, covariates=frame)
    for result in (
        test.summary(),
        inspection.sd_ratio(test, 1, 0),
        inspection.modes(test, 1, 0),
    ):
        assert max(map(len, repr(result).splitlines())) <= 100


def test_size_shape_quotes_no_statistic_of_its_two_parts():
    summary = SizeShape(random_state=0).fit(WIDER, y).summary()
    assert "tatistic" not in repr(summary) + summary.report()


def test_modes_of_a_multiple_seldom_claim_a_shape():
    rng, claims = np.random.default_rng(0), []
    for _ in range(40):
        X = rng.normal(size=(120, 8)).cumsum(axis=1) * (1 + 0.8 * y[:, None])
        found = inspection.modes(L2Norm().fit(X, y), 1, 0, random_state=rng)
        claims.append("Highest" in repr(found))
        assert claims[-1] != ("no difference in shape held up" in repr(found))
    assert sum(claims) <= 6


def test_modes_give_a_rough_ratio_in_no_groups_colour():
    display = plotting.ModesDisplay.from_estimator(L2Norm().fit(WIDER, y), 1, 0)
    assert f"about {display.result.sd_ratios[0]:.0f}, for" in repr(display.result)
    colours = {to_hex(line.get_color()).upper() for line in display.lines_.flat}
    assert not colours & set(COLOURS[:6])


def test_pairs_of_points_that_are_left_out_have_a_remedy_that_works():
    rng = np.random.default_rng(0)
    start = rng.integers(0, 8, (400, 1))
    is_seen = (np.arange(10) >= start) & (np.arange(10) < start + 3)
    X = pd.DataFrame(np.where(is_seen, rng.normal(size=(400, 10)), np.nan))
    test, groups = L2Norm(nan_policy="omit"), np.arange(400) % 2
    with pytest.warns(DataWarning, match="wider bins.*keep one value") as caught:
        test.fit(X, groups)
    assert "pairwise_tests" not in str(caught[0].message)
    binned = X.T.groupby(np.arange(10) // 4).first().T
    assert test.fit(binned, groups).cautions_ == []


@small_groups
@pytest.mark.parametrize("label", ["St. Anne's", 'Dr. "A". B\'s', "no. {1}"])
def test_a_full_stop_in_a_label_does_not_cut_a_caution_off(label):
    groups = np.repeat([label, "other"], [5, 30])
    fitted = QuasiFmax().fit(NOISE[:35], groups)
    for test in fitted, pickle.loads(pickle.dumps(fitted)):
        ratio = inspection.sd_ratio(test, label, "other", n_resamples=19)
        for result in test.summary(), pickle.loads(pickle.dumps(ratio)):
            assert f"Caution: Group {label!r} has only 5 curves, and" in result.report()
            assert "Add curves" not in result.report()
        assert type(test.cautions_[0]) is str


@small_groups
def test_nor_does_one_in_the_name_of_a_row():
    tests = {"a) St. Anne": SizeShape(part="size"), "b": L2Norm()}
    report = compare_tests(tests, NOISE[:28], labels((8, 20))).report()
    assert report.endswith(
        "Caution: In row 0 (a) St. Anne): Group 0 has only 8 curves, and below 10 a "
        "test can be very liberal or very conservative."
    )


@pytest.mark.parametrize(
    "cause", ['Group "St. Anne\'s" is small', "In row 0 (St. Anne): it's 'no. 1'"]
)
def test_a_caution_that_was_stored_as_plain_text_reports_its_first_sentence(cause):
    table = Table({"pvalue": [0.5]}, "One test.")
    table.cautions = (f"{cause}. Add curves, or a group's 'size'.",)
    assert table.report() == f"One test. Caution: {cause}."


def test_a_high_correlation_is_not_printed_as_perfect():
    X, y = np.random.default_rng(0).normal(size=(200, 2)), np.arange(200) % 2
    X[y == 1, 1] = X[y == 1, 0] + 0.04 * X[y == 1, 1]
    expected = np.corrcoef(X[y == 1].T)[0, 1]
    assert 0.995 < expected < 0.9995
    report = QuasiFmax(random_state=0).fit(X, y).summary().report()
    assert f"correlation {expected:+.4f}" in report
