"""The sizing LP: one common shape, and the least scale on each node that its arcs allow."""

import numpy as np

from ansatz_tube_ros.arrays import Array


def node_scales(arcs: Array, contraction: float, disturbance: Array) -> Array:
    """Minimise Σ sᵢ subject to sⱼ ≥ contraction · sᵢ + disturbanceᵢ on each arc (i, j).

    `arcs` is (k, k), and a node may always stay where it is. The constraints are monotone, so the
    optimum is their least solution. That is what the worst path gives, which lingers in one node
    and then visits no node twice; k sweeps over the arcs find it exactly.
    """
    scales = disturbance / (1 - contraction)
    for _ in range(len(scales)):
        pushed = np.where(arcs, (contraction * scales + disturbance)[:, None], 0.0).max(axis=0)
        if (pushed <= scales * (1 + 1e-14)).all():
            break
        scales = np.maximum(scales, pushed)
    return scales
