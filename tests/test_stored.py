"""What was pickled by a release must open, whole, in every later one."""

import pickle
import pickletools
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from ecf_sklearn import (
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    _stored,
    inspection,
    plotting,
)

from .helpers import as_stored_in, odd_data, small_groups
from .own_test import OwnTest
from .store_release import STORED, fit


def load(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def test_the_six_first_tests_open_whole():
    for test, summary, arrays in load("0.1.0"):
        assert test.summary().pvalue == summary.pvalue
        # These curves are periodic: a peak at the last point is found at the first.
        first, last = test.grid_[[0, -1]]
        peak = sorted(first if t == last else t for t in summary.strongest_difference)
        assert list(test.summary().strongest_difference) == peak
        for name, expected in arrays.items():
            assert_allclose(getattr(test, name), expected, err_msg=name)


def assert_attributes(test, attributes):
    for name, expected in attributes.items():
        if np.asarray(expected).dtype.kind == "f":
            assert_allclose(getattr(test, name), expected, 1e-9, 1e-14, err_msg=name)
        else:
            assert_array_equal(getattr(test, name), expected, err_msg=name)


@small_groups
@pytest.mark.parametrize(
    "name",
    ["0.1.0-more", "0.2.0", "0.3.0", "0.4.0", "0.5.0", "0.6.0", "0.7.0", "0.8.0"],
)
def test_a_release_opens_whole_and_works_with_every_tool(name):
    stored, version = load(name), name.removesuffix("-more")
    data = stored["X"], stored["y"]
    for test, summary, attributes, *own_data in stored["fits"]:
        for each in test, pickle.loads(pickle.dumps(test)):
            assert_attributes(each, attributes)
        now = test.summary()
        for field in (
            "test",
            "null",
            "groups",
            "pvalue",
            "strongest_difference",
            "parts",
            "covariates",
            "filled",
            "tested",
        ):
            assert getattr(now, field) == getattr(summary, field)
        assert f"{summary.pvalue:.3g}" in summary._repr_html_()
        if version < "0.6":  # whose method is known only in their own words
            assert summary.null in summary.report()
        assert f"ecf-sklearn {version}" in summary.report()
        assert now.version == version
        assert summary.to_frame()["pvalue"][0] == test.pvalue_
        if "continuous" in str(getattr(now, "factors", "")):
            assert inspection.effects(test, n_resamples=19).overall > 0
        else:
            groups = test.classes_[:2]
            assert inspection.sd_ratio(test, *groups, n_resamples=19).overall > 0
        plt.close(plotting.CurvesDisplay.from_estimator(test).figure_)
        assert 0 < fit(clone(test), own_data or data).pvalue_ <= 1
    for table, text in stored["tables"]:
        assert repr(table) == text
        assert list(table.to_frame()) == list(table)
    for ratio, text in stored.get("ratios", []):  # 0.1.0 had none
        at_extremes = [ratio.ratio.argmax(), ratio.ratio.argmin()]
        bands = np.array([ratio.ratio, ratio.low, ratio.high])[:, at_extremes]
        figures = [ratio.overall, *ratio.overall_interval, ratio.equivalence_margin]
        assert all(f"{each:.3g}" in repr(ratio) for each in figures)
        if version < "0.5":  # they printed both extremes, whatever their bands
            figures += list(bands.flat)
        assert all(f"{each:.3g}" in text for each in figures)
        assert ratio.report().startswith("The overall")
        plotting.SDRatioDisplay(ratio).plot()
    for found, text in stored.get("modes", []):
        ratios = re.findall(r"est +(\d[\d.]*),", text)  # 0.3.0 printed three digits
        assert ratios in ([], [f"{ratio:.3g}" for ratio in found.sd_ratios])
        assert (
            repr(found).partition(":")[2] == text.partition(":")[2]
            or version == "0.3.0"
        )
        plotting.ModesDisplay(found).plot()
    for found, text in stored.get("effects", []):  # from 0.7.0
        assert repr(found) == text
        plotting.EffectsDisplay(found).plot()
    if "spreads" in stored:  # from 0.4.0
        spreads = inspection.curve_spreads(stored["fits"][-1][0])["spread"]
        assert_allclose(spreads, stored["spreads"]["spread"])
    plotting.PairwiseDisplay(stored["tables"][0][0]).plot()
    assert stored["unfitted"].fit(*data).cautions_ == []


@pytest.mark.parametrize("Test", [QuasiFmax, OperatorDistance, OwnTest])
def test_a_pickle_names_no_class_but_the_test_and_its_null(Test, curves):
    stored = pickle.dumps(Test().fit(*curves))
    texts = [text for _, text, _ in pickletools.genops(stored) if isinstance(text, str)]
    modules = {text for text in texts if text.startswith(("ecf_sklearn", "tests"))}
    assert modules == {Test.__module__, PermutationNull.__module__}


def test_a_later_format_is_refused(curves):
    state = QuasiFmax().fit(*curves).__getstate__()
    with pytest.raises(ValueError, match=r"format 99.*Upgrade"):
        QuasiFmax().__setstate__(state | {"_format": 99})


@odd_data
def test_a_fit_of_format_2_keeps_the_thin_points_that_its_statistic_saw():
    X = np.random.default_rng(0).normal(size=(60, 4))
    X[5:30, 3] = np.nan
    test = QuasiFmax(nan_policy="omit").fit(X, np.arange(60) // 30)
    assert test.pointwise_statistic_[3, 3] == 0
    state = as_stored_in(2, test)
    for name in "old_gap_rule", "set_aside":
        del state["_result"]["sample"][name]
    test.__setstate__(state)
    assert test.pointwise_statistic_[3, 3] > 0


def test_a_fit_of_format_3_still_says_that_only_its_mean_is_adjusted():
    test, summary, *_ = load("0.3.0")["fits"][-1]
    ratio = inspection.sd_ratio(test, "a", "b", n_resamples=19)
    for text in repr(summary), test.summary().report(), ratio.report():
        assert "only the mean" in text


def test_a_stored_summary_keeps_every_attribute(monkeypatch):
    opened = [fit[1] for fit in load("0.6.0")["fits"]]
    monkeypatch.setattr(_stored, "open_summary", dict)
    for summary, (_, raw, *_) in zip(opened, load("0.6.0")["fits"], strict=True):
        for name, value in vars(raw).items():
            if not name.startswith("_"):
                assert repr(getattr(summary, name)) == repr(value)
