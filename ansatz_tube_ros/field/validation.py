"""What a field file must satisfy beyond its checksum, which only shows that it arrived whole."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.vehicle.features import ALWAYS, BODY_FEATURES, feature_names
from ansatz_tube_ros.vehicle.model import Vehicle

MAX_POINTS = 3000
LEAST_VERTICAL = 0.25
_MAX_ROWS = 20_000
_MAX_LAGS = 1000
_MAX_DEPTH = 20
_POSITIVE = ("lengthscales", "signal", "noise_base", "region_scale")


def validate(header: Mapping[str, Any], arrays: Mapping[str, Array], settings: Settings) -> None:
    """Raise ValueError unless the parts fit together and every query will be finite."""
    vehicle = Vehicle.of(settings)
    features, known = header["features"], feature_names(vehicle.body_fixed)
    if not features or len(set(features)) != len(features) or not set(features) <= set(known):
        raise ValueError("its features are unknown")
    if type(header["epoch"]) is not int or not 0 <= header["epoch"] < 2**32:
        raise ValueError("its epoch is not a count")
    if not all(1e-3 < header[name] < 1e3 for name in ("radius", "floor_radius")):
        raise ValueError("its radius is out of range")
    vertical = header.get("vertical", 1.0)
    tilts = tuple(features[:ALWAYS]) == BODY_FEATURES[:ALWAYS]
    if not (LEAST_VERTICAL <= vertical <= 1 if tilts else vertical == 1):
        raise ValueError("its vertical scale is out of range")
    if _depth(header["notes"]) > _MAX_DEPTH:
        raise ValueError("its notes are nested too deeply")
    for name, shape in _shapes(arrays, len(features), vehicle.states, header["verdict"]).items():
        array = arrays[name]
        if array.shape != shape:
            raise ValueError(f"{name} has shape {array.shape}, not {shape}")
        if array.size and not -1e12 < array.min() <= array.max() < 1e12:
            raise ValueError(f"{name} is not finite")
        if name in _POSITIVE and not (array > 1e-12).all():
            raise ValueError(f"{name} is not positive")
    if (arrays["noise_growth"] < 0).any():
        raise ValueError("noise_growth is negative")
    singular = np.linalg.svd(arrays["mixing"], compute_uv=False)
    if singular[2] < 1e-6 * max(singular[0], 1.0):
        raise ValueError("the mixing matrix is singular")


def _depth(value: Any) -> int:
    level, depth = [value], 0
    while level := [
        item
        for part in level
        if isinstance(part, dict | list)
        for item in (part.values() if isinstance(part, dict) else part)
    ]:
        depth += 1
    return depth


def _shapes(
    arrays: Mapping[str, Array], d: int, states: int, has_region: bool
) -> dict[str, tuple[int, ...]]:
    m = min(len(arrays["points"]), MAX_POINTS)
    shapes: dict[str, tuple[int, ...]] = {
        "points": (m, d),
        "lengthscales": (3, d),
        "signal": (3,),
        "weights": (3, m),
        "factors": (3, m * (m + 1) // 2),
        "mixing": (3, 3),
        "noise_base": (3,),
        "noise_growth": (3, d),
        "noise_centre": (3, d),
        "visited": (min(len(arrays["visited"]), _MAX_ROWS), 2, d),
        "floor": (min(max(len(arrays["floor"]), 1), _MAX_LAGS), states, states),
    }
    if has_region:
        nodes = min(len(arrays["region_radii"]), _MAX_ROWS)
        shapes.update(region_centres=(nodes, d), region_radii=(nodes,), region_scale=(d,))
    return shapes
