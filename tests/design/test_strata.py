"""The sets within which subjects may change places."""

from collections import Counter
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import chisquare

from ecf_sklearn import BootstrapNull, PermutationNull, QuasiFmax, Sample
from ecf_sklearn._design.orders import orders_for
from ecf_sklearn.power import simulate_power

from ..helpers import with_covariates


def test_strata_are_small_runs_of_the_covariate_and_never_part_equals():
    X, y, frame = with_covariates((90, 90))
    for age in frame["age"].to_numpy(), frame["age"].round(-1).to_numpy():
        sample = Sample.from_data(X, y, covariates=age)
        ages = pd.Series(age[sample.rows]).groupby(sample.strata)
        ends = ages.agg(["min", "max", "size"]).sort_values("min")
        assert (ends["min"].to_numpy()[1:] > ends["max"].to_numpy()[:-1]).all()
        assert ((ends["size"] < 6) | (ends["min"] == ends["max"])).all()


@pytest.mark.parametrize("by_trials", [False, True])
def test_shuffles_are_uniform_over_the_groupings_that_strata_allow(by_trials):
    kinds, groups = np.array([0, 0, 0, 1, 1, 1, 1]), np.array([0, 1, 1, 0, 0, 0, 1])
    whose = np.arange(7).repeat(1 + kinds * by_trials)
    X = np.random.default_rng(0).normal(size=(len(whose), 2))
    given = {"subjects": whose} if by_trials else {"covariates": kinds.astype(str)}
    sample = Sample.from_data(X, groups[whose], **given)
    first = sample.groups[sample.ranks[0]]

    def groupings(orders):
        return Counter(frozenset(whose[sample.rows[each[first]]]) for each in orders)

    allowed = {
        frozenset(np.flatnonzero(groups[list(order)] == 0))
        for order in permutations(range(7))
        if (kinds[list(order)] == kinds).all()
    }
    listed, count, least, _ = orders_for(sample, 999, 0)
    assert groupings(listed(range(count))) == Counter(allowed)
    assert least == 1 / 12
    drawn = orders_for(sample, 5, 0)[0]
    found = groupings(drawn(range(3000)))
    assert set(found) == allowed
    assert chisquare(list(found.values())).pvalue > 1e-3
    assert_array_equal(drawn(range(7, 11)), drawn(range(20))[7:11])


def test_strata_for_covariates_keep_numbers_of_trials_apart():
    X, y, frame = with_covariates((90, 90))
    subjects = np.arange(120).repeat([1, 2] * 60)
    sample = Sample.from_data(X, y, subjects=subjects, covariates=frame)
    trials = pd.Series(sample.visit_sizes).groupby(sample.strata)
    assert trials.ngroups > 2
    assert (trials.nunique() == 1).all()


@pytest.mark.parametrize(
    ("trials", "ways", "renamings"),
    [([1, 1, 2, 1, 1, 2], 6 * 2, 2), ([1, 1, 2, 1, 2, 2], 3 * 3, 1)],
)
def test_groups_swap_names_only_if_alike_in_every_stratum(trials, ways, renamings):
    """Each has three subjects, who move among those with as many trials."""
    subjects = np.arange(6).repeat(trials)
    X = np.random.default_rng(0).normal(size=(len(subjects), 3))
    draws = orders_for(Sample.from_data(X, subjects // 3, subjects=subjects), 999, 0)
    assert (draws.size, draws.smallest_pvalue) == (ways, renamings / ways)


def random_stimuli(rng, n_stimuli=20, n_shown=10, tilt=1):
    """24 subjects. Each is `tilt` times as likely to see its group's own stimuli."""
    subjects = np.arange(24).repeat(n_shown)
    y = subjects >= 12
    shown = []
    for is_second in y[::n_shown]:
        odds = np.where(np.arange(n_stimuli) % 2 == is_second, tilt, 1)
        shown += list(rng.choice(n_stimuli, n_shown, False, odds / odds.sum()))
    X = rng.normal(size=(24, 6))[subjects] + rng.normal(size=(len(y), 6))
    X = X.cumsum(axis=1) * np.where(y, 2, 1)[:, None]
    return X, y, subjects, pd.DataFrame({"stimulus": np.array(shown).astype(str)})


def test_random_stimuli_do_not_separate_the_subjects():
    table = simulate_power(
        QuasiFmax(PermutationNull(39)), random_stimuli, n_runs=40, random_state=0
    )
    assert table["power"] > 0.85
    assert table["warned"] < 0.15


def test_beside_random_stimuli_the_strata_are_those_of_age():
    rng = np.random.default_rng(0)
    X, y, subjects, facts = random_stimuli(rng)
    facts["age"] = rng.normal(size=24)[subjects]

    def strata(covariates):
        sample = Sample.from_data(X, y, subjects=subjects, covariates=covariates)
        whose = pd.Series(subjects[sample.rows[sample.visits]])
        return set(whose.groupby(sample.strata).agg(frozenset))

    assert strata(facts) == strata(facts["age"])


@pytest.mark.filterwarnings("ignore:.*fitted exactly")
def test_stimuli_in_which_the_groups_differ_still_stratify():
    X, y, subjects, facts = random_stimuli(np.random.default_rng(0), tilt=5)
    assert Sample.from_data(X, y, subjects=subjects, covariates=facts).strata.any()


@pytest.mark.filterwarnings("ignore::ecf_sklearn.ECFWarning")
def test_a_few_of_many_stimuli_are_no_lack_of_overlap_for_the_bootstrap():
    for seed in range(30):
        X, y, subjects, facts = random_stimuli(np.random.default_rng(seed), 24, 5)
        test = QuasiFmax(BootstrapNull(39)).fit(X, y, subjects, covariates=facts)
        assert not any("overlap" in text for text in test.cautions_)
