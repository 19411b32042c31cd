import pytest

from tests.io.feeds import DATE, STOPS, feed, write_zip
from tndp_abm import DemandFile, import_demand, import_gtfs


@pytest.fixture(scope="session")
def city(tmp_path_factory):
    """One route, both ways, through Alder, Birch, Cédar Sq. and Dogwood."""
    files = feed(stops=STOPS.replace("Cedar", "Cédar Sq."))
    return import_gtfs(write_zip(tmp_path_factory.mktemp("city") / "feed.zip", files), date=DATE)


@pytest.fixture
def saved(tmp_path):
    def write(content, name="od.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture
def read(city, saved):
    def run(content, start=None, end=None, aliases=None, **options):
        return import_demand(city, DemandFile(saved(content), **options), start=start, end=end, aliases=aliases)

    return run
