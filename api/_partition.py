"""The batch analysis as one call."""

from typing import Unpack

from msgspec.structs import replace

from ._events import Events, decode, to_archive
from ._options import Options, model_settings, python_wording, read_settings, threads_of
from .connectors.records import Decoded
from .detector.threads import limited_to
from .stream.batch.hierarchy import Partition, analyse
from .stream.events import EventBatch


def partition(events: Events, **options: Unpack[Options]) -> list[Partition]:
    """Find the groups that acted differently for a while, in a table or in dictionaries.

    Returns them key by key, the strongest first, and none for a homogeneous stream. A `parent` is
    an index into this list. Bad rows are left out with a warning in the log. Raises `InputError`
    if a column is missing or no row can be read.
    """
    with python_wording(), limited_to(threads_of(options)):
        settings = model_settings(options)
        hierarchies = analyse(_usable(decode(events, read_settings(options))), settings)
    found: list[Partition] = []
    for hierarchy in hierarchies:
        offset = len(found)
        for each in hierarchy.partitions:
            found.append(
                each if each.parent is None else replace(each, parent=each.parent + offset)
            )
    return found


def _usable(decoded: Decoded) -> EventBatch:
    if (archive := to_archive(decoded)) is None:
        return decoded.batch
    with archive:
        return EventBatch.concatenate(list(archive.batches()))
