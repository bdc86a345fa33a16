"""The README's picture: where the growth rates of boys and girls covary differently."""

import matplotlib.pyplot as plt
import numpy as np
import study
from fdars.datasets import load_growth

from ecf_sklearn import PermutationNull, QuasiFmax, plotting

if __name__ == "__main__":
    ages, heights, children = load_growth(return_fdata=False)
    test = QuasiFmax(
        PermutationNull(9999), grid=(ages[1:] + ages[:-1]) / 2, random_state=0
    )
    test.fit(np.diff(heights) / np.diff(ages), children["sex"])
    figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 4), layout="constrained")
    plotting.CurvesDisplay.from_estimator(test, ax=left)
    plotting.PointwiseDisplay.from_estimator(test, ax=right)
    left.set(xlabel="age (years)", ylabel="growth (cm a year)", title="93 children")
    right.set(xlabel="age s", ylabel="age t")
    study.save_figure(figure, "growth.png")
