"""A plan to a flatbuffer of built-in operations, in one form."""

import numpy as np
import tensorflow as tf

from unbrace_convert._plan import Plan
from unbrace_edge._errors import ModelError

_INTEGER_FORMS = {
    "int8": (tf.lite.OpsSet.TFLITE_BUILTINS_INT8, tf.int8),
    "int16-activations": (tf.lite.OpsSet.EXPERIMENTAL_TFLITE_BUILTINS_ACTIVATIONS_INT16_WEIGHTS_INT8, tf.int16),
}


class Quantizer:
    """Traces a plan once, for any number of forms."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._samples = [
            {name: np.asarray(values, np.float32) for name, values in sample.items()} for sample in plan.calibration
        ]
        # One value that is not finite makes the converter take its whole process down.
        if not self._samples or not all(np.isfinite(v).all() for sample in self._samples for v in sample.values()):
            raise ModelError("the model gives no finite values on its own training takes; train it again")
        signature = {name: tf.TensorSpec(values.shape, name=name) for name, values in self._samples[0].items()}
        self._step = tf.function(plan.step, autograph=False).get_concrete_function(**signature)

    def flatbuffer(self, form: str) -> bytes:
        """Convert to one of `FORMS`."""
        # A signature, and with it the tensors' names, is written only for a function that has an owner.
        owner = tf.Module()
        owner.weights = list(self._step.variables)
        converter = tf.lite.TFLiteConverter.from_concrete_functions([self._step], owner)
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS]
        if form != "float":
            converter.optimizations = [tf.lite.Optimize.DEFAULT]
        if form == "dynamic-range":
            # tflite-runtime refuses this form's dense layers when they have a scale for each channel.
            converter._experimental_disable_per_channel_quantization_for_dense_layers = True
        if form in _INTEGER_FORMS:
            operations, integer = _INTEGER_FORMS[form]
            converter.target_spec.supported_ops = [operations]
            converter.inference_input_type = converter.inference_output_type = integer
            converter.representative_dataset = lambda: iter(self._samples)
        return self._plan.finish(converter.convert())
