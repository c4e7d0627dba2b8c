"""Fitting a distribution to past lives by maximum likelihood. A life that has not ended yet is right-censored.

The logarithm of a life is a location plus a spread times a standard variate. In location / spread and 1 / spread the
log-likelihood is concave, so Newton's method finds its maximum.

>>> [(one.distribution, round(one.cv, 2)) for one in fits([870, 1010, 1100, 1180, 1240], running=[900, 1200])]
[('weibull', 0.12), ('lognormal', 0.14)]
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lexifleet.model.arrays import Array, Floats
from lexifleet.model.errors import InputError
from lexifleet.simulation.distributions import cv_of, scale_of

_Z = 1.96
_WIDEST = 20.0  # Spread. Past that a cv outgrows a double.


@dataclass(frozen=True)
class Fit:
    """One distribution, fitted to one kind of part's past lives. `cv_low` to `cv_high` is a 95% interval."""

    kind: str | None
    failed: int
    running: int
    distribution: str
    mean: float
    cv: float
    cv_low: float
    cv_high: float
    log_likelihood: float  # The higher fits better.


class _Terms(NamedTuple):
    """For each variate: the log of its density or, if it is censored, of its chance of being passed."""

    values: Array
    slopes: Array
    curvatures: Array


def _normal(z: Floats, is_running: Array) -> _Terms:
    log_density = -z * z / 2 - math.log(2 * math.pi) / 2
    log_tail = np.log(np.array([math.erfc(one / math.sqrt(2)) for one in z.tolist()]) / 2)
    log_tail = np.where(z > 30, log_density - np.log(np.abs(z)), log_tail)
    hazard = np.exp(log_density - log_tail)
    return _Terms(
        np.where(is_running, log_tail, log_density),
        np.where(is_running, -hazard, -z),
        np.where(is_running, hazard * (z - hazard), -1),
    )


def _smallest_extreme(z: Floats, is_running: Array) -> _Terms:
    hazard = np.exp(z)
    return _Terms(np.where(is_running, 0, z) - hazard, ~is_running - hazard, -hazard)


_VARIATES = {"lognormal": _normal, "weibull": _smallest_extreme}


def fits(failed: Sequence[float], running: Sequence[float] = (), kind: str | None = None) -> list[Fit]:
    """The better one first."""
    if 0 in failed:
        raise InputError("a life of 0 fits neither distribution; --where can leave such rows out")
    logs = np.log([*failed, *filter(None, running)])
    if len(set(logs[: len(failed)].tolist())) < 2:
        raise InputError("it takes at least two different lives that have ended")
    is_running = np.arange(len(logs)) >= len(failed)
    centre = logs.mean()
    unit = logs.std()
    found = []
    for distribution, terms in _VARIATES.items():
        with np.errstate(all="ignore"):
            (shift, precision), value, hessian = _maximum(terms, (logs - centre) / unit, is_running)
        spread = unit / precision
        factor = math.exp(_Z * math.sqrt(-np.linalg.inv(hessian)[1, 1]) / precision)
        if spread > _WIDEST or (location := centre + shift * spread) > 400:
            raise InputError("these lives are too far apart to fit a distribution")
        mean = math.exp(location) / scale_of(distribution, spread)
        cvs = (cv_of(distribution, min(one, _WIDEST)) for one in (spread, spread / factor, spread * factor))
        log_likelihood = value - len(failed) * math.log(unit) - logs[~is_running].sum()
        found.append(Fit(kind, len(failed), len(running), distribution, *map(_short, (mean, *cvs, log_likelihood))))
    return sorted(found, key=lambda one: -one.log_likelihood)


def _short(number: float) -> float:
    return float(f"{number:.7g}")


def _maximum(terms: Callable[[Floats, Array], _Terms], logs: Floats, is_running: Array) -> tuple[Array, float, Array]:
    """The two parameters, the log-likelihood, and its Hessian."""
    failures = int((~is_running).sum())
    design = np.column_stack([np.full(len(logs), -1.0), logs])

    def at(point: Array) -> tuple[float, Array, Array]:
        values, slopes, curvatures = terms(design @ point, is_running)
        precision = point[1]
        gradient = slopes @ design + [0, failures / precision]
        hessian = design.T * curvatures @ design - np.diag([0, failures / precision**2])
        return float(values.sum() + failures * np.log(precision)), gradient, hessian

    point = np.array([0, 1 / np.abs(logs).max()])
    value, gradient, hessian = at(point)
    for _ in range(200):
        step = np.linalg.lstsq(hessian, -gradient)[0]
        while np.abs(step).max() > 1e-10 and not at(point + step)[0] >= value:
            step /= 2
        if np.abs(step).max() <= 1e-10:
            break
        point += step
        value, gradient, hessian = at(point)
    return point, value, hessian
