"""Fitted models: their file format, and the small neural network that algorithms share.

A model file is one JSON object of at most 16 MiB. Indentation and key order may change freely; a
changed value is reported as damage. Its keys are:

- `lwcube_model`: the format, 1. `kind`: which code can use it.
- `instrument`: `sensor_platform`, a sensor alone for all its platforms, or null for any.
- `origin`: one line on how it was made, which cubes record.
- `inputs`, `valid_ranges`: field names in order, and the extremes of each in training.
- `sources`, `scores`, `settings`: credits, measured errors, and the training's arguments.
- `arrays`: for each name, a `shape` and finite `values` in C order.
- `sha256`: of all the rest as ASCII JSON, with keys sorted, no blanks, and every number written as
  a Python float.

A `cheng-linear` model has `coefficients` (3 zones, 5 view zeniths, 1 + bands), the constant first.
A `jiao-network` has `weights`, `input_range` and `output_range`, with the view zenith in radians;
and the same with `error_` in front, for the logarithm of the standard deviation. A network scales
its inputs to 0..1 over `input_range`, applies one tanh layer and a linear output, and scales that
back over `output_range`. `weights` holds each neuron's input weights and bias, then the output's.
"""

from lwcube.models._choice import ModelOptions
from lwcube.models._file import Model, load_model, save_model
from lwcube.models._network import Network
from lwcube.models._training import train_network

__all__ = ["Model", "ModelOptions", "Network", "load_model", "save_model", "train_network"]
