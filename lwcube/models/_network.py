"""A network with one hidden tanh layer and one linear output."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lwcube._support.errors import InputError
from lwcube.models._file import Model

# Hidden activations in one strip: 256 KiB of float32, which stays in cache.
_STRIP_VALUES = 65_536


@dataclass(frozen=True, eq=False)
class Network:
    """Inputs are scaled to 0..1 over `input_range`, and the output back over `output_range`.

    Wherever inputs are passed they are one array for each input, all of one shape. For a table
    with a row for each sample, pass ``table.T``.

    Attributes
    ----------
    weights
        One vector: each hidden neuron's input weights and bias, then the output's weights and
        bias. Use ``dataclasses.replace(network, weights=...)`` to try others.
    input_range
        (inputs, 2): the lowest and highest value in training.
    output_range
        (2,): the same for the target.
    """

    weights: np.ndarray
    input_range: np.ndarray
    output_range: np.ndarray

    @classmethod
    def random(
        cls,
        inputs: Sequence[np.ndarray] | np.ndarray,
        target: np.ndarray,
        neurons: int,
        seed: int | np.random.Generator = 0,
    ) -> Network:
        """An untrained network scaled to these samples, each neuron centred among them."""
        rng = np.random.default_rng(seed)
        count = len(inputs)
        slopes = rng.normal(0, 2 / np.sqrt(count), (neurons, count))
        biases = -(slopes * rng.uniform(0.2, 0.8, slopes.shape)).sum(axis=1)
        output = np.append(rng.normal(0, 0.1, neurons), 0.5)
        return cls(
            np.append(np.column_stack([slopes, biases]), output),
            np.array([(np.min(values), np.max(values)) for values in inputs], float),
            np.array([np.min(target), np.max(target)], float),
        )

    @classmethod
    def from_model(cls, model: Model, prefix: str = "") -> Network:
        """The network whose `arrays` a model file holds."""
        count = len(model.inputs)
        weights = model.array(f"{prefix}weights", None)
        if weights.size < count + 3 or (weights.size - 1) % (count + 2):
            cause = f"its {weights.size} weights do not make a network of {count} inputs"
            raise InputError(model.path, cause, "Make it again with `lwcube train`.")
        return cls(
            weights,
            model.array(f"{prefix}input_range", count, 2),
            model.array(f"{prefix}output_range", 2),
        )

    def arrays(self, prefix: str = "") -> dict[str, np.ndarray]:
        """What to store in a `Model`. A `prefix` lets one file hold several networks."""
        return {prefix + name: values for name, values in vars(self).items()}

    @property
    def neurons(self) -> int:
        return (self.weights.size - 1) // (len(self.input_range) + 2)

    def layers(self) -> tuple[np.ndarray, np.ndarray]:
        """The hidden (neurons, inputs + 1) and output (neurons + 1,) weights, biases last."""
        split = self.weights.size - self.neurons - 1
        return self.weights[:split].reshape(self.neurons, -1), self.weights[split:]

    def predict(self, inputs: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        """The output as float32, in the inputs' shape; NaN where any input is NaN."""
        from lwcube.models._product import product  # numba is slow to load

        hidden, output = self.layers()
        low, span = low_and_span(self.input_range)
        base, scale = low_and_span(self.output_range)
        hidden = (hidden / np.append(span, 1)).astype(np.float32)
        slopes = (output[:-1] * scale).astype(np.float32)

        flat = [np.ravel(values) for values in inputs]
        result = np.empty(flat[0].size, np.float32)
        step = max(256, _STRIP_VALUES // self.neurons)
        for start in range(0, result.size, step):
            strip = np.ones((len(flat) + 1, min(step, result.size - start)), np.float32)
            for row, values, offset in zip(strip[:-1], flat, low.tolist(), strict=True):
                np.subtract(values[start : start + step], offset, out=row)
            active = product(hidden, strip)
            result[start : start + step] = product(slopes[None], np.tanh(active, out=active))
        result += np.float32(base + scale * output[-1])
        return result.reshape(np.shape(inputs[0]))

    def outside(self, inputs: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        """True where any input lies outside the range seen in training."""
        found = np.zeros(np.shape(inputs[0]), bool)
        for values, (low, high) in zip(inputs, self.input_range.tolist(), strict=True):
            found |= (values < low) | (values > high)
        return found


def low_and_span(ranges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The offset and divisor that scale to 0..1. A constant is only shifted."""
    low, high = ranges.T
    return low, np.where(high > low, high - low, 1.0)
