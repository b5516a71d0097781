"""The recipes of the two models that ship with the hub."""
