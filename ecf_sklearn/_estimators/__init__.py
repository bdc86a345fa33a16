"""The scikit-learn estimators: a base class, and a thin class for each test.

The public tools know a test only through `access`, `settings` and `suite`.
"""
