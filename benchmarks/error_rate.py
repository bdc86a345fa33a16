"""Search at random for designs in which the default settings give a wrong answer.

Every error counts, whether or not the fit warned. For each analysis of `analyses.py`:

1. Half of the runs draw every choice below at random. They give the overall rates.
2. The others come in rounds. A random forest predicts an error from the choices, and
   each round runs small changes of the designs that it takes to be the worst.
3. The worst few are confirmed on fresh seeds, since a search also finds some by chance.

In the analyses of power, an error is a tenfold difference that is not found.
"""

import json
import re
import traceback
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import real
import study
from analyses import ANALYSES
from designs import COVARIATES, Design
from scipy.stats import binomtest
from sklearn.ensemble import RandomForestRegressor

import ecf_sklearn

AIMS = {5: 8.0, 1: 2.5}  # by level: the most that may be rejected
MOST_MISSED = 10.0  # percent of the tenfold differences
CHOICES = {  # one that is listed twice is drawn twice as often
    "subjects": (10, 15, 25, 50),  # in the smallest group
    "groups": (2, 2, 2, 3, 6),
    "first group": ("as large", "as large", "larger", "smaller"),  # by three times
    "layout": (
        "between",
        "between",
        "between",
        "within",
        "within",
        "missed visits",
        "over time",
    ),
    "trials": ("1", "1", "1", "4", "2 to 8", "8 and 2", "10 and 1", "1 and 10"),
    "correlation": (0.2, 0.8),
    "subject scale": ("equal", "equal", "lognormal", "one large"),
    "mirrored": (False, False, True),
    "variation": ("total", "total", "within"),
    "missing": (
        *["none"] * 4,
        "5%",
        "15% of one group",
        "half of one group ends early",
        "most end early",
    ),
    "covariates": (*["none"] * 9, *list(COVARIATES)[1:]),
    # These two leave the covariances equal, but not the spreads or the ranks.
    "gaussian": ("neither",),
    "first correlation": (None,),
    "other effects": (1, 2, 4),  # SD ratios that the null hypothesis allows
}
SIMULATED = (
    "smooth normal",
    "smooth skewed",
    "smooth scaled",
    "white normal",
    "long white normal",
)
# A plain design, whose analysis should get no warning.
PLAIN = {"subject scale": "equal", "missing": "none", "covariates": "none"}
PLAIN_SUBJECTS = 25
MOST_CURVES = 800  # which keeps a run brief
ROUNDS = 5
PARENTS = 30  # the worst designs so far, from which a round's are made
CHANGED = 0.2  # the chance that one of their choices is drawn again
CANDIDATES = 4  # for each run of a round
CONFIRMED = 2
APART = 3  # choices, in which two confirmed designs differ at least


def choices_of(analysis):
    curves = *real.NAMES, *real.pool_names(), *SIMULATED
    return {"curves": curves} | CHOICES | ANALYSES[analysis].choices


def design_of(chosen):
    n = chosen["subjects"]
    first, others = {"as large": (n, n), "larger": (3 * n, n), "smaller": (n, 3 * n)}[
        chosen["first group"]
    ]
    if chosen["layout"] == "missed visits" and first == others:
        first = n * 5 // 4
    return Design(
        curves=chosen["curves"],
        sizes=(first, *[others] * (chosen["groups"] - 1)),
        layout=chosen["layout"],
        trials=chosen["trials"],
        correlation=chosen["correlation"],
        first_correlation=chosen["first correlation"],
        gaussian=chosen["gaussian"],
        subject_scale=chosen["subject scale"],
        mirrored=chosen["mirrored"],
        unequal_means=True,
        covariates=chosen["covariates"],
        missing=chosen["missing"],
    )


