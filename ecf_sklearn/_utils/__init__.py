"""Helpers that know nothing of curves or tests."""
