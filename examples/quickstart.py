"""Do boys and girls vary equally as they grow? The README's example, with its picture.

The curves are from the Berkeley Growth Study (Tuddenham and Snyder, 1954).
"""

import matplotlib.pyplot as plt
import numpy as np
from fdars.datasets import load_growth

from ecf_sklearn import QuasiFmax, plotting

ages, heights, children = load_growth(return_fdata=False)
growth = np.diff(heights) / np.diff(ages)  # a row for each child
test = QuasiFmax(grid=(ages[1:] + ages[:-1]) / 2, random_state=0)
print(test.fit(growth, children["sex"]).summary())

figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 3.2), layout="constrained")
plotting.CurvesDisplay.from_estimator(test, ax=left, xlabel="age", ylabel="cm a year")
plotting.PointwiseDisplay.from_estimator(test, ax=right, xlabel="age s", ylabel="age t")
figure.savefig("growth.png", dpi=150)
print("The picture is in growth.png.")
plt.show()