def is_possible(chosen):
    counts = [int(each) for each in re.findall(r"\d+", chosen["trials"])]
    has_all = chosen["layout"] in ("within", "over time")
    has_own_correlation = chosen["first correlation"] is not None
    is_unlike = has_own_correlation or chosen["gaussian"] != "neither"
    return not (
        (is_unlike and chosen["layout"] != "between")
        or (has_own_correlation and (chosen["variation"] == "within" or counts == [1]))
        or (chosen["variation"] == "within" and min(counts) < 2)
        or (chosen["groups"] == 1 and chosen["layout"] != "between")
        or (has_all and chosen["first group"] != "as large")
        or (chosen["layout"] == "missed visits" and chosen["first group"] == "smaller")
        or sum(design_of(chosen).sizes) * np.mean(counts) > MOST_CURVES
    )


def at_random(choices, rng, parent=None):
    """A possible design: a new one, or a small change of its `parent`."""
    while True:
        chosen = dict(parent or {})
        for name, values in choices.items():
            if parent is None or rng.random() < CHANGED:
                chosen[name] = values[rng.integers(len(values))]
        if is_possible(chosen):
            return chosen


def one_run(analysis, chosen, seed):
    """Whether it erred at each level and whether it warned; None if it refused."""
    study.hush()
    try:
        rng = np.random.default_rng(seed)
        return tuple(map(bool, ANALYSES[analysis].run(design_of(chosen), chosen, rng)))
    except ValueError as error:
        if not is_a_refusal(error):
            error.add_note(f"In {analysis}, with the seed {seed}: {chosen}")
            raise
        return None


