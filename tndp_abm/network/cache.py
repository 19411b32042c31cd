"""What higher layers work out once for each network."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from tndp_abm.network.network import Network

_Value = TypeVar("_Value")


def per_network(build: Callable[[Network], _Value]) -> Callable[[Network], _Value]:
    """Keep a function's answer for as long as its network lives. The answer must not hold the network."""
    answers: WeakKeyDictionary[Network, _Value] = WeakKeyDictionary()

    @wraps(build)
    def remembered(network: Network) -> _Value:
        if network not in answers:
            answers[network] = build(network)
        return answers[network]

    return remembered
