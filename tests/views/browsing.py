"""What the browser tests do to a page."""

import base64
import contextlib
import json

import tndp_abm as tndp
from tndp_abm.validation.benchmarks._browser import running_app

LAPTOP, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 844}


@contextlib.contextmanager
def served(scenario, folder, *, first):
    """`first` is Python that the server runs before it starts. It may log no error but one that `first` causes."""
    program = folder / "serve.py"
    program.write_text(f"{first}\nfrom tndp_abm.cli.main import main\nif __name__ == '__main__':\n    main()\n")
    with (folder / "log").open("w") as log, running_app(scenario, log=log, program=program) as address:
        yield address
    logged = (folder / "log").read_text().split("The live page met an error:")
    assert logged[0] == "" and all(error.endswith("ZeroDivisionError: division by zero\n\n") for error in logged[1:])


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


def link_to(scenario="Corridor <b>", **state):
    return base64.urlsafe_b64encode(json.dumps({"scenario": scenario, **state}).encode()).decode()


def total_cost(page):
    return page.locator("[data-figure=total_cost]")


def z(scenario, **arguments):
    return f"{tndp.assign(scenario, engine='compiled', **arguments).total_cost:,.0f}"
