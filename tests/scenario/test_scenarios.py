import pandas as pd
import pytest

import tndp_abm as tndp
from tests.builders import scenario
from tndp_abm.core.units import parse_clock
from tndp_abm.network.lines import frequency_bounds


def assert_same_tables(one, other):
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table.reset_index(drop=True), other.tables[name].reset_index(drop=True))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("stop_id,name,x,y\r\n1,Côte,0.5,2\r\n", "utf-8-sig"),
        ("stop_id\tname\tx\ty\n1\tCôte\t0,5\t2\n", "utf-16"),
        ("sep=;\nStop ID;Name;X;Y;;\n1;Côte;0,5;2;;\n;;;;;\n", "cp1252"),
        ('Stops, 2024\n\ny, x, "name", stop_id\n2, 0.5, "Côte", 1 \n', "utf-8"),
    ],
)
def test_files_as_spreadsheets_save_them(tmp_path, text, encoding):
    scenario({"a": "11"}, {"11": 1}).save(tmp_path / "s")
    (tmp_path / "s/stops.csv").write_bytes(text.encode(encoding))
    stops = tndp.load_scenario(tmp_path / "s").stops
    assert stops[["stop_id", "name", "x", "y"]].values.tolist() == [["1", "Côte", 0.5, 2]]


@pytest.mark.parametrize(
    ("mark", "texts", "numbers"),
    [
        (",", ['"1,240"', "800"], [1240, 800]),
        (",", ["3 200", "1.250"], [3200, 1.25]),
        (";", ["1.240", "800"], [1240, 800]),
        (";", ["1,240", "2,5"], [1.24, 2.5]),
        ("\t", ["1,240", "1,200.5"], [1240, 1200.5]),
    ],
)
def test_numbers_as_spreadsheets_show_them(folder, mark, texts, numbers):
    rows = [("origin", "destination", "passengers"), ("1", "13", texts[0]), ("2", "13", texts[1])]
    (folder / "demand.csv").write_text("\n".join(map(mark.join, rows)))
    assert tndp.load_scenario(folder).demand["passengers"].tolist() == numbers


def test_times_without_a_colon_are_read_where_they_can_only_be_times():
    assert {parse_clock(text) for text in ("0730", "7.30", "07.30", "7h30", "7.30 am")} == {7.5 * 3600}
    for text in ("730", "7.5", "7.75", "0.25", "07300", "7.305"):
        with pytest.raises(ValueError, match="not a time of day"):
            parse_clock(text)


def test_an_ambiguous_number_is_not_guessed(folder):
    (folder / "demand.csv").write_text("origin;destination;passengers\n1;13;1.500\n")
    with pytest.raises(tndp.InputError, match=r"row 2, column passengers: '1\.500' could mean thousands or decimals"):
        tndp.load_scenario(folder)


def test_ids_stay_as_typed_through_a_result(tmp_path):
    ids = ["007", "7", "NA", "1.0", "=1+1", "'=x", "-3", 'a,"b"', "'s-Hertogenbosch"]
    city = scenario({"@home": {"stops": ids}}, {(ids[0], stop): 1 for stop in ids[1:]})
    result = tndp.assign(city, days=1)
    loaded = tndp.load_result(result.save(tmp_path / "result"))
    assert set(loaded.scenario.stops["stop_id"]) == set(loaded.loads["stop_id"]) == set(ids)
    assert set(loaded.passengers["destination"]) == set(ids[1:])
    assert "'@home,0,007,'=1+1," in (tmp_path / "result/legs.csv").read_text()


@pytest.mark.parametrize("name", ["one-line", "sioux-falls", "city"])
def test_new_writes_a_commented_copy(cli, name):
    assert name in cli("scenarios").out
    assert cli("new", "mine", "--from", name).code == 0
    copy, original = tndp.load_scenario("mine"), tndp.load_scenario(name)
    assert_same_tables(copy, original)
    assert copy.settings.model_dump(exclude={"city", "source"}) == original.settings.model_dump(
        exclude={"city", "source"}
    )
    assert "# walking speed" in (copy.folder / "scenario.toml").read_text()


