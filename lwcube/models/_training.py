"""Levenberg-Marquardt training."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lwcube.models._network import Network, low_and_span

_ROWS_AT_ONCE = 2048
_MAX_DAMPING = 1e6
# Above this many weights the normal matrix dominates the cost, and float32 halves it.
_MANY_WEIGHTS = 200


@dataclass(frozen=True)
class _Samples:
    """Scaled inputs (inputs + 1, samples) with a last row of ones, and the scaled target."""

    inputs: np.ndarray
    target: np.ndarray
    root_weight: np.ndarray

    @classmethod
    def scale(
        cls,
        network: Network,
        inputs: Sequence[np.ndarray] | np.ndarray,
        target: np.ndarray,
        weight: np.ndarray | None = None,
    ) -> _Samples:
        low, span = low_and_span(network.input_range)
        base, scale = low_and_span(network.output_range)
        scaled = (np.asarray(inputs, float) - low[:, None]) / span[:, None]
        if not (len(target) and np.isfinite(scaled).all() and np.isfinite(target).all()):
            raise ValueError("training needs samples, all of them finite")
        weight = np.ones(len(target)) if weight is None else weight
        return cls(
            np.vstack([scaled, np.ones(len(target))]),
            (target - base) / scale,
            np.sqrt(weight / weight.sum()),
        )

    def mean_square(self, network: Network) -> float:
        hidden, output = network.layers()
        estimate = output[:-1] @ np.tanh(hidden @ self.inputs) + output[-1]
        return float(np.sum(((estimate - self.target) * self.root_weight) ** 2))

    def normal_equations(self, network: Network) -> tuple[np.ndarray, np.ndarray]:
        """JᵀJ and Jᵀr, summed in strips so that the Jacobian is never whole in memory."""
        hidden, output = network.layers()
        size = network.weights.size
        dtype = np.float32 if size > _MANY_WEIGHTS else np.float64
        matrix, gradient = np.zeros((size, size)), np.zeros(size)
        for start in range(0, self.target.size, _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            inputs, weight = self.inputs[:, rows], self.root_weight[rows]
            active = np.tanh(hidden @ inputs)
            residual = (output[:-1] @ active + output[-1] - self.target[rows]) * weight
            slope = (1 - active**2) * output[:-1, None] * weight
            jacobian = np.empty((size, weight.size), dtype)
            np.multiply(
                slope.astype(dtype)[:, None],
                inputs.astype(dtype),
                out=jacobian[: hidden.size].reshape(*hidden.shape, -1),
            )
            jacobian[hidden.size : -1] = active * weight
            jacobian[-1] = weight
            matrix += jacobian @ jacobian.T
            gradient += jacobian @ residual.astype(dtype)
        return matrix, gradient


def _step(
    network: Network, samples: _Samples, damping: float, decay: float
) -> tuple[Network, float] | None:
    """A better network and the next damping, or None at a minimum."""

    def cost(candidate: Network) -> float:
        return samples.mean_square(candidate) + decay * float(candidate.weights @ candidate.weights)

    matrix, gradient = samples.normal_equations(network)
    gradient += decay * network.weights
    identity = np.eye(len(matrix))
    before = cost(network)
    while damping < _MAX_DAMPING:
        change = np.linalg.solve(matrix + (damping + decay) * identity, gradient)
        candidate = replace(network, weights=network.weights - change)
        if cost(candidate) < before:
            return candidate, max(damping / 5, 1e-12)
        damping *= 4
    return None


def train_network(
    start: Network,
    inputs: Sequence[np.ndarray] | np.ndarray,
    target: np.ndarray,
    *,
    sample_weight: np.ndarray | None = None,
    validation: tuple[Sequence[np.ndarray] | np.ndarray, np.ndarray] | None = None,
    iterations: int = 100,
    patience: int = 6,
    decay: float = 0.0,
    progress: Callable[[int, float], None] | None = None,
) -> Network:
    """Fit a network by Levenberg-Marquardt, from the weights and scaling of `start`.

    Parameters
    ----------
    inputs, target
        One vector for each input, and the vector to fit.
    validation
        Other inputs and their target. The network that does best on them is returned, once
        `patience` iterations have not bettered it.
    decay
        Adds `decay` times the sum of squared weights to the scaled mean square error.
    progress
        Called with each iteration's number and the training RMSE, in the target's units.
    """
    samples = _Samples.scale(start, inputs, target, sample_weight)
    judge = None if validation is None else _Samples.scale(start, *validation)
    scale = float(low_and_span(start.output_range)[1])
    network = best = start
    best_error, best_iteration, damping = np.inf, 0, 1e-2
    for iteration in range(1, iterations + 1):
        stepped = _step(network, samples, damping, decay)
        if stepped is None:
            break
        network, damping = stepped
        if progress is not None:
            progress(iteration, scale * samples.mean_square(network) ** 0.5)
        error = 0.0 if judge is None else judge.mean_square(network)
        if error <= best_error:
            best, best_error, best_iteration = network, error, iteration
        elif iteration - best_iteration >= patience:
            break
    return best
