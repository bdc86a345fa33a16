"""The README's picture, the chart from design to call, and how to read a map."""

import re

import matplotlib.pyplot as plt
import numpy as np
import study

from ecf_sklearn import QuasiFmax, plotting

QUESTIONS = [
    (
        "Did anyone give several curves?\n(trials, pairs, visits, days in a row)",
        "fit(X, y, subjects=...)",
    ),
    (
        "Is only the variation from trial\nto trial of interest?",
        'QuasiFmax(variation="within")',
    ),
    ("Do the groups differ in age, site\nor the like?", "fit(X, y, covariates=...)"),
    ("Are any values missing?", 'QuasiFmax(nan_policy="omit")'),
    ("Did the fit warn of heavier tails\nin one group?", "QuasiFmax(BootstrapNull())"),
]


def growth():
    """The README's own example draws it."""
    readme = (study.HERE.parent / "README.md").read_text("utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], names)
    return names["figure"]


def flow_chart():
    figure, ax = plt.subplots(figsize=(6.6, 5.6), layout="constrained")
    ax.set(xlim=(0, 10), ylim=(6.4, -0.4))
    ax.set_axis_off()

    def box(x, y, text, code=False):
        frame = {
            "boxstyle": "round,pad=0.5",
            "fc": "#DCEEF8" if code else "0.95",
            "ec": "0.5",
        }
        family = "monospace" if code else None
        return ax.text(x, y, text, ha="center", va="center", bbox=frame, family=family)

    def arrow(start, end):
        ends = {"patchA": start.get_bbox_patch(), "patchB": end.get_bbox_patch()}
        style = {"arrowstyle": "->", "color": "0.3", **ends}
        ax.annotate("", end.get_position(), start.get_position(), arrowprops=style)

    last = box(2.3, 0, "QuasiFmax().fit(X, y)", code=True)
    for row, (question, change) in enumerate(QUESTIONS, 1):
        here = box(2.3, row, question)
        arrow(last, here)
        arrow(here, box(7.8, row, change, code=True))
        ax.text(5, row - 0.08, "yes", ha="center", size="small")
        last = here
    arrow(last, box(2.3, 6, "test.summary()", code=True))
    ax.text(
        7.8,
        0,
        "Go down through every question,\nand combine the changes.",
        ha="center",
        va="center",
    )
    return figure


def reading_a_map():
    """Simulated groups, one of which varies more early on and links two later times."""
    rng, t, y = np.random.default_rng(0), np.arange(30), np.arange(1200) % 2
    bumps = np.exp(-(((t - np.array([[5], [16], [25]])) / 2) ** 2))
    scores = rng.normal(size=(len(y), 3))
    scores[y == 1, 0] *= 1.6
    scores[y == 1, 2] = 0.6 * scores[y == 1, 1] + 0.8 * scores[y == 1, 2]
    X = scores @ bumps + rng.normal(0, 0.4, (len(y), 30))
    test = QuasiFmax(grid=t, random_state=0).fit(X, y)
    figure, ax = plt.subplots(figsize=(8.4, 4.6), layout="compressed")
    plotting.PointwiseDisplay.from_estimator(
        test, ax=ax, xlabel="time s", ylabel="time t"
    )
    ax.axline((0, 0), slope=1, color="0.4", ls=":")
    for point, height, text in [
        (
            (16, 25),
            28,
            "Off the diagonal: the covariance of\ntimes 16 and 25 differs. The lower\n"
            "half mirrors the upper.",
        ),
        ((3, 12), 11.5, "Grey: no difference was shown.\nThat is not proof of none."),
        ((5, 5), 1.5, "On the diagonal: the variance\nat time 5 differs."),
    ]:
        ax.annotate(
            text,
            point,
            (-5, height),
            ha="right",
            va="center",
            arrowprops={"arrowstyle": "->"},
        )
    return figure


if __name__ == "__main__":
    for draw in growth, flow_chart, reading_a_map:
        study.save_figure(draw(), f"{draw.__name__}.png")