def is_a_refusal(error):
    """Tell whether the library itself raised it, and not NumPy on its behalf."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    is_ours = Path(last.filename).is_relative_to(Path(ecf_sklearn.__file__).parent)
    return is_ours and last.line.startswith("raise ")


def run_all(analysis, name, all_chosen, jobs):
    """A row for each design, as a `study.cell`."""

    def compute(seed):
        run = joblib.delayed(one_run)
        tasks = (run(analysis, each, (seed, i)) for i, each in enumerate(all_chosen))
        return joblib.Parallel(jobs)(tasks)

    checksum = study.seed_of(json.dumps(all_chosen))
    found = study.cell(f"{analysis} {name} {checksum}", compute)
    verdicts = [each or [np.nan] * 3 for each in found]
    table = pd.DataFrame(verdicts, columns=["at 5", "at 1", "warned"], dtype=float)
    return table.assign(refused=table["at 5"].isna())


class Forecast:
    """How badly a design errs, as the runs so far suggest."""

    def __init__(self, choices, all_chosen, verdicts):
        self._choices = choices
        errors = (verdicts["at 5"] + verdicts["at 1"]).fillna(0)
        self._forest = RandomForestRegressor(
            100, min_samples_leaf=20, max_features=0.3, random_state=0
        ).fit(self._indicators(all_chosen), errors)

    def worst_first(self, all_chosen):
        distinct = list({json.dumps(each): each for each in all_chosen}.values())
        predicted = self._forest.predict(self._indicators(distinct))
        return [distinct[i] for i in np.argsort(-predicted, kind="stable")]

    def _indicators(self, all_chosen):
        table = pd.DataFrame(all_chosen)
        return np.column_stack(
            [
                table[name] == value
                for name, values in self._choices.items()
                for value in dict.fromkeys(values)
            ]
        )


def search(analysis, fixed, runs, jobs):
    """The rates of step 1, and the designs that are to be confirmed."""
    rng = np.random.default_rng(study.seed_of(analysis))
    choices = choices_of(analysis)
    choices |= {name: (value,) for name, value in from_words(analysis, fixed).items()}
    tried = [at_random(choices, rng) for _ in range(runs // 2)]
    verdicts = run_all(analysis, "at random", tried, jobs)
    is_plain = [
        each["subjects"] >= PLAIN_SUBJECTS
        and PLAIN.items() <= each.items()
        and not each.get("sites")
        for each in tried
    ]
    at_first = percents(verdicts)
    at_first["warned if plain"] = percents(verdicts[is_plain])["warned"]
    size = runs // 2 // ROUNDS
    for number in range(ROUNDS):
        forecast = Forecast(choices, tried, verdicts)
        parents = rng.choice(forecast.worst_first(tried)[:PARENTS], CANDIDATES * size)
        children = [at_random(choices, rng, parent) for parent in parents]
        chosen = forecast.worst_first(children)[:size]
        found = run_all(analysis, f"round {number}", chosen, jobs)
        tried += chosen
        verdicts = pd.concat([verdicts, found], ignore_index=True)

    worst = []
    for chosen in Forecast(choices, tried, verdicts).worst_first(tried):
        if all(len(chosen.items() - each.items()) >= APART for each in worst):
            worst.append(chosen)
        if len(worst) == CONFIRMED:
            break
    return at_first, worst


def percents(verdicts):
    """Errors and warnings are of the runs that were not refused."""
    return {"runs": int(verdicts["at 5"].count())} | dict(
        (100 * verdicts.mean()).round(1)
    )


def confirm(analysis, chosen, runs, jobs):
    verdicts = run_all(analysis, "confirmed", [chosen] * runs, jobs).dropna()
    interval = binomtest(int(verdicts["at 5"].sum()), max(len(verdicts), 1))
    low, high = interval.proportion_ci()
    return {
        "analysis": analysis,
        **percents(verdicts),
        "95% interval at 5": f"{100 * low:.1f} to {100 * high:.1f}",
        "design": in_words(analysis, chosen),
    }


def in_words(analysis, chosen):
    """Without the choices that have their first value. `--design` takes this text."""
    return "; ".join(
        f"{name}={chosen[name]}"
        for name, values in choices_of(analysis).items()
        if chosen[name] != values[0] or name in ("curves", "subjects")
    )


def from_words(analysis, text):
    choices = choices_of(analysis)
    chosen = {}
    for part in filter(None, text.split(";")):
        name, _, value = part.strip().partition("=")
        chosen[name] = {str(each): each for each in choices[name]}[value]
    return chosen


def main():
    parser = study.parser(__doc__, runs=3000)
    parser.add_argument("--only", default="", metavar="PATTERN", help="some analyses")
    parser.add_argument(
        "--design", help="confirm just this one, as the results give it"
    )
    parser.add_argument("--fix", default="", help="choices to keep, in the same form")
    parser.add_argument("--pools", metavar="NPZ", help="further sets of real curves")
    args = parser.parse_args()
    if args.pools:
        real.add_pools(args.pools)
    analyses = [name for name in ANALYSES if re.search(args.only, name)]
    if not analyses:
        parser.error(f"no analysis matches {args.only!r}; there are {list(ANALYSES)}")

    overall, confirmed = [], []
    for analysis in analyses:
        runs = int(args.runs * ANALYSES[analysis].share)
        if args.design:
            first = {name: values[0] for name, values in choices_of(analysis).items()}
            worst = [first | from_words(analysis, args.design)]
        else:
            rates, worst = search(analysis, args.fix, runs, args.jobs)
            overall.append({"analysis": analysis} | rates)
        fresh_runs = max(runs // 6, args.runs // 20)
        confirmed += [confirm(analysis, each, fresh_runs, args.jobs) for each in worst]

    def of_power(rows, is_of_power):
        return [e for e in rows if ANALYSES[e["analysis"]].is_of_power == is_of_power]

    levels = of_power(confirmed, False)
    over = sum(
        any(e[f"at {level}"] > aim for level, aim in AIMS.items()) for e in levels
    )
    powers = of_power(confirmed, True)
    weak = sum(each["at 5"] > MOST_MISSED for each in powers)
    tables = {
        "True null hypotheses, in designs drawn at random": of_power(overall, False),
        f"Their worst designs, on fresh seeds: {over} of {len(levels)} are above "
        f"{AIMS[5]:g}% or {AIMS[1]:g}%": levels,
        "Tenfold differences missed, in designs drawn at random": of_power(
            overall, True
        ),
        f"Their worst designs, on fresh seeds: {weak} of {len(powers)} are above "
        f"{MOST_MISSED:g}%": powers,
    }
    title = "Percent of errors at the 5% and the 1% level, under default settings"
    is_whole = not (args.only or args.design or args.fix) and study.is_whole(
        parser, args
    )
    study.write_tables("error_rate.md", title, tables, is_whole)


if __name__ == "__main__":
    main()
