"""Seeded random numbers whose whole state is one array cell (SplitMix64), so that any job can be stored and resumed."""

import numpy as np

from lexifleet.kernels.jit import inlined, kernel
from lexifleet.model.arrays import Ints


def stream(seed: int, number: int = 0) -> Ints:
    """The state of one of a seed's many streams."""
    return np.array([(int(seed) * 0x2545F4914F6CDD1D + number * 0x632BE59BD9B4E019) % 2**63], np.int64)


@inlined
def mixed(number: int) -> int:
    """32 bits that look random, and depend on nothing else."""
    z = np.uint64(number)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(z >> np.uint64(32))  # type: ignore[return-value]


@kernel
def below(rng: Ints, limit: int) -> int:
    """A number from 0 to limit − 1, for a limit up to 2³²."""
    rng[0] = np.int64(np.uint64(rng[0]) + np.uint64(0x9E3779B97F4A7C15))
    return np.int64((np.uint64(mixed(rng[0])) * np.uint64(limit)) >> np.uint64(32))  # type: ignore[return-value]


@kernel
def happens(rng: Ints, probability: float) -> bool:
    return below(rng, 1 << 30) < probability * (1 << 30)


def branch_off(rng: Ints, number: int) -> Ints:
    """A stream for a copy of a job. The job's own goes on as it would have."""
    return stream(int(rng[0]), number)
