"""A trained model to one verified, quantized `.tflite` file."""
