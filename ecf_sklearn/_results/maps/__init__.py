"""The statistic at each location, for the tests that say where the groups differ.

`base.py` has all that the summary, `regions` and `PointwiseDisplay` ask of a map.
`points.py` and `pairs.py` do the work for the two kinds of location. Each of
`spread.py`, `covariances.py` and `correlations.py` adds its values and its description
of the groups.
"""
