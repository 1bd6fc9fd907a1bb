"""How a layer finds its part of a family of environments. docs/contributing.md lists the parts."""

import importlib
from typing import Any


def family_part(layer: str, family: str) -> Any:
    """`FAMILY` of the layer's module that has the family's name. A family that is not used is not loaded."""
    return importlib.import_module(f"switchenv.{layer}.{family}").FAMILY
