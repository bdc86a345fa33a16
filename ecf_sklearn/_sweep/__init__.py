"""The engine of the pointwise tests: SSB and SSE for batches of groupings.

Callers know these names, and nothing of the tiles:

- `Reduction` gives integrals and maxima for a batch of row orders, and `WildSweep` for
  a batch of the bootstrap's signs.
- `GramForm` and `WildGram` give ∬SSB alone, at a cost that does not grow with J.
- `observed_planes` walks the surfaces of the groups as they are, and `strips` their
  `Products`. `relief` studentises such a surface.

The rest of this page is about `Reduction`. The others are told in their own files.

The formula
-----------
Let S_i be the sum over group i of v(s) v(t), and Q the sum over all curves of the
squares of those products. Both are matrix products of the curves with themselves, and

    SSB = Σ S_i² / (n_i − 1) − (Σ S_i)² / (n − k)
    SSE = Q − Σ S_i² (n_i − 2) / (n_i − 1)²

The path of one batch
---------------------
1. `plan.Sweep` has decided, from the shapes alone, which products to compute and how
   to cut the plane into `patches`, each a few tiles that fit the cache.
2. `program.Program` has bound that plan to one thread's buffers, as a list of NumPy
   calls (`steps`). They gather the rows in each order, centre the new groups, and
   multiply them into the S_i and Q of one patch.
3. `anova` adds the steps from those sums to SSB and SSE.
4. `reduction.Reduction` folds the patch into each statistic before the next patch
   overwrites it. In float32 it also bounds the error, so that its caller can redo
   the doubtful replicates in float64.

A program's steps are views of one thread's buffers: never share or pickle one.
"""

from .gram import GramForm as GramForm
from .observed import observed_planes as observed_planes
from .products import Products as Products
from .products import strips as strips
from .reduction import Reduction as Reduction
from .relief import relief as relief
from .wild import WildGram as WildGram
from .wild import WildSweep as WildSweep
