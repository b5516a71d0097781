"""A trained model to one verified, quantized `.tflite` file."""

from unbrace_convert._convert import convert

__all__ = ["convert"]
