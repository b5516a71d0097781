"""The published methods by name. Forests and maps never start TensorFlow."""

from unbrace_train._methods.interface import Method


def method(name: str) -> Method:
    """One of `options.METHODS`."""
    if name == "random-forest":
        from unbrace_train._published.random_forest import RandomForest

        return RandomForest()
    if name == "adr":
        from unbrace_train._published.adr import Adr

        return Adr()
    from unbrace_train._published.neural import NeuralMethod

    return NeuralMethod(name)
