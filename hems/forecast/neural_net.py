"""One hidden layer, trained by Levenberg and Marquardt's method. The same data gives the same net."""

import numpy as np

from hems.model.series import Floats

_UNITS = 6
_STEPS = 20
_DECAY = 1.0


def fitted_outputs(features: Floats, targets: Floats) -> Floats:
    """An output for each row. It learns from the rows whose target is not NaN."""
    known = ~np.isnan(targets)
    scaled = (features - features[known].mean(axis=0)) / (features[known].std(axis=0) + 0.1)
    inputs = np.column_stack([scaled, np.ones(len(scaled))])
    mean, spread = targets[known].mean(), targets[known].std() + 1e-9
    rows, wanted = inputs[known], (targets[known] - mean) / spread
    # The hidden layer's weights, the output's, and a straight path that carries it beyond the data.
    weights = np.random.default_rng(0).normal(0, 0.3, (_UNITS + 1) * inputs.shape[1] + _UNITS)

    def loss(candidate: Floats) -> float:
        return float(np.sum((_forward(candidate, rows)[0] - wanted) ** 2) + _DECAY * candidate @ candidate)

    damping = 10.0
    for _ in range(_STEPS):
        outputs, hidden = _forward(weights, rows)
        slopes = ((1 - hidden**2) * weights[:_UNITS])[:, :, None] * rows[:, None, :]
        jacobian = np.hstack([hidden, rows, slopes.reshape(len(rows), -1)])
        curvature = jacobian.T @ jacobian + (_DECAY + damping) * np.eye(len(weights))
        trial = weights - np.linalg.solve(curvature, jacobian.T @ (outputs - wanted) + _DECAY * weights)
        weights, damping = (trial, damping / 3) if loss(trial) < loss(weights) else (weights, damping * 5)
    result: Floats = mean + spread * _forward(weights, inputs)[0]
    return result


def _forward(weights: Floats, inputs: Floats) -> tuple[Floats, Floats]:
    layers = weights[_UNITS:].reshape(_UNITS + 1, -1)
    hidden = np.tanh(inputs @ layers[1:].T)
    return hidden @ weights[:_UNITS] + inputs @ layers[0], hidden
