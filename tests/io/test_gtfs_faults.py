"""Feeds as they are found: each fault gives the clean feed's result, a listed loss, or a clear error."""

import struct
import zipfile

import pytest

from tndp_abm import InputError, export_gtfs, import_gtfs, load_scenario

from .feeds import DATE, FREQUENCIES, STATION_STOPS, STOPS, edited, every, feed, noted, stops_of, with_column, write_zip


def same_service(one, other):
    return all(one.tables[name].equals(other.tables[name]) for name in ("lines", "line_stops", "trips", "demand"))


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return import_gtfs(write_zip(tmp_path_factory.mktemp("clean") / "feed.zip", feed()), date=DATE)


SAVED_AS = {
    "repeated header": lambda text: text.replace("\n", "\n" + text.partition("\n")[0] + "\n", 2),
    "mark and CRLF": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace("48.", "48,"),
    "padded": lambda text: text.replace(",", " , "),
    "all quoted": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()),
    "title and empty rows": lambda text: "\nSpring timetable\n" + text.replace("\n", "\n\n,,\n"),
    "header case": lambda text: text.partition("\n")[0].replace("_", " ").title() + "\n" + text.partition("\n")[2],
    "rows backwards": lambda text: "\n".join([text.splitlines()[0], *text.splitlines()[:0:-1]]),
    "rows twice": lambda text: text + text.partition("\n")[2],
}


@pytest.mark.parametrize("change", SAVED_AS)
def test_every_file_may_be_saved_another_way(load, clean, change):
    scenario = load({name: SAVED_AS[change](text) for name, text in feed().items()})
    assert same_service(scenario, clean) and scenario.stops.equals(clean.stops)


def test_codes_may_be_written_with_a_point_as_pandas_does_in_a_column_with_blanks(load):
    def files(zero, one):
        stops = STATION_STOPS.replace(",1,\n", f",{one},\n").replace(",0,S", f",{zero},S")
        ways = f"from_stop_id,to_stop_id,is_bidirectional,traversal_time\nA,B,{one},90\n"
        trips = f"route_id,service_id,trip_id,direction_id\nred,week,t1,{one}\nred,week,t2,{zero}\n"
        return feed(("red", "ACE", [420]), ("red", "EDB", [440]), stops=stops, pathways=ways, trips=trips)

    plain, pointed = load(files("0", "1")), load(files("0.0", "1.0"))
    assert pointed.report["merged_stops"]["S"] == ["S", "A", "B"]
    assert same_service(pointed, plain) and pointed.transfers.equals(plain.transfers)


def test_a_headway_for_a_trip_that_is_not_defined_is_listed(load):
    scenario = load(feed(frequencies=FREQUENCIES + "T1,07:00:00,09:00:00,600\n"))
    assert noted(scenario, "dropped", "frequencies.txt whose trip is not defined") == ["T1"]


@pytest.mark.parametrize(
    ("encoding", "name", "headsign"), [("cp1252", "Älder Straße", "Möhre"), ("cp1251", "Площадь Мира", "\u04221")]
)
def test_a_windows_encoding_is_read_and_its_names_are_exported_whole(load, tmp_path, encoding, name, headsign):
    files = with_column(feed(stops=STOPS.replace("Alder", name)), "trips", "trip_headsign", lambda _: headsign)
    city = load({table: text.encode(encoding) for table, text in files.items()})
    assert city.stops["name"].iloc[0] == name
    with zipfile.ZipFile(export_gtfs(city.with_frequencies({"red": 6}), tmp_path / "new.zip")) as archive:
        assert archive.read("trips.txt").decode().count(headsign) == 24
        assert name.encode(encoding) in archive.read("stops.txt")  # which does not change


def test_a_member_may_be_larger_than_a_plain_zip_allows(tmp_path, monkeypatch):
    path = write_zip(tmp_path / "f.zip", feed(notes="x" * 100_000))
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 50_000)  # in place of 2 GiB
    with zipfile.ZipFile(export_gtfs(import_gtfs(path), tmp_path / "new.zip")) as archive:
        assert archive.read("notes.txt") == b"x" * 100_000


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ('"Birch', '"Birch'),
        ('Birch 6" gate', 'Birch 6" gate'),
        ('"Birch, 6" gate"', 'Birch, 6" gate'),
        ('"Birch ""Old"", north"', 'Birch "Old", north'),
        ('"Birch\nnorth"', "Birch north"),
    ],
)
def test_a_stray_quote_swallows_no_rows(load, clean, written, name):
    scenario = load(feed(stops=STOPS.replace("Birch", written).replace("Dogwood", 'Dogwood"')))
    assert scenario.stops["name"].tolist() == ["Alder", name, "Cedar", 'Dogwood"']
    assert same_service(scenario, clean)


def test_a_stop_id_na_stays_text(load, tmp_path):
    load(edited(edited(feed(), "stops", "A,", "NA,"), "stop_times", ",A,", ",NA,")).save(tmp_path / "city")
    assert stops_of(load_scenario(tmp_path / "city"), "red", 1)["stop_id"].tolist() == ["NA", "B", "C", "D"]


def test_ids_zero_padded_in_one_file_only(load):
    scenario = load(edited(edited(feed(), "stops", "B,", "007,"), "stop_times", ",B,", ",7,"))
    assert stops_of(scenario, "red")["stop_id"].tolist() == ["A", "007", "C", "D"]
    assert noted(scenario, "mended", "leading zeros") == ["7 -> 007"]


