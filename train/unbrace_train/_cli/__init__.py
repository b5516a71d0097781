"""The commands of the train extra: one module for each."""
