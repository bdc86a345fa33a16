"""The one model of spread, which `Levene`, its map, `effects` and the displays read.

terms       the user's columns and formula, as a design matrix
deviations  the location of cells: their medians
location    that of any other design: a median regression
model       the fit: the absolute deviations, and their log-linear model
score_test  the test of a term
contrasts   its coefficients, by name
bounds      the inverse of the test, for one of those
"""
