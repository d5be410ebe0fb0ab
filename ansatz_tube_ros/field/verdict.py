"""What a field remembers of its certificate."""

from dataclasses import dataclass

from ansatz_tube_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class Verdict:
    """Whether the field was certified with its own gains and limits, and where.

    The region is the union of the balls ‖(z - centreᵢ) / scale‖ ≤ radiusᵢ in feature space.

    Attributes:
        summary: one line: the margin, or what failed and what to change.
        centres: (k, d).
        radii: (k,).
        scale: (d,).
    """

    certified: bool
    summary: str
    centres: Array
    radii: Array
    scale: Array

    def covers(self, z: Array) -> bool:
        """Whether the features z, of shape (d,), lie in the region."""
        offset = (z - self.centres) / self.scale
        return bool(((offset * offset).sum(axis=1) <= self.radii * self.radii).any())
