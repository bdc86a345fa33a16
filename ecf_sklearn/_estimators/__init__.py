"""The scikit-learn estimators: a base class, and a thin class for each test."""
