"""Why the quasi-F tests exist.

In these curves the variance is huge near t = 0, and the groups differ elsewhere. The
quasi-F tests weigh each point by its own noise and find the difference. The other two
see little but the noisy end.
"""

from ecf_sklearn import L2Norm, QuasiFmax, QuasiGPF, TmaxSup, compare_tests
from ecf_sklearn.datasets import make_curves

X, y = make_curves((30, 40, 50), model="scaled", omega=4.0, random_state=0)

print(__doc__)
tests = [QuasiGPF(), QuasiFmax(), L2Norm(), TmaxSup()]
print(compare_tests(tests, X, y, random_state=0), end="\n\n")
print(QuasiFmax(random_state=0).fit(X, y).summary())
