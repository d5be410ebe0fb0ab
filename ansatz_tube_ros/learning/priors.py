"""What is believed of the hyperparameters before any flight.

A first flight holds a few dozen independent samples on a thin curve through feature space. The
likelihood alone would then take gusts for structure, so every hyperparameter has a prior.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.posterior import Posterior

THRUST_VECTOR = slice(3, 6)
"""The features, of either vehicle, that the controller's command moves at once."""

# Standard deviations of the logarithms about `typical`, and of the mixing matrix's cross terms.
LENGTHSCALE_SPREAD = 0.6
SIGNAL_SPREAD = 0.6
NOISE_SPREAD = 2.0
GROWTH_SPREAD = 1.0
MIXING_SPREAD = 0.2

_SIGNAL = 5.0
"""m/s². With the length scales below, the slope expected is 0.7/s on velocity and 0.05 on thrust.
Both are large, so that the mean is nearly linear until the data say otherwise."""
_VELOCITY_SCALE = 7.5
_THRUST_SCALE = 100.0
_VOLTAGE_SCALE = 1.0
"""As a share of the voltage."""
_HEADING_SCALE = 10.0
_GROWTH = 0.02
"""Of the noise variance, one `reach` from its centre."""


def typical(features: Sequence[str], z: Array, noise: Array) -> Posterior:
    """The centre of the priors, for residuals whose noise has about the variances `noise`."""
    scales = np.full(len(features), _HEADING_SCALE)
    scales[:3], scales[THRUST_VECTOR] = _VELOCITY_SCALE, _THRUST_SCALE
    if "voltage" in features:
        column = features.index("voltage")
        scales[column] = _VOLTAGE_SCALE * z[:, column].mean()
    model = dataclasses.replace(
        Posterior.empty(len(features)), lengthscales=np.tile(scales, (3, 1))
    )
    return dataclasses.replace(
        model,
        signal=np.full(3, _SIGNAL**2),
        noise_base=noise,
        noise_growth=_GROWTH * noise[:, None] / reach(model, z) ** 2,
        noise_centre=np.tile(z.mean(axis=0), (3, 1)),
    )


def reach(model: Posterior, z: Array) -> Array:
    """How far each feature ranges: its deviation, kept above zero for one that never moved."""
    return np.hypot(z.std(axis=0), 0.05 * model.lengthscales.min(axis=0) / _SIGNAL)
