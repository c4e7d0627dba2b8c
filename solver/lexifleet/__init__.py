"""Proved replacement plans: the order of spares that keeps a machine running longest.

The names in `__all__` are the public library. Every submodule is private.
"""

from lexifleet.api import partition, replan, simulate, solve, sweep
from lexifleet.errors import InputError
from lexifleet.grouping import Partition
from lexifleet.instance import Instance
from lexifleet.readers import read
from lexifleet.result import Result
from lexifleet.simulation import Estimate

__version__ = "0.2.0"
__all__ = [
    "Estimate",
    "InputError",
    "Instance",
    "Partition",
    "Result",
    "partition",
    "read",
    "replan",
    "simulate",
    "solve",
    "sweep",
]
