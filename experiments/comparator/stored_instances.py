"""A campaign's instances in its log, from which bounds can be proved later."""

import re
from collections.abc import Iterator, Sequence

from flowshop.core.errors import InputError
from flowshop.core.rules.buffer import BUFFERS
from flowshop.core.shop.shop import Shop
from flowshop.experiments.comparator.fingerprints import digest
from flowshop.experiments.comparator.log import Log
from flowshop.experiments.comparator.runs import Row
from flowshop.instances.json_format import instance_from
from flowshop.instances.sets.generator import generate
from flowshop.instances.sets.taillard import seeds, taillard


def content_of(instance: Shop) -> str:
    """The digest by which a log knows an instance."""
    return digest(instance.to_dict())


def documents_to_store(instances: Sequence[Shop], log: Log) -> dict[str, Row]:
    """By content, the instances that are neither in the log yet nor known by their names."""
    stored = _documents(log)
    by_content = {content_of(instance): instance for instance in instances}
    return {
        content: instance.to_dict()
        for content, instance in by_content.items()
        if content not in stored and instance not in _known_as(instance.name)
    }


def stored_instance(name: str, content: str, log: Log) -> Shop | None:
    """The instance with that content, if the log or its name gives it."""
    if (document := _documents(log).get(content)) is not None:
        return instance_from(document, name)
    return next((known for known in _known_as(name) if content_of(known) == content), None)


def _documents(log: Log) -> dict[str, Row]:
    stores = (campaign.get("instance_data", {}) for campaign in log.campaigns)
    return {content: document for store in stores for content, document in store.items()}


def _known_as(name: str) -> Iterator[Shop]:
    """What a name may stand for: a benchmark, or a generated shop with times alone."""
    if name in seeds():
        plain = taillard(name)
        yield plain
        yield from (plain.replace(buffer=buffer) for buffer in BUFFERS[1:])
    elif match := re.fullmatch(r"(\d{1,9})x(\d{1,9})(?:x(\d{1,9}))?-(\d{1,18})", name):
        jobs, machines, levels, seed = map(int, match.groups("1"))
        try:
            yield generate(jobs, machines, levels=levels, seed=seed)
        except InputError:
            return
