"""False rejections at the 5% and the 1% level, in the settings that the manual gives.

Real curves are drawn at random for each group, so every rejection is false.
"""

import re
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import designs
import numpy as np
import pandas as pd
import real
import study
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from study import FOUR

import ecf_sklearn as ecf

AIMS = {5: 8.0, 1: 2.5}  # by level: the most that may be rejected with no warning
SMOOTH = "smooth normal", "smooth skewed"
SIZES = [(n, n) for n in (7, 10, 20, 50)]
OTHERS = ecf.SizeShape, ecf.NormRank, ecf.OperatorDistance, ecf.FPCAProjection


def stopping(Null, count=199, **params):
    """Stopping at 5% of the replicates changes no decision at that level or below."""
    return Null(count, early_stop=(count + 1) // 20, **params)


def each(tests, null, name, **params):
    return {(test.__name__, name): test(null, **params) for test in tests}


def slow_tests():
    null = stopping(ecf.PermutationNull, 99)
    tests = {
        ("TransportMap", "shuffle"): ecf.TransportMap(null),
        ("TransportMap(3)", "shuffle"): ecf.TransportMap(null, n_components=3),
    }
    for metric in "procrustes", "hilbert-schmidt", "trace", "operator":
        test = ecf.OperatorDistance(null, metric=metric)
        tests[f"OperatorDistance({metric})", "shuffle"] = test
    return tests


def imputing_tests():
    null = stopping(ecf.PermutationNull)
    return {
        (test.__name__, "imputed"): make_pipeline(SimpleImputer(), test(null))
        for test in (ecf.QuasiGPF, ecf.L2Norm)
    }


SHUFFLE = each(FOUR, stopping(ecf.PermutationNull), "shuffle")
BOOTSTRAP = each(FOUR, stopping(ecf.BootstrapNull), "bootstrap", nan_policy="omit")
BOTH_NULLS = SHUFFLE | BOOTSTRAP
UNMATCHED = each(FOUR, stopping(ecf.PermutationNull, match_groups=False), "unmatched")
SHUFFLE_OTHERS = each(OTHERS, stopping(ecf.PermutationNull), "shuffle")
SIZE_SHAPE = each([ecf.SizeShape], stopping(ecf.PermutationNull), "shuffle")
RANKS = SIZE_SHAPE | each([ecf.NormRank], stopping(ecf.PermutationNull), "shuffle")
FILLED = each(
    [ecf.QuasiFmax, ecf.QuasiGPF, ecf.SizeShape],
    stopping(ecf.PermutationNull),
    "shuffle",
    nan_policy="omit",
)
FILLED_OTHERS = each(
    [ecf.L2Norm, ecf.TmaxSup, *OTHERS[1:], ecf.TransportMap],
    stopping(ecf.PermutationNull, 99),
    "shuffle",
    nan_policy="omit",
)
FILLED_WITHIN = each(
    [ecf.QuasiFmax, ecf.SizeShape],
    stopping(ecf.PermutationNull),
    "shuffle",
    nan_policy="omit",
    variation="within",
)
WITHIN = each(
    FOUR,
    stopping(ecf.BootstrapNull),
    "bootstrap",
    nan_policy="omit",
    variation="within",
)
CHI_SQUARE = each([ecf.QuasiGPF, ecf.L2Norm], ecf.ChiSquareNull(), "chi-square")
PAPERS = (
    CHI_SQUARE
    | each(FOUR, stopping(ecf.PermutationNull, scheme="residual"), "residual")
    | each(FOUR, ecf.AsymptoticNull(199), "asymptotic")
    | each([ecf.L2Norm], ecf.ChiSquareNull("gaussian"), "gaussian")
)


class Setting(NamedTuple):
    """A design, with each kind of curves at each set of sizes."""

    name: str
    make: Callable
    kinds: tuple[str, ...]
    all_sizes: list[tuple[int, ...]]
    tests: dict
    advised: bool = True  # whether the manual sends such a study to these tests


def on_real_curves():
    def setting(name, make, all_sizes, tests, advised=True):
        return Setting(name, make, real.NAMES, all_sizes, tests, advised)

    gaps = partial(designs.with_gaps, designs.independent)
    uneven = [(11, 40), (12,) * 6]
    return [
        setting("independent", designs.independent, SIZES, SHUFFLE | SHUFFLE_OTHERS),
        setting("independent", designs.independent, uneven, SHUFFLE | RANKS),
        setting("independent", designs.independent, [(20, 20)], slow_tests()),
        setting("independent", designs.independent, SIZES[:3], UNMATCHED, False),
        setting("mirrored", designs.mirrored, [(15, 30), (40, 80)], BOTH_NULLS),
        setting("four trials", designs.nested, SIZES[1:2], SHUFFLE | SIZE_SHAPE),
        setting("pairs", designs.crossed, SIZES[:3], SHUFFLE | SIZE_SHAPE),
        setting("lost trials", designs.lost_trials, [(15, 15), (15,) * 3], RANKS),
        setting(
            "missed visits", designs.missed_visits, [(25, 20), (25, 20, 15)], RANKS
        ),
        setting("gaps", gaps, [*SIZES, (100, 100), (15, 45)], BOOTSTRAP),
        setting("unequal trials", designs.unequal_trials, SIZES, BOOTSTRAP),
    ]


def filled_or_evened():
    """On real curves, and on rough and smooth simulated ones."""

    def setting(name, make, all_sizes, tests=FILLED):
        kinds = *real.NAMES, "smooth normal", "white normal"
        return Setting(name, make, kinds, all_sizes, tests)

    gaps = partial(designs.with_gaps, designs.independent)
    in_one = partial(designs.gaps_in_one_group, designs.independent)
    more = designs.more_trials_in_one_group
    return [
        setting("filled: gaps", gaps, [(7, 7), (25, 25)]),
        setting("filled: gaps", gaps, [(20, 20)], FILLED_OTHERS),
        setting("filled: gaps in one group", in_one, [(7, 7), (25, 25), (70, 70)]),
        setting("filled: cut short", designs.cut_short, [(10, 10)]),
        setting("filled: most stop early", designs.stopping_early, [(70, 70)]),
        setting(
            "filled: within, gaps",
            partial(designs.with_gaps, designs.nested),
            [(10, 10)],
            FILLED_WITHIN,
        ),
        setting(
            "filled: within, gaps in one group",
            partial(designs.gaps_in_one_group, designs.nested),
            [(10, 10)],
            FILLED_WITHIN,
        ),
        setting(
            "filled: age, gaps", partial(designs.with_gaps, designs.by_age), [(15, 15)]
        ),
        setting(
            "evened: pairs, 3 to 8 trials", designs.pairs_with_unequal_trials, [(7, 7)]
        ),
        setting("evened: pairs, 5 against 2", designs.five_against_two, [(12, 12)]),
        setting("evened: more trials in one group", more, [(7, 7)]),
        setting("evened and filled", partial(designs.with_gaps, more), [(10, 10)]),
    ]


def simulated():
    def setting(name, make, all_sizes, tests, kinds=SMOOTH, advised=True):
        return Setting(name, make, kinds, all_sizes, tests, advised)

    usual = SHUFFLE | SIZE_SHAPE
    rough = *SMOOTH, "white skewed"
    many = [(20,) * 10, (20,) * 30]
    tails = "white scaled", "smooth t5", "smooth skewed"
    unlike = [(20, 80), (50, 50), (100, 400)]
    within = partial(designs.with_gaps, designs.nested)
    return [
        setting("independent", designs.independent, SIZES[:3], usual, rough),
        setting(
            "mirrored clusters",
            designs.mirrored_clusters,
            [(15, 30), (50, 100)],
            BOTH_NULLS,
            ("smooth normal", "white normal"),
        ),
        setting("many groups", designs.independent, many, SHUFFLE),
        setting("many groups", designs.independent, many, BOOTSTRAP, advised=False),
        setting("visits over time", designs.over_time, [(20,) * 5], BOOTSTRAP),
        setting("within, gaps", within, [(20, 20)], WITHIN),
        setting("days in blocks", designs.days, [(20, 20)], usual),
        setting("cut short", designs.cut_short, [(20, 20), (40, 40)], BOOTSTRAP),
        setting("unlike shares", designs.shares, [(30, 90)], BOOTSTRAP),
        setting("unlike tails", designs.unlike, unlike, BOOTSTRAP, tails),
        setting("unlike tails", designs.unlike, unlike, SHUFFLE | RANKS, tails, False),
        setting(
            "cut short", designs.cut_short, [(40, 40)], imputing_tests(), advised=False
        ),
        setting(
            "subjects not given",
            partial(designs.without_subjects, designs.nested),
            [(20, 20)],
            usual,
            advised=False,
        ),
        setting(
            "independent",
            designs.independent,
            [(10, 10, 10), (20, 30, 30), (80, 80, 80)],
            PAPERS,
            advised=False,
        ),
        setting("many groups", designs.independent, many, CHI_SQUARE, advised=False),
    ]


def with_covariates():
    kinds = *real.NAMES, "smooth normal"
    usual = SHUFFLE | SIZE_SHAPE
    gaps = partial(designs.with_gaps, designs.by_age)
    own = designs.by_own_covariate
    few = {key: test for key, test in BOTH_NULLS.items() if key[0].startswith("Quasi")}
    few |= SIZE_SHAPE
    sizes = [(30, 30)]
    return [
        Setting("covariates: age", designs.by_age, kinds, [(15, 15), (50, 50)], usual),
        Setting("covariates: site", designs.by_site, kinds, sizes, usual),
        Setting("covariates: small sites", designs.small_sites, kinds, [(70, 70)], few),
        Setting(
            "covariates: correlations", designs.by_correlation, kinds, [(50, 50)], few
        ),
        Setting("covariates: age, gaps", gaps, kinds, sizes, BOOTSTRAP),
        Setting(
            "covariates: age, a lost trial",
            designs.by_age_with_a_lost_trial,
            kinds,
            sizes,
            BOOTSTRAP,
        ),
        Setting(
            "covariates: speed of each trial",
            designs.by_speed_of_each_trial,
            kinds,
            [(20, 20)],
            usual,
        ),
        Setting(
            "covariates: pairs at two speeds",
            designs.pairs_at_two_speeds,
            kinds,
            sizes,
            usual,
        ),
        Setting(
            "covariates: random stimuli", designs.random_stimuli, kinds, [(12, 12)], few
        ),
        Setting(
            "covariates: four of the subject, 8 trials",
            designs.by_traits,
            kinds,
            [(15, 15)],
            few,
        ),
        Setting(
            "covariates: the curves' own",
            own,
            ("tecator", "ArrowHead"),
            [(50, 50)],
            usual | BOOTSTRAP,
        ),
    ]


def levene_tests(*nulls, **params):
    """With the maximum and the mean, under "shuffle" or "bootstrap"."""
    classes = {"shuffle": ecf.PermutationNull, "bootstrap": ecf.BootstrapNull}
    term = f"({params['term']})" if "term" in params else ""
    return {
        (f"Levene{term}" + ", mean" * (aggregate == "mean"), name): ecf.Levene(
            stopping(classes[name]), aggregate=aggregate, nan_policy="omit", **params
        )
        for name in nulls
        for aggregate in ("max", "mean")
    }


def levene():
    """`advised` marks the null that is the default."""
    kinds = *real.NAMES, *real.pool_names(), "smooth normal"

    def setting(name, make, all_sizes, tests, advised=True):
        return Setting(f"Levene: {name}", make, kinds, all_sizes, tests, advised)

    permuted = levene_tests("shuffle")
    flipped = levene_tests("bootstrap")
    interaction = levene_tests("bootstrap", term="a:b")
    in_one = partial(designs.gaps_in_one_group, designs.independent)
    usual = [*SIZES[:3], (12, 48)]
    unequal = [(7, 7), (10, 30)]
    return [
        setting("independent", designs.independent, [*usual, (50, 50)], permuted),
        setting("independent", designs.independent, [(10,) * 6], permuted),
        setting("independent", designs.independent, usual, flipped, advised=False),
        setting("independent", designs.independent, [(10,) * 12], flipped, False),
        setting("mirrored", designs.mirrored, [(15, 30)], permuted),
        setting("four trials", designs.nested, [(10, 10)], permuted),
        setting("pairs", designs.crossed, [(7, 7), (15, 15)], flipped),
        setting("pairs", designs.crossed, [(15, 15)], permuted, advised=False),
        setting("visits over time", designs.over_time, [(12,) * 4], flipped),
        setting("unequal trials", designs.few_trials_against_many, unequal, flipped),
        setting(
            "40 noisy trials", designs.many_noisy_trials, [(8, 24)], flipped, False
        ),
        setting(
            "within, unequal trials",
            designs.more_trials_in_one_group,
            [(20, 20), (60, 60)],
            levene_tests("bootstrap", variation="within"),
        ),
        setting(
            "within, four trials",
            designs.nested,
            [(10, 10)],
            levene_tests("shuffle", "bootstrap", variation="within"),
        ),
        setting("15% missing in one group", in_one, [(15, 15)], permuted),
        setting("15% missing in one group", in_one, [(30, 30)], flipped),
        setting("most stop early", designs.stopping_early, [(30, 30)], flipped),
        setting("age", designs.by_age, [(15, 15)], permuted),
        setting(
            "trend",
            designs.independent,
            [(10,) * 4],
            levene_tests("bootstrap", trend=True),
        ),
        setting("2 × 2", designs.factorial, [(10,) * 4, (10, 14, 18, 22)], interaction),
        setting("mixed", designs.mixed, [(10,) * 4, (10,) * 6], interaction),
        setting(
            "2 × 2, missing", designs.factorial_with_missing, [(16,) * 4], interaction
        ),
        setting(
            "2 × 2, age",
            designs.factorial_by_age,
            [(16,) * 4],
            levene_tests("bootstrap", term="b"),
        ),
        setting(
            "2 × 2 × 2",
            designs.factorial,
            [(10,) * 8],
            levene_tests("bootstrap", term="a:b:c"),
        ),
    ]


def rank_correlation():
    """In every design, the groups' SDs differ at each point."""
    kinds = *real.NAMES, *real.pool_names(), "smooth normal"

    def setting(name, make, all_sizes, **params):
        null = stopping(ecf.PermutationNull)
        tests = each(
            [ecf.RankCorrelation], null, "shuffle", nan_policy="omit", **params
        )
        make = partial(designs.with_unequal_sds, make)
        return Setting(f"RankCorrelation: {name}", make, kinds, all_sizes, tests)

    in_one = partial(designs.gaps_in_one_group, designs.independent)
    gaps = partial(designs.with_gaps, designs.independent)
    return [
        setting("independent", designs.independent, [*SIZES, (12, 48), (12,) * 4]),
        setting("pairs", designs.crossed, SIZES[1:3]),
        setting("four trials", designs.nested, SIZES[1:3]),
        setting("within, four trials", designs.nested, SIZES[1:2], variation="within"),
        setting("5% missing", gaps, SIZES[2:3]),
        setting("15% missing in one group", in_one, SIZES[2:]),
        setting("rounded", designs.rounded, SIZES[2:]),
    ]


def split_subjects(X, subjects, curves, sizes, rng):
    chosen = rng.permutation(subjects.max() + 1)[subjects]
    kept = chosen < sum(sizes)
    return X[kept], designs.labels(sizes)[chosen[kept]], subjects[kept]


def visits(path, where):
    """Real subjects with several curves each, and gaps, split at random."""
    column, _, value = where.partition("=")
    frame = pd.read_csv(path, dtype=str)
    frame = frame[frame[column] == value]
    is_point = pd.to_numeric(frame.columns, errors="coerce").notna()
    X = frame.loc[:, is_point].to_numpy(float)
    make = partial(split_subjects, X, pd.factorize(frame["subject"])[0])
    return Setting("real visits", make, ("scans",), SIZES[2:], BOOTSTRAP)


def rates(setting, runs, args):
    for curves, sizes in product(setting.kinds, setting.all_sizes):
        written = " + ".join(map(str, sizes))
        if len(sizes) > 3 and len(set(sizes)) == 1:
            written = f"{len(sizes)} × {sizes[0]}"
        name = f"{setting.name}, {curves}, {written}"
        tests = {
            key: test
            for key, test in setting.tests.items()
            if re.search(args.only, f"{name}, {key[0]}, {key[1]}")
        }
        if not tests:
            continue
        make_data = partial(setting.make, curves, sizes)
        found = study.verdicts(name, tests, make_data, runs, args.jobs)
        for (test, null), percents in zip(tests, found, strict=True):
            yield {
                "design": setting.name,
                "curves": curves,
                "real": real.is_real(curves) or curves == "scans",
                "sizes": written,
                "least": min(sizes),
                "test": test,
                "null": null,
                "advised": setting.advised,
                **{name: each for name, each in percents.items() if name != "missed"},
            }


def extent(percents):
    return f"{percents.min():.1f}–{percents.max():.1f}"


def tables(frame):
    """Those that sum up the cells, and those of the cells that miss an aim."""
    is_four = frame["test"].isin([test.__name__ for test in FOUR])
    pooled = frame.assign(test=frame["test"].mask(is_four, "the paper's four"))
    by_setting = pooled.groupby(["real", "design", "null", "test", "sizes"], sort=False)
    figures = ["at_5", "at_1", "warned", "silent_5", "silent_1"]
    ranges = by_setting[figures].agg(extent).reset_index()
    advised = frame[frame["advised"]]
    misses = np.any(
        [advised[f"silent_{level}"] > aim for level, aim in AIMS.items()], 0
    )
    shown = ["design", "curves", "sizes", "test", "null", *figures]
    return {
        "Real curves": ranges[ranges["real"]].drop(columns="real"),
        "Simulated curves": ranges[~ranges["real"]].drop(columns="real"),
        f"The {misses.sum()} of {len(advised):,} advised cells above {AIMS[5]:g}% or "
        f"{AIMS[1]:g}% with no warning": advised.loc[misses, shown],
    }


def main():
    parser = study.parser(__doc__, runs=1000)
    parser.add_argument(
        "--visits",
        nargs=2,
        metavar=("CSV", "COLUMN=VALUE"),
        help="the rows of one group, with a column 'subject' and numbers as the "
        "headers of the curve",
    )
    parser.add_argument(
        "--only", default="", metavar="PATTERN", help="the cells whose names match"
    )
    parser.add_argument("--pools", metavar="NPZ", help="further sets of real curves")
    args = parser.parse_args()
    if args.pools:
        real.add_pools(args.pools)
    settings = on_real_curves()
    if args.visits:
        settings.append(visits(*args.visits))
    cells = [cell for each in settings for cell in rates(each, args.runs, args)]
    for each in (
        *filled_or_evened(),
        *simulated(),
        *with_covariates(),
        *levene(),
        *rank_correlation(),
    ):  # which are slower
        cells += rates(each, (args.runs + 1) // 2, args)
    frame = pd.DataFrame(cells)
    if frame.empty:
        parser.error(f"no cell's name matches {args.only!r}")
    keep = not args.only and study.is_whole(parser, args)
    study.write_csv("error_rate.csv", frame.to_dict("records"), keep)
    title = "Percent of true nulls rejected at the 5% and the 1% level"
    study.write_tables("error_rate.md", title, tables(frame), keep)


if __name__ == "__main__":
    main()
