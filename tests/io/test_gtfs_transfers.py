"""What an import makes of a feed's blocks, loops, transfers.txt and pathways.txt."""

import pytest

from .feeds import FREQUENCIES, STATION_STOPS, STOPS, TRANSFERS, edited, every, feed, noted, rules_of, with_blocks


def links(scenario):
    seated = scenario.transfers.query("rule == 'stay-seated'")
    return dict(zip(seated["from_trip"], seated["to_trip"], strict=True))


def walks(scenario):
    return scenario.walks.fillna(0)[["from_stop", "to_stop", "length_m", "walk_s", "two_way"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("onward", "minute", "block", "row", "stays"),
    [
        ("CE", 429, "b", "", True),
        ("CE", 444, "b", "", True),
        ("CE", 445, "b", "", False),  # a layover of over 15 minutes
        ("CE", 428, "b", "", False),  # it leaves before the first trip is in
        ("DE", 435, "b", "", False),  # from another place
        ("CE", 435, "c", "", False),
        ("CE", 435, "b", ",,5,,,,t1,t2", False),
        ("DE", 470, "", ",,4,,,,t1,t2", True),
        ("CE", 428, "", ",,4,,,,t1,t2", False),
    ],
)
def test_riders_stay_seated_where_the_vehicle_goes_on(load, onward, minute, block, row, stays):
    files = feed(("red", "ABC", [420]), ("blue", onward, [minute]), transfers=TRANSFERS + row)  # t1 ends at 07:09
    assert links(load(with_blocks(files, t1="b", t2=block))) == ({"t1": "t2"} if stays else {})


@pytest.mark.parametrize("stops", ["ABCEA", "ABCBA"])
def test_a_loop_goes_on_as_its_next_round_unless_its_blocks_say_otherwise(load, stops):
    files = feed(("ring", stops, [420, 430, 440, 450]))  # a round takes 19 minutes
    assert links(load(files)) == {"t1": "t3", "t2": "t4"}
    assert links(load(with_blocks(files, t1="x", t2="y", t3="z", t4="x"))) == {"t1": "t4"}
    repeated = feed(("ring", stops, [0]), frequencies=FREQUENCIES + "t1,07:00:00,07:40:00,600")
    assert links(load(repeated)) == {"t1@07:00:00": "t1@07:20:00", "t1@07:10:00": "t1@07:30:00"}
    assert links(load(repeated | {"transfers": TRANSFERS + ",,5,,,,t1,t1"})) == {}


def test_a_block_goes_on_past_midnight_but_not_as_another_mode(load):
    files = with_blocks(feed(("red", "ABC", [23 * 60 + 55]), ("blue", "CE", [10])), t1="b", t2="b")
    assert links(load(files, start="00:00", end="01:00")) == {"t1": "t2"}
    assert links(load(edited(files, "routes", "BLUE,3", "BLUE,0"), start="00:00", end="01:00")) == {}


def test_the_second_half_of_a_train_that_splits_is_a_timed_transfer(load):
    rows = ",,4,,,,t1,t2\n,,4,,,,t1,t3\n"
    scenario = load(feed(("red", "ABC", [420]), ("x", "CD", [430]), ("y", "CE", [430]), transfers=TRANSFERS + rows))
    assert rules_of(scenario) == ["C C stay-seated from_trip=t1 to_trip=t2", "C C timed from_trip=t1 to_trip=t3"]
    assert noted(scenario, "mended", "split") == ["t1 -> t3"]


def test_rules_hold_inside_one_stop_and_for_named_routes_and_trips(load):
    rows = "B,B,2,120\nB,B,3,,red,blue\nB,B,1,,red,,t1,t3\nB,B,0,,blue\nC,C,0\nB,B,3,,,,t1,t4\nB,Z,3\n"
    runs = ("red", "ABC", [420, 440]), ("blue", "BE", [425, 1200])
    scenario = load(feed(*runs, transfers=TRANSFERS + rows))
    assert rules_of(scenario) == [
        "B B allowed from_route=blue",
        "B B banned from_route=red to_route=blue",
        "B B minimum 120",
        "B B timed from_trip=t1 to_trip=t3",
    ]
    assert noted(scenario, "dropped", "transfers.txt") == ["8"]


def test_a_rule_for_a_repeated_or_duplicate_trip_holds_for_its_runs(load):
    files = feed(("red", "ABC", [0]), ("blue", "BE", [440, 440]), frequencies=FREQUENCIES + "t1,07:00:00,07:20:00,600")
    assert rules_of(load(files | {"transfers": TRANSFERS + "B,B,3,,,,t1,t3"})) == [
        "B B banned from_trip=t1@07:00:00 to_trip=t2",
        "B B banned from_trip=t1@07:10:00 to_trip=t2",
    ]


def test_a_stations_rule_holds_for_its_platforms_and_a_platforms_for_it_alone(load):
    rows = "S,S,2,240\nA,B,2,60\nC,D,3\n"
    scenario = load(feed(("red", "ACE", [420]), ("red", "EDB", [440]), stops=STATION_STOPS, transfers=TRANSFERS + rows))
    assert rules_of(scenario) == [
        "C C banned from_platform=C to_platform=D",
        "S S minimum 240",
        "S S minimum 60 from_platform=A to_platform=B",
    ]


def test_pathways_time_a_change_between_platforms_where_transfers_txt_does_not(load):
    stops = STATION_STOPS + "H,Hall,,,3,S\nB1,Front,,,4,B\n"
    ways = "from_stop_id,to_stop_id,is_bidirectional,traversal_time,length\nA,H,1,90,\nH,B1,1,,140\nB,A,0,45,\n"
    files = feed(("red", "ACE", [420]), ("red", "EDB", [440]), stops=stops, pathways=ways)
    assert rules_of(load(files)) == [
        "S S minimum 190 from_platform=A to_platform=B",
        "S S minimum 45 from_platform=B to_platform=A",
    ]
    assert rules_of(load(files | {"transfers": TRANSFERS + "S,S,2,100"})) == ["S S minimum 100"]


@pytest.mark.parametrize(
    ("pathway", "row", "rules"),
    [
        ("A,B,,-40", "", ["S S minimum 24 from_platform=A to_platform=B"]),
        ("A,B,,", "", ["S S minimum 79 from_platform=A to_platform=B"]),  # 111 m in a straight line
        ("A,B,240,", "A,B,0,30", ["S S minimum 240 from_platform=A to_platform=B"]),
        ("A,E,500,", "", ["S E minimum 500 from_platform=A"]),
        ("S,C,500,", "", [f"S C minimum 500 from_platform={start} to_platform=C" for start in "AB"]),
        (
            "A,B,240,",
            "S,S,0,,red,red",
            [
                "S S allowed from_route=red to_route=red",
                "S S minimum 240 from_platform=A to_platform=B",
                "S S minimum 240 from_route=red to_route=red from_platform=A to_platform=B",
            ],
        ),
    ],
)
def test_a_pathways_time_holds_wherever_it_leads_and_whatever_is_recommended(load, pathway, row, rules):
    files = {"pathways": "from_stop_id,to_stop_id,traversal_time,stair_count\n" + pathway, "transfers": TRANSFERS + row}
    assert rules_of(load(feed(("red", "ACE", [420]), ("red", "EDB", [440]), stops=STATION_STOPS, **files))) == rules


def test_walks_come_from_distance_and_fit_the_feeds_times(load):
    runs = ("red", "ABCD", every(30)), ("blue", "EFG", every(30))
    stops = STOPS + "F,,Fir,48.011,11.0\nG,,Gum,48.031,11.0\n"
    rows = "C,E,2,600\nG,D,3\nB,F,2,900\nF,B,3,,blue,red\nA,E,1\n"
    scenario = load(feed(*runs, stops=stops, transfers=TRANSFERS + rows))
    assert walks(scenario) == [
        ["A", "E", 3478, 0, False],
        ["B", "F", 145, 0, True],
        ["C", "E", 0, 600 - 43, False],  # the way from one platform and to the other takes the rest
        ["D", "G", 145, 0, False],
    ]
    assert rules_of(scenario) == [
        "A E timed",
        "B F minimum 900",
        "C E minimum 600",
        "F B banned from_route=blue to_route=red",
        "G D banned",
    ]
