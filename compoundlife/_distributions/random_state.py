"""Random generators as plain data, for pickles."""

from __future__ import annotations

from typing import Any

import numpy as np


def describe(generator: Any) -> tuple[str, dict[str, Any]]:
    if isinstance(generator, np.random.RandomState):
        return "RandomState", dict(generator.get_state(legacy=False))
    return "Generator", generator.bit_generator.state


def rebuild(kind: str, state: dict[str, Any]) -> Any:
    generator = getattr(np.random, kind)(getattr(np.random, state["bit_generator"])(0))
    if kind == "RandomState":
        generator.set_state(state)
    else:
        generator.bit_generator.state = state
    return generator
