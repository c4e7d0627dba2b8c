"""Proved replacement plans: the order of spares that keeps a machine running longest.

The names in `__all__` are the public library. Every submodule is private.
"""

from lexifleet.api import fit, partition, replan, simulate, solve, stock, sweep
from lexifleet.display import notebook as _notebook
from lexifleet.model.errors import InputError
from lexifleet.model.instance import Instance
from lexifleet.readers import read
from lexifleet.results.estimate import Estimate
from lexifleet.results.partition import Partition
from lexifleet.results.result import Result
from lexifleet.simulation.likelihood import Fit

# Jupyter looks for this method. It is attached here because `results` lies below `display`, and cannot import it.
Result._repr_html_ = _notebook.as_html  # type: ignore[attr-defined]

__version__ = "0.3.0"
__all__ = [
    "Estimate",
    "Fit",
    "InputError",
    "Instance",
    "Partition",
    "Result",
    "fit",
    "partition",
    "read",
    "replan",
    "simulate",
    "solve",
    "stock",
    "sweep",
]
