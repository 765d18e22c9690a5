from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from lwcube.models import Network, train_network
from lwcube.models._training import _Samples


def problem(count, seed=0):
    inputs = np.random.default_rng(seed).uniform([[200], [-1]], [[300], [1]], (2, count))
    return inputs, 400 + inputs[0] * np.sin(2 * inputs[1]) / 5


def test_prediction_equals_the_textbook_forward_pass_across_strips():
    inputs, target = problem(15_000)
    network = Network.random(inputs, target, 11)
    hidden, output = network.layers()
    scaled = (inputs.T - inputs.min(axis=1)) / np.ptp(inputs, axis=1)
    unit = np.tanh(scaled @ hidden[:, :2].T + hidden[:, 2]) @ output[:-1] + output[-1]
    estimate = network.predict(inputs.astype(np.float32).reshape(2, 100, 150))
    assert (estimate.dtype, estimate.shape) == (np.float32, (100, 150))
    np.testing.assert_allclose(estimate.ravel(), target.min() + unit * np.ptp(target), atol=1e-3)


def test_missing_and_out_of_range_inputs():
    network = Network.random(*problem(500), 3)
    inputs = np.array([[250, np.nan, 199, 250], [0, 0, 0, 1.1]])
    assert np.isnan(network.predict(inputs)).tolist() == [False, True, False, False]
    assert network.outside(inputs).tolist() == [False, False, True, True]
    assert network.predict(np.empty((2, 0))).shape == (0,)


@pytest.mark.parametrize("neurons", [3, 60], ids=["float64", "float32"])
def test_the_gradient_equals_scipys_finite_differences(neurons):
    inputs, target = problem(2500 if neurons == 3 else 50)
    network = Network.random(inputs, target, neurons)
    samples = _Samples.scale(network, inputs, target, np.linspace(1, 2, target.size))
    expected = approx_fprime(
        network.weights, lambda weights: samples.mean_square(replace(network, weights=weights))
    )
    np.testing.assert_allclose(2 * samples.normal_equations(network)[1], expected, atol=1e-5)


def test_training_learns_a_smooth_function_and_reports_progress():
    inputs, target = problem(600)
    errors = []
    start = Network.random(inputs, target, 6)
    network = train_network(start, inputs, target, progress=lambda _, rmse: errors.append(rmse))
    unseen, truth = problem(300, seed=1)
    assert np.std(network.predict(unseen) - truth) < 0.005 * truth.std()
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] == pytest.approx(np.std(network.predict(inputs) - target), rel=0.02)


def test_validation_stops_overfitting():
    inputs, target = problem(40)
    noisy = target + np.random.default_rng(0).normal(0, 10, 40)
    unseen, truth = problem(300, seed=1)
    start = Network.random(inputs, noisy, 15)
    free = train_network(start, inputs, noisy)
    stopped = train_network(start, inputs, noisy, validation=(unseen, truth))
    assert np.std(stopped.predict(unseen) - truth) < 0.7 * np.std(free.predict(unseen) - truth)


def test_a_constant_input_is_harmless_and_a_missing_one_is_refused():
    inputs, target = problem(200)
    inputs = np.vstack([inputs, np.full(200, 7)])
    start = Network.random(inputs, target, 5)
    assert np.std(train_network(start, inputs, target).predict(inputs) - target) < 1
    inputs[0, 0] = np.nan
    with pytest.raises(ValueError, match="finite"):
        train_network(start, inputs, target)
