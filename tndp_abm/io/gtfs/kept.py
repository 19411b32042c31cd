"""The copy of its feed that an import keeps: every file, in one flat zip, with a record of what was taken from it."""

import datetime
import hashlib
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import BaseModel, ValidationError

from tndp_abm.core.errors import InputError
from tndp_abm.io.archives import DAMAGE, new_member
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.supply import RouteFilters, Supply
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

    def supply(self, feed: Feed) -> Supply:
        return Supply(feed, self.date, self.window, RouteFilters(self.route_ids, (), ()), self.merge_m)


def packed(feed: Feed, taken: Taken) -> tuple[bytes, str]:
    """The zip, and a digest of the feed's files."""
    digest = hashlib.sha256()
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name in sorted(set(feed.members) - {_RECORD}):
            digest.update(name.encode(errors="replace"))
            with archive.open(new_member(name), "w") as copy:
                for block in feed.bytes_of(name):
                    digest.update(block)
                    copy.write(block)
        archive.writestr(new_member(_RECORD), taken.model_dump_json())
    return data.getvalue(), digest.hexdigest()[:16]


@contextmanager
def open_kept(scenario: Scenario) -> Iterator[tuple[Feed, Taken]]:
    path = scenario.folder / FEED_FILE
    try:
        archive = zipfile.ZipFile(io.BytesIO(scenario.feed))
        taken = Taken.model_validate_json(archive.read(_RECORD))
    except (*DAMAGE, KeyError, ValueError, ValidationError):
        raise InputError(
            f"{path} is not the copy that the import kept, or is damaged. Restore it, or import the feed again."
        ) from None
    with archive:
        yield Feed(Path(path), [name for name in archive.namelist() if name != _RECORD], archive.open, Notes()), taken
