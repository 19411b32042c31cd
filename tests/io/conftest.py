import pytest

from tndp_abm import import_gtfs

from .feeds import DATE, write_zip


@pytest.fixture
def load(tmp_path):
    """Import a feed that is given as the texts of its files."""

    def run(files, **options):
        return import_gtfs(write_zip(tmp_path / "feed.zip", files), **{"date": DATE, **options})

    return run
