"""Finding the studies and benchmarks, each of which is a module."""

import importlib
import pkgutil
from types import ModuleType


def public_modules(package: ModuleType) -> dict[str, ModuleType]:
    """A package's modules by the names that users type, with hyphens for underscores."""
    return {
        module.name.replace("_", "-"): importlib.import_module(f"{package.__name__}.{module.name}")
        for module in pkgutil.iter_modules(package.__path__)
        if not module.name.startswith("_")
    }
