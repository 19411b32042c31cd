"""Every numeric setting is taken just inside its bounds and refused just outside. New ones are found by themselves."""

import math
import typing

import pytest
from pydantic import BaseModel, ValidationError

import tndp_abm as tndp
from tndp_abm.scenario.section import Section

KINDS = {"ge": -1, "gt": -1, "le": 1, "lt": 1}  # the way out


def parts_of(annotation):
    """A type, and all that it is made of: members of unions and containers, and the marks of `Annotated`."""
    yield annotation
    for part in [*typing.get_args(annotation), *getattr(annotation, "metadata", [])]:
        yield from parts_of(part)


def sections(section=tndp.Settings):
    yield section
    for field in section.model_fields.values():
        for part in parts_of(field.annotation):
            if typing.get_origin(part) is None and isinstance(part, type) and issubclass(part, BaseModel):
                yield from sections(part)


def bounds():
    """The tightest declared bound at each end of each setting, from its type or its own."""
    for section in sections():
        for name, field in section.model_fields.items():
            parts = [*parts_of(field.annotation), *field.metadata]
            declared = [(kind, getattr(part, kind)) for part in parts for kind in KINDS if hasattr(part, kind)]
            declared += section.own_bounds(name).items()
            is_list = any(typing.get_origin(part) is list for part in parts)
            for way in (-1, 1):
                at_end = [(way * bound, kind.endswith("e"), bound) for kind, bound in declared if KINDS[kind] == way]
                if at_end:
                    _, inclusive, bound = min(at_end)
                    edge = (bound, way, inclusive, int in parts, is_list)
                    yield pytest.param(section, name, *edge, id=f"{section.__name__}.{name}-{bound:g}")


def refuses(section, name, value):
    """Whether this value is refused for itself, and not for how it fits with another setting."""
    try:
        section.model_validate({name: value})
    except ValidationError as error:
        return any(problem["loc"][:1] == (name,) for problem in error.errors())
    return False


@pytest.mark.parametrize(("section", "name", "bound", "way", "inclusive", "whole", "is_list"), list(bounds()))
def test_a_bound_holds(section, name, bound, way, inclusive, whole, is_list):
    def next_to_it(way):
        return bound + way if whole else math.nextafter(bound, way * math.inf)

    inside = bound if inclusive else next_to_it(-way)
    outside = next_to_it(way) if inclusive else bound
    assert not refuses(section, name, [inside] if is_list else inside)
    assert refuses(section, name, [outside] if is_list else outside)
    assert refuses(section, name, [math.nan] if is_list else math.nan)


def test_the_walk_reaches_every_section():
    product = {section for section in Section.__subclasses__() if section.__module__.startswith("tndp_abm")}
    assert set(sections()) == product


@pytest.mark.parametrize(
    ("scenario", "change", "bounds"),
    [
        ("one-line", "search.fresh_seeds=1", "at least 2 and at most 1,000"),
        ("one-line", "search.frontier_budgets=1000000000", "at least 2 and at most 100"),
        ("one-line", "demand.sample=2", "at most 1"),
        ("city", "city.stops=1", "at least 9 and at most 2,000"),
    ],
)
def test_the_message_gives_the_bounds(cli, scenario, change, bounds):
    outcome = cli("optimize", scenario, "--set", change)
    assert outcome.code == 2
    assert change.partition("=")[0] in outcome.err
    assert f"It should be {bounds}." in outcome.err
