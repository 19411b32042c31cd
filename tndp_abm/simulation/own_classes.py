"""How the model finds a subclass's hooks, and follows one that has written its own `run` or `travel`."""

import inspect
from collections.abc import Callable
from typing import Any


def has_hook(kind: type, name: str) -> bool:
    """Whether a user has given this class such a method, with no arguments. She may use the name for anything else."""
    method = getattr(kind, name)
    if not inspect.isfunction(method) or method.__module__ in ("mesa.agent", "tndp_abm.simulation.vehicle"):
        return False
    try:
        inspect.signature(method).bind("self")
    except TypeError:
        return False
    return True


class Watched:
    """An attribute that calls `before_change(agent, old, new)`. It has no `__get__`, so it is read as any other is."""

    def __init__(self, name: str, before_change: Callable[[Any, Any, Any], None]) -> None:
        self.name = name
        self.before_change = before_change

    def __set__(self, agent: Any, value: Any) -> None:
        attributes = vars(agent)
        if attributes.get(self.name, value) != value:
            self.before_change(agent, attributes[self.name], value)
        attributes[self.name] = value
