"""The scikit-learn estimators: the base classes, and a thin class for each test."""
