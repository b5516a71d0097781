"""Splits, folds, metrics and statistical tests."""
