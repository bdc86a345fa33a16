"""Every caution: when it is given, and its words.

A rule is a named function that yields `Notice`s. Those about the error rate take a
`case.Case`, and `rules.py` lists the ones that apply to each statistic and null. Their
thresholds come from `benchmarks/error_rate.py`, which also checks them: it lists each
setting that rejects too often without a warning.
"""
