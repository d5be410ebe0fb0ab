"""Seeded damage to files. FUZZ=20 in the environment runs twenty times as many cases."""

import os

import numpy as np

EFFORT = int(os.environ.get("FUZZ", "1"))


def damaged(data, cases, tokens=(b"\0", b"\xff" * 8)):
    """Copies of `data` that are cut, overwritten, spliced or given stray tokens."""
    for seed in range(cases * EFFORT):
        random, copy = np.random.default_rng(seed), bytearray(data)
        for _ in range(random.choice([1, 1, 3, 30])):
            # Both ends are where the headers and indexes are.
            at = int(len(copy) * random.beta(0.4, 0.7))
            size = int(random.choice([1, 2, 8, 200]))
            other = random.integers(len(copy) + 1)
            copy[at : at + size * random.integers(2)] = [
                random.bytes(size),
                tokens[random.integers(len(tokens))],
                copy[other : other + size],
                b"",
            ][random.integers(4)]
        yield bytes(copy[: random.integers(len(copy) + 1)] if seed % 5 == 0 else copy)
