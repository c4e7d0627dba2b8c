"""How far each component's life may be off. Its cv is its standard deviation over its mean."""

from collections import defaultdict
from statistics import fmean

import numpy as np

from lexifleet.model.arrays import Floats
from lexifleet.model.instance import Instance
from lexifleet.model.per_kind import of_kind
from lexifleet.model.settings import Settings


def usual_cvs(instance: Instance, settings: Settings) -> dict[str, float | None]:
    """By kind, for a component with no cv of its own: the option's, or else the mean of those that have one."""
    own = defaultdict(list)
    for kind, cv in zip(instance.kinds, instance.site.cvs, strict=False):
        if cv is not None:
            own[kind].append(cv)
    usual: dict[str, float | None] = {}
    for kind in instance.site.slot_kinds or [""]:
        given = of_kind(settings.cv, kind)
        usual[kind] = float(given) if given is not None else fmean(own[kind]) if own[kind] else None
    return usual


def cvs_of(instance: Instance, settings: Settings, new_kind: str = "") -> Floats:
    """By component, and then for a new one of this kind."""
    usual = usual_cvs(instance, settings)
    cvs = np.array([usual.get(kind) or 0.0 for kind in [*instance.kinds, new_kind]])
    for component, cv in enumerate(instance.site.cvs):
        if cv is not None:
            cvs[component] = cv
    return cvs


def is_uncertain(instance: Instance, settings: Settings) -> bool:
    return bool(instance.site.cvs) and (any(instance.site.cvs) or any(usual_cvs(instance, settings).values()))
