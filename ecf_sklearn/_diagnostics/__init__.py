"""Every warning about the data or the type I error rate, with its wording.

A rule is a named function that yields `Notice`s. Those about the type I error rate take
a `case.Setup` or a `case.Case`, and `rules.py` lists those for each statistic and null.
Their thresholds lie where a test starts to be liberal in simulations. Those of the
checks for mistakes in the input are conventions.
"""
