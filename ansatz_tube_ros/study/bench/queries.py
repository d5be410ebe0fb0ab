"""The field's query beside GPyTorch's, and beside merely reading the factors."""

from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.study.bench.peers import GpytorchLmc, tuned_gpytorch
from ansatz_tube_ros.study.bench.timing import in_turns


def beside_gpytorch(field: Field, peer: GpytorchLmc, z: Array, rounds: int) -> dict[str, Any]:
    """Times in ms for one row of z and for all, and the largest difference in the answers."""

    def theirs(rows: Array) -> tuple[Array, Array]:
        mean, covariance, ignorance = peer.predict(rows)
        values, vectors = np.linalg.eigh(field.shape(rows, covariance, ignorance))
        return mean, (vectors * np.sqrt(values)[:, None]) @ vectors.transpose(0, 2, 1)

    with tuned_gpytorch():
        jobs = {"gpytorch_one": lambda: theirs(z[:1]), "gpytorch_horizon": lambda: theirs(z)}
        times = in_turns({**own_jobs(field, z), **jobs}, rounds)
        pairs = zip(field.query(z), theirs(z), strict=True)
        return {**times, "difference": max(float(np.abs(a - b).max()) for a, b in pairs)}


def own_jobs(field: Field, z: Array) -> dict[str, Any]:
    """One query, the horizon's, and BLAS's quickest pass over the three triangular factors."""
    rows, columns = np.triu_indices(field.size)
    factors, point = np.ascontiguousarray(field.posterior.factors[:, rows, columns]).ravel(), z[0]
    return {
        "one": lambda: field.query(point),
        "streaming": lambda: factors.dot(factors),
        "horizon": lambda: field.query(z),
    }
