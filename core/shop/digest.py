"""The digest by which checkpoints and logs know their shop. Stored files rely on every step."""

import hashlib
import json

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.rules.release import Release
from flowshop.core.rules.setups import Setups
from flowshop.core.rules.table import find_rule
from flowshop.core.shop.shop import Shop, outline_of, scaled_of


def digest_of(instance: Shop) -> str:
    """Sixteen hexadecimal digits that change with any part of an instance but its own name."""
    digest = hashlib.sha256(json.dumps(_labels(instance)).encode())
    for field, array in _arrays(instance).items():
        if array is not None:
            digest.update(f"{field}{array.shape}".encode() + array.astype("<i8").tobytes())
    return digest.hexdigest()[:16]


def _labels(instance: Shop) -> list[object]:
    """What a shop lacks adds nothing, so that a new rule changes no earlier digest."""
    scaled = scaled_of(instance)
    labels: list[object] = [instance.jobs, instance.machines, instance.families, instance.buffer]
    if instance.order == "free":
        labels.append(scaled.stages)
    for rule in scaled.rules:
        if rule.format == 2:
            labels += rule.to_json(outline_of(instance)).values()
        elif rule.format > 2:
            labels.append(rule.to_json(outline_of(instance)))
    if instance.calendar:
        labels.append(instance.calendar)
    if instance.lines > 1:
        labels.append({"lines": instance.lines})
    if scaled.lacks_some_due_dates:
        labels.append(scaled.has_due.tolist())
    return [*labels, scaled.time_scale, scaled.weight_scale]


def _arrays(instance: Shop) -> dict[str, Array | None]:
    """The rules of format 1 are among these."""
    scaled = scaled_of(instance)
    release = find_rule(scaled.rules, Release)
    setups = find_rule(scaled.rules, Setups)
    return {
        "times": scaled.times,
        "visits": scaled.visits,
        "weights": scaled.weights,
        "release": None if release is None else release.times,
        "due": scaled.due,
        "setups": None if setups is None else setups.times,
        "family": np.arange(instance.n_jobs) if setups is None else setups.family,
        "unit_times": scaled.unit_times,
    }
