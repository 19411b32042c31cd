import pytest

from tndp_abm.validation.studies.three_lines import three_lines


@pytest.fixture(scope="session")
def buses():
    """Lines express, feeder and local at 4 an hour, with cycles of 38 2/3, 30 2/3 and 57 minutes. Runs are short."""
    effort = {"days": 3, "runs_per_line": 15, "replications": 3, "fresh_seeds": 4}
    return three_lines().with_settings({"search": effort})
