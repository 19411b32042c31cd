"""What the browser tests do to a page."""

import contextlib

import tndp_abm as tndp
from tndp_abm.validation.benchmarks._browser import running_app

#: For `served`: a search that finishes begins again, so on any machine it is still running when a test stops it.
ENDLESS_SEARCH = """
from tndp_abm.views.app import search

once = search.optimize

def until_stopped(*given, **named):
    while (result := once(*given, **named)).finished:
        pass
    return result

search.optimize = until_stopped
"""


@contextlib.contextmanager
def served(scenario, folder, *arguments, first=None, logs=None):
    """`first` is Python that the server runs before it starts. Its log must be empty, unless it `logs` some text."""
    program = first and folder / "serve.py"
    if program:
        program.write_text(f"{first}\nfrom tndp_abm.cli.main import main\nif __name__ == '__main__':\n    main()\n")
    with (folder / "log").open("w") as log, running_app(scenario, *arguments, log=log, program=program) as address:
        yield address
    logged = (folder / "log").read_text()
    assert logs in logged if logs else logged == ""


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.get_by_label(label, exact=True).press("Enter")


def on_screen(page, line_id, share):
    """The point that lies this share of the way along a line on the map."""
    return page.locator(f"path[data-line='{line_id}']").evaluate(
        """(path, share) => {
            const {x, y} = path.getPointAtLength(share * path.getTotalLength()).matrixTransform(path.getScreenCTM());
            return [x, y];
        }""",
        share,
    )


def total_cost(page):
    return page.locator("[data-figure=total_cost]")


def z(scenario, **arguments):
    return f"{tndp.assign(scenario, engine='compiled', **arguments).total_cost:,.0f}"
