"""Each public function and class says what it takes and gives, and shows an example."""

import inspect
import re

import pytest

import tndp_abm as tndp


def own_docstring(thing):
    """A class's may be split with its constructor's. An inherited one does not count."""
    parts = [thing.__doc__]
    if inspect.isclass(thing):
        parts.append(getattr(vars(thing).get("__init__"), "__doc__", None))
    return "\n".join(inspect.cleandoc(part) for part in parts if part)


def parameters(thing):
    if getattr(thing, "_is_protocol", False):
        return []
    if thing is tndp.Settings:  # its parameters are the settings, which test_pages.py finds in the manual
        return []
    try:
        found = inspect.signature(thing).parameters.values()
    except ValueError:  # the constructor is built in
        return []
    return [one.name for one in found if one.kind is not one.VAR_KEYWORD and not one.name.startswith("_")]


def faults(thing):
    docstring = own_docstring(thing)
    # "a, b: text" describes two parameters at once.
    described = re.findall(r"\w+", " ".join(re.findall(r"^ +([*\w, ]+):", docstring, re.M)))
    found = [f"says nothing of {name}" for name in parameters(thing) if name not in described]
    returns = inspect.isfunction(thing) and inspect.signature(thing).return_annotation not in (None, "None")
    if returns and "Returns:" not in docstring:
        found.append("does not say what it returns")
    if ">>> " not in docstring:
        found.append("has no example")
    return found


@pytest.mark.parametrize("name", [name for name in tndp.__all__ if name not in ("__version__", "plots")])
def test_a_public_docstring_is_whole(name):
    assert faults(getattr(tndp, name)) == []


def test_what_a_docstring_lacks_is_found():
    def add(first, second) -> int:
        """Args:
        first: a number.
        """

    assert {"says nothing of second", "does not say what it returns", "has no example"} <= set(faults(add))
