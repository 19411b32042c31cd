import pytest

from tndp_abm import InputError, import_benchmark, load_scenario
from tndp_abm.validation.route_scores import mean_travel_minutes

# 1 - 2 - 3 - 4 in a row, and a slow link from 1 to 4.
FILES = {
    "nodes": "id,lat,lon,terminal\n1,0,0,1\n2,0,1,1\n3,0,2,1\n4,1,2,1\n",
    "links": "from,to,travel_time\n1,2,2\n2,1,2\n2,3,3\n3,2,3\n3,4,4\n4,3,4\n1,4,20\n4,1,20\n",
    "demand": "from,to,demand\n1,3,30\n4,1,10\n",
}
SETS = "One line\n1\n1-2-3-4\n\nWith a change\n3\n1-2-3\n3-4\n1-4\n"
WITH_A_CHANGE = (30 * 5 + 10 * (4 + 5 + 5)) / 40


@pytest.fixture
def row(tmp_path):
    (tmp_path / "row").mkdir()
    for kind, text in FILES.items():
        (tmp_path / "row" / f"row_{kind}.txt").write_text(text, newline="\r\n")
    return tmp_path / "row"


def routes(folder, text):
    (folder / "routes.txt").write_text(text)
    return folder / "routes.txt"


@pytest.mark.parametrize(
    ("text", "chosen", "minutes"),
    [
        (SETS, None, (30 * 5 + 10 * 9) / 40),
        (SETS, "with a change", WITH_A_CHANGE),
        (SETS, 2, WITH_A_CHANGE),
        ("0 1 2\n2 3\n", None, WITH_A_CHANGE),
        (",f_1_ATT,f_2_TRT,Routes\n0,7.25,9,0-1-2*2-3*\n", None, WITH_A_CHANGE),
    ],
    ids=range(5),
)
def test_the_score_is_time_on_board_plus_five_minutes_a_transfer(row, text, chosen, minutes):
    scenario = import_benchmark(row, routes(row, text), route_set=chosen)
    assert mean_travel_minutes(scenario) == (pytest.approx(minutes), 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1-2-4\n", "route 1 runs from 2 to 4"),
        ("Short\n2\n1-2-3\n", "says 2 routes, but lists 1"),
        ("1-2-3\n3-4-x\n", "row 2"),
        ("nothing\n", "holds no routes"),
    ],
)
def test_bad_routes_are_named(row, text, message):
    with pytest.raises(InputError, match=message):
        import_benchmark(row, routes(row, text))


def test_the_commands(cli, row):
    done = cli("import-benchmark", row, "--routes", routes(row, SETS), "--out", "city")
    assert done.code == 0 and "first of 2" in done.out
    assert load_scenario("city").demand["passengers"].sum() == 40
    for published, code in [(7.25, 0), (7.252, 1)]:
        done = cli("score-routes", row, "--routes", routes(row, f"f_1_ATT,Routes\n{published},0-1-2*2-3*\n"))
        assert done.code == code and f"{1 - code} of 1 published scores agree" in done.out
