import re
from html.parser import HTMLParser

import pytest

import tndp_abm as tndp
from tests.views.conftest import MATHS, SCRIPT, corridor, many_lines
from tndp_abm.results import words
from tndp_abm.results.words import answer
from tndp_abm.results.words.unlike import comparison_headline
from tndp_abm.views.report import board, side_by_side, single


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.source = file.read_text(encoding="utf-8")
        self.feed(self.source)
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.fixture(scope="module")
def report(searched, tmp_path_factory):
    return Page(tndp.write_report(searched, tmp_path_factory.mktemp("report") / "report.html"))


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing takes most of a report's time, and some tests are about its words alone."""
    for module in (single, side_by_side, board):
        monkeypatch.setattr(module, "svg", lambda plot, *_, **__: plot.__name__)


def test_it_leads_with_what_to_change_and_what_that_saves(report, searched):
    before = searched.summary["baseline"]
    fresh = searched.summary["fresh"]
    saving = fresh["saving"]["mean"]
    opening = report.text[: report.text.index("The figures")]
    assert f"total cost falls by {saving:,.0f} ({saving / fresh['baseline_total_cost']['mean']:.1%})" in opening
    assert f"the operator saves {before['operating_cost'] - searched.operating_cost:,.0f}" in opening
    parts = ["Line $M_2$", "from every 30 minutes to every 60", "total cost falls", "Service hours", "Minutes a trip"]
    parts += ["Left behind", "Who gains and who loses", "What was assumed", "a third higher", "New timetables"]
    places = [opening.index(part, opening.index("Run ")) for part in parts]
    assert places == sorted(places)
    assert all(sentence in opening for sentence in [*words.findings(searched), *searched.warnings])


def test_it_has_every_figure_and_table(report, searched):
    titles = ["Passengers on each link", "Line L to Quay & Co", "Departures", "Cost by departure interval"]
    titles += ["Denied boardings by stop and time", "Convergence", "The search", "learning.kappa"]
    assert {*titles, *words.extra_tables(searched)} <= set(report.texts)


def test_it_needs_no_other_file_and_runs_no_script(report):
    assert all(link.startswith(("#", "data:")) for link in report.links)
    assert not re.search(r"url\((?!#)|@import", report.source)
    assert "script" not in report.tags
    assert {SCRIPT, MATHS, "Corridor <b>"} <= set(report.texts)


def test_a_report_of_everyone_unserved(tmp_path):
    scenario = corridor(demand={"origin": ["c"], "destination": "a", "passengers": 5})
    page = Page(tndp.write_report(tndp.assign(scenario, engine="compiled"), tmp_path / "r.html"))
    assert "No passenger can make their trip" in page.text
    assert "settled" not in page.text


@pytest.mark.slow
def test_a_report_of_one_day_with_some_stranded(tmp_path):
    result = tndp.assign(corridor(capacity=1, passengers=300), engine="compiled", days=1)
    page = Page(tndp.write_report(result, tmp_path / "r.html"))
    assert "Stranded: " in page.text
    assert "1 day of learning" in page.text
    assert not re.search(r"\bnan\b", page.text)


def test_an_unfinished_search_of_fifty_lines_says_so_and_lists_only_the_largest_changes(tmp_path, no_plots):
    def stop(progress):
        if progress.stage == "designs" and progress.done == 24:
            raise tndp.StopSearch

    result = tndp.optimize(many_lines(), engine="compiled", on_progress=stop)
    page = Page(tndp.write_report(result, tmp_path / "r.html"))
    changed = sum(frequency != 4 for frequency in result.frequencies.values())
    assert "Unfinished search" in page.texts
    assert page.text[: page.text.index("Vehicles")].count("Less often") == 8
    assert page.texts.count("Less often") == changed
    assert f"has {changed - 8} more" in page.text
    assert page.text.count("load_profile") == 6


def test_a_search_that_changes_nothing_says_so():
    result = tndp.optimize(corridor(), engine="compiled", method=lambda objective, space: space.start)
    assert answer.headline(result).startswith("Keep today's frequencies")


def test_the_command_reports_a_folder_and_compares_several(cli, assigned, searched, tmp_path, no_plots):
    assigned.save("today")
    searched.save("plan")
    assert cli("report", "today").code == 0
    assert f"costs passengers {assigned.user_cost:,.0f}" in Page(tmp_path / "today" / "report.html").text
    assert cli("report", "today", "plan").out == "Report: comparison.html\n"
    text = Page(tmp_path / "comparison.html").text
    assert f"“plan” has the lowest total cost, {searched.total_cost:,.0f}" in text
    assert "learned differently (4 days by ce; 5 days by ce)" in text
    assert "different demand" not in text


@pytest.mark.slow
def test_a_comparison_of_unlike_demand_warns_and_shows_what_differs(assigned, tmp_path):
    busier = tndp.assign(corridor(settings={"demand.scale": 2}), engine="compiled")
    page = Page(tndp.write_report([assigned, busier], tmp_path / "r.html"))
    assert "different demand" in page.text
    assert {"1. Corridor <b>", "2. Corridor <b>", "demand.scale"} <= set(page.texts)
    assert "learning.kappa" not in page.texts


@pytest.mark.parametrize(
    ("unlike", "warning"),
    [
        ({"days": 20}, "how passengers learned"),
        ({"learner": "msa"}, "how passengers learned"),
        ({"seed": 2}, "their seeds"),
        ({"settings": {"time.interval_s": 600}}, "how the day was simulated"),
        ({"settings": {"costs.late_per_hour": 1}}, "cost rates"),
        ({"frequencies": 12}, None),
    ],
)
def test_the_headline_is_a_warning_where_more_than_the_service_differs(assigned, unlike, warning):
    headline = comparison_headline({"A": assigned, "B": tndp.assign(corridor(), engine="compiled", **unlike)})
    assert headline.startswith("These results are not like for like") == bool(warning)
    assert ("% below" in headline.replace(")", "")) == (warning is None)
    assert warning is None or warning in headline


def test_bad_arguments_lose_nothing(cli, assigned):
    summary = assigned.save("today") / "summary.json"
    before = summary.read_bytes()
    refused = cli("report", "today", "--out", summary)
    assert (refused.code, summary.read_bytes()) == (2, before)
    assert "not a result folder" in cli("report", "nowhere").err
    with pytest.raises(tndp.InputError, match="no result"):
        tndp.write_report([], "r.html")


@pytest.mark.slow
def test_a_robust_search_leads_with_its_fresh_seeds_and_a_frontier_is_drawn(tmp_path, no_plots, ax):
    scenario = corridor(settings={"search.fresh_seeds": 3, "search.days": 1, "search.step": 1})
    robust = tndp.optimize(scenario, engine="compiled", method="robust")
    saving = robust.summary["fresh"]["saving"]["mean"]
    assert f"Averaged over 3 fresh seeds, total cost falls by {saving:,.0f}" in answer.headline(robust)
    result = tndp.frontier(scenario, engine="compiled", method="hooke-jeeves")
    assert "frontier" in Page(tndp.write_report(result, tmp_path / "r.html")).texts
    assert list(tndp.plots.frontier(result, ax=ax).lines[0].get_xdata()) == list(result.table("frontier")["budget"])
