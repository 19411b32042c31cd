"""The copy of its feed that an import keeps: every file, in one flat zip, with a record of what was taken from it."""

import datetime
import hashlib
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import BaseModel

from tndp_abm.core.errors import InputError
from tndp_abm.core.units import format_clock
from tndp_abm.io.archives import DAMAGE, has_password, zipped
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.supply import Scope, Supply
from tndp_abm.io.imported import Notes
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.scenario import FEED_FILE

_RECORD = "tndp_import.json"


class Taken(BaseModel):
    """What an import took, so that an export can tell a trip that is gone from one that was never there."""

    date: datetime.date
    window: tuple[int, int]
    route_ids: list[str]
    merge_m: float


def packed(feed: Feed, taken: Taken) -> bytes:
    files = {name: feed.bytes_of(name) for name in _files(feed)}
    return zipped({**files, _RECORD: [taken.model_dump_json().encode()]})


def digest_of(feed: Feed) -> str:
    """Of its files' names and contents, however they are zipped."""
    digest = hashlib.sha256()
    for name in _files(feed):
        digest.update(name.encode(errors="replace"))
        for block in feed.bytes_of(name):
            digest.update(block)
    return digest.hexdigest()[:16]


@contextmanager
def open_kept(scenario: Scenario) -> Iterator[tuple[Feed, Taken]]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(scenario.feed))
        if has_password(archive):
            raise not_the_copy(scenario)
        taken = Taken.model_validate_json(archive.read(_RECORD))
        names = [name for name in archive.namelist() if name != _RECORD]
        feed = Feed(scenario.folder / FEED_FILE, names, archive.open, Notes())
    except (*DAMAGE, KeyError, ValueError):
        raise not_the_copy(scenario) from None
    with archive:
        yield feed, taken


def supply_as_imported(scenario: Scenario, feed: Feed, taken: Taken) -> Supply:
    """In an edited copy, or that of another import, an export would replace the wrong trips."""
    if scenario.settings.source.get("gtfs_digest") != digest_of(feed):
        raise not_the_copy(scenario)
    supply = Supply(feed, Scope(taken.date, taken.window, taken.merge_m, taken.route_ids))
    start, end = map(format_clock, supply.window)
    found = {"gtfs_date": taken.date.isoformat(), "window_from": start, "window_to": end}
    if any(scenario.settings.source.get(key, value) != value for key, value in found.items()):
        raise not_the_copy(scenario)
    return supply


def _files(feed: Feed) -> list[str]:
    return sorted(set(feed.members) - {_RECORD})


def not_the_copy(scenario: Scenario) -> InputError:
    return InputError(
        f"{scenario.folder / FEED_FILE} is not the copy that the import kept, or is damaged. "
        "Restore it, or import the feed again."
    )
