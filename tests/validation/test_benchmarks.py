"""The benchmarks run and print their figures. How fast is not for a test to say."""

import re

import pytest


def figures(text, unit):
    return [float(number.replace(",", "")) for number in re.findall(rf"([\d,.]+) {unit}$", text, re.M)]


@pytest.mark.slow
def test_the_ratios_of_a_day_follow_from_its_times(cli):
    run = cli("bench", "day", "--quick")
    bare, agents, compiled = figures(run.out, "ms")
    assert figures(run.out, "x its time") == [pytest.approx(agents / bare, rel=0.02)]
    assert figures(run.out, "x faster") == [pytest.approx(bare / compiled, rel=0.02)]


def test_what_lacks_data_is_skipped_and_an_unknown_name_is_refused(cli):
    skipped, refused = cli("bench", "bart"), cli("bench", "day", "memroy")
    assert skipped.code == 0 and "needs --bart" in skipped.err
    assert refused.code == 2 and "Did you mean 'memory'?" in refused.err and refused.out == ""


@pytest.mark.evidence
def test_each_that_needs_no_data_or_browser_prints_a_figure(cli):
    names = ["start-up", "first-run", "search", "city", "memory", "sweep", "equilibrium", "growth"]
    sections = cli("bench", *names, "--quick").out.strip().split("\n\n")[1:]
    assert [section.split("\n")[0] for section in sections if figures(section, "(?:s|MB|x the peak|CPU s|x)")] == names
