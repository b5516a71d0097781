"""The published comparisons, and the search for settings."""
