"""What a family of models gives the converter."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from unbrace_edge._body.skeleton import Floats
from unbrace_edge._inference.description import Description

# From the most quantized to the least. The one that is used becomes the description's `quantization`.
FORMS = ("int8", "int16-activations", "dynamic-range", "float")


@dataclass(frozen=True, slots=True)
class Plan:
    """One model, ready to convert.

    Attributes:
        step: Takes float32 tensors by keyword, and gives a dictionary of tensors. The file keeps both sets of names.
        calibration: Inputs of `step` from training takes, states included. The first fixes the shapes.
        description: The converter fills in `quantization`, and adds the comparison to `figures`.
        forms: Those of `FORMS` that may be tried, in order.
        finish: A last change to the flatbuffer, such as giving a state's input and output one scale.
    """

    step: Callable[..., Mapping[str, Any]]
    calibration: Sequence[Mapping[str, Floats]]
    description: Description
    forms: tuple[str, ...] = FORMS
    finish: Callable[[bytes], bytes] = bytes