def test_the_shipped_sioux_falls_has_its_sources_figures(real_data):
    source, shipped = tndp.load_scenario(real_data / "sioux-falls"), tndp.load_scenario("sioux-falls")
    assert_same_tables(source, shipped)
    assert source.settings == shipped.settings


def test_settings_that_are_left_out_are_the_papers(folder):
    (folder / "scenario.toml").write_text("format = 1\n[network]\nmax_legs = 6\nmax_detour_s = 1800\n")
    assert tndp.assign(folder, days=2).total_cost == tndp.assign("sioux-falls", days=2).total_cost


def test_a_rows_value_overrides_its_modes():
    network = tndp.Network(scenario({"1": "AB", "2": {"stops": "AB", "capacity": 7, "operating_cost": 0}}, {"AB": 1}))
    assert network.lines.capacity.tolist() == [50, 7]
    assert network.lines.operating_cost.tolist() == [10, 0]


def test_blank_bounds_admit_the_lines_own_figures():
    lines = {"1": "AB", "2": {"stops": "AB", "frequency": 30}, "3": {"stops": "AB", "max_frequency": 0.5}}
    assert [bounds.tolist() for bounds in frequency_bounds(scenario(lines, {"AB": 1}))] == [[1, 1, 0.5], [20, 30, 0.5]]


def test_check_says_who_cannot_be_served(cli):
    stops = [{"stop_id": stop, "nmae_of_mine": "x"} for stop in "ABC"]
    scenario({"1": "AB"}, {"AB": 5, "BA": 3, "AC": 2, "AA": 1}, stops=stops).save("s")
    outcome = cli("check", "s")
    assert outcome.code == 0
    assert "Unserved: 6 passengers" in outcome.out
    for reason in ("no path leads", "no line serves the destination", "are the same"):
        assert reason in outcome.out
    assert "nmae_of_mine" in outcome.err


def test_the_generated_city_follows_its_size():
    city = tndp.load_scenario("city", {"city.stops": 2000})
    assert (len(city.stops), len(city.lines), len(city.demand)) == (2000, 100, 50_000)
    assert city.demand["passengers"].sum() == 1_000_000


@pytest.mark.parametrize("stops", [9, 10, 13, 50])
def test_the_generated_city_serves_everyone(stops):
    assert tndp.check_scenario(tndp.load_scenario("city", {"city.stops": stops})).unserved.empty


@pytest.mark.parametrize(
    ("file", "row"),
    [("demand", "Total,,1600"), ("demand", "Total,Total,1600"), ("lines", "TOTAL:,,50"), ("line_stops", "Sum,,,,9")],
)
def test_a_total_row_is_set_aside(folder, file, row):
    with (folder / f"{file}.csv").open("a") as table:
        table.write(row + "\n")
    assert_same_tables(tndp.load_scenario(folder), tndp.load_scenario("sioux-falls"))


def test_a_stop_may_be_called_total():
    trips = {("A", "Total"): 1, ("Total", "Total"): 2}
    stops = {"stop_id": ["Total", "A"]}
    assert scenario({"1": {"stops": ["A", "Total"]}}, trips, stops=stops).demand["passengers"].sum() == 3


def test_a_table_of_format_2_is_saved_and_is_the_users_own_file_in_format_1(tmp_path):
    plain = scenario({"1": "AB"}, {"AB": 5})
    folder = plain.with_tables(counts=[{"stop_id": "A", "boardings": 7}]).save(tmp_path / "s")
    assert tndp.load_scenario(folder).tables["counts"]["boardings"].tolist() == [7]
    settings = folder / "scenario.toml"
    settings.write_text(settings.read_text().replace("format = 3", "format = 1"))
    assert tndp.load_scenario(folder).tables.keys() == plain.tables.keys()


def test_a_total_row_that_could_be_a_stop_is_named(folder, edit):
    edit("stops.csv", "24,4000,0", "24,4000,0\nTotal,188000,276000")
    with pytest.raises(tndp.InputError, match="row 26: this looks like a total row"):
        tndp.load_scenario(folder)


@pytest.mark.parametrize("text", ['"7:00"', '"07:00:00"', '"7:00 AM"', "07:00:00"])
def test_times_as_people_write_them(folder, edit, text):
    edit("scenario.toml", '"07:00"', text)
    assert tndp.load_scenario(folder).settings.time.first_departure == 7 * 3600
