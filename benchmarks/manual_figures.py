"""The README's picture, and how to read a map."""

import re

import matplotlib.pyplot as plt
import numpy as np
import study
from PIL import Image

from ecf_sklearn import QuasiFmax, plotting


def growth():
    """The README's own example draws it."""
    readme = (study.HERE.parent / "README.md").read_text("utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], names)
    return names["figure"]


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


def gallery():
    """Run the page's snippets, and keep their pictures with few colours."""
    page = (study.HERE.parent / "docs" / "gallery.md").read_text("utf-8")
    plt.close("all")
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    for number, figure in enumerate(plt.get_fignums(), 1):
        path = study.FIGURES / f"gallery_{number}.png"
        plt.figure(figure).savefig(path, dpi=80)
        Image.open(path).convert("RGB").quantize(256).save(path, optimize=True)


if __name__ == "__main__":
    gallery()
    for draw in growth, reading_a_map:
        study.save_figure(draw(), f"{draw.__name__}.png")