def test_ids_that_differ_only_in_zeros_stay_apart_where_both_exist(load):
    stops = STOPS.replace("A,", "7,").replace("B,", "07,")
    assert load(feed(("red", ["7", "07", "C"], [420]), stops=stops)).line_stops["stop_id"].tolist() == ["7", "07", "C"]


def test_duplicate_stop_ids(load, clean):
    scenario = load(feed(stops=STOPS + "B,102,Birch again,48.0101,11.0\n"))
    assert scenario.stops.equals(clean.stops) and noted(scenario, "dropped", "same stop_id") == ["B"]
    with pytest.raises(InputError, match=r"stops.txt, row 7, column stop_id: 'B' is listed twice"):
        load(feed(stops=STOPS + "B,102,Elsewhere,48.5,11.0\n"))


@pytest.mark.parametrize("text", ["", "\n", "from_stop_id,to_stop_id,transfer_type", "\ufeff"])
def test_empty_optional_files(load, clean, text):
    assert same_service(load(feed(transfers=text, frequencies=text, calendar_dates=text)), clean)


def test_a_headway_of_0(load):
    rows = "trip_id,start_time,end_time,headway_secs\nt1,07:00:00,09:00:00,0\nt2,07:00:00,09:00:00,900\n"
    scenario = load(feed(("red", "ABC", [420]), ("blue", "CE", [420]), frequencies=rows))
    assert scenario.frequencies == {"blue": 4}
    assert noted(scenario, "dropped", "headway of 0") == ["row 2, trip t1"]


@pytest.mark.parametrize(
    ("times", "reason"),
    [
        ([], "no stop times"),
        (["07:10:00"], "only one stop"),
        (["07:10:00", "07:10:00"], "no duration"),
        (["07:10:00", "07:20:00", "07:15:00"], "run backwards"),
    ],
)
def test_unusable_trips_are_dropped_and_listed(load, clean, times, reason):
    files = feed()
    files["trips"] += "red,week,bad\n"
    files["stop_times"] += "".join(f"bad,{time},{time},{'ABC'[i]},{i},,\n" for i, time in enumerate(times))
    scenario = load(files)
    assert same_service(scenario, clean) and noted(scenario, "dropped", reason) == ["bad"]


def test_a_clock_that_restarts_at_midnight_does_not_run_backwards(load):
    files = edited(feed(("red", "ABC", [23 * 60 + 54])), "stop_times", ",24:", ",00:")
    assert stops_of(load(files, start="23:00", end="24:00"), "red")["run_s"].tolist()[1:] == [240, 240]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (feed(routes=None), r"routes.txt is missing"),
        (feed(calendar=None), r"calendar.txt or calendar_dates.txt"),
        (feed(stop_times=None), r"no stop_times.txt"),
        (edited(feed(), "trips", "service_id", "service"), r"trips.txt, header row: the column service_id is missing"),
        (edited(feed(), "stops", "Birch", "Birch, north"), r"stops.txt, row 3: there are more values"),
        (edited(feed(), "stops", "48.02", "148.02"), r"stops.txt, row 4, column stop_lat"),
        (edited(feed(), "stop_times", "07:04:00", "soon"), r"stop_times.txt, row 3, column arrival_time"),
        (edited(feed(), "calendar", "20240329", "20240231"), r"calendar.txt, row 2, column end_date"),
        (feed(frequencies="trip_id,start_time,end_time,headway_secs\nt1,7:00,9:00,1.200"), "thousands or decimals"),
        (feed(stops=STOPS.lower()), r"not in stops.txt"),
        (feed(("red", "AB", every(30)), stops=b"\x00\x01\x02" * 9), r"stops.txt is not a table of text"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_errors_name_the_place(load, files, message):
    with pytest.raises(InputError, match=message):
        load(files)


def stating_size(path, size):
    """Make the directory of a zip state this unpacked size for its last member."""
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, size)
    path.write_bytes(data)
    return path


def test_a_zip_that_unpacks_past_the_limit_is_refused_before_it_is_read(cli, tmp_path):
    done = cli("import-gtfs", stating_size(write_zip(tmp_path / "f.zip", feed()), 3 * 10**9), "--out", "city")
    assert done.code == 2 and "the limit is 1,000 MB" in done.err
    with pytest.raises(InputError, match=r"unpacks to 2\.0 MB"):
        import_gtfs(write_zip(tmp_path / "f.zip", feed(shapes="0" * 2_000_000)), max_unpacked_mb=1)


def test_a_zip_that_understates_its_size_or_is_cut_short_is_refused(tmp_path):
    path = stating_size(write_zip(tmp_path / "f.zip", feed(transfers="\n" * 5_000_000)), 100)
    with pytest.raises(InputError, match=r"Cannot read .*transfers.txt"):
        import_gtfs(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="cut short"):
        import_gtfs(path)


def test_no_member_of_a_zip_reaches_the_disk(cli, tmp_path, monkeypatch):
    inner = tmp_path / "a" / "b"
    inner.mkdir(parents=True)
    monkeypatch.chdir(inner)
    with zipfile.ZipFile(write_zip(inner / "f.zip", feed()), "a") as archive:
        for name in ("../escaped.txt", "../../escaped.txt", str(tmp_path / "escaped.txt")):
            archive.writestr(zipfile.ZipInfo(name), "x")
    assert cli("import-gtfs", "f.zip", "--out", "city").code == 0
    assert not list(tmp_path.rglob("*.txt"))
