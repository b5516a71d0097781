"""Datasets, models, splits, metrics and studies. Use them through the `unbrace` command."""
