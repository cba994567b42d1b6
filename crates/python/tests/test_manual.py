"""Runs docs/python.md."""

import re
from pathlib import Path

import numpy as np
import pytest

import lithoray
from surveys import network

PAGE = (Path(__file__).parents[3] / "docs/python.md").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::lithoray.LithorayWarning")
def test_the_examples_run_in_their_order() -> None:
    catalog, inventory, _ = network()
    catalog.write("catalogue.xml", format="QUAKEML")
    inventory.write("stations.xml", format="STATIONXML")
    names: dict[str, object] = {}
    for block in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(compile(block, "docs/python.md", "exec"), names)
    # The page plants a slow body of 1.6 km/s in rock of 2 km/s, and says that it comes back.
    velocity = names["wells"].model.velocity
    assert velocity.sel(x=0.05, z=0.05, method="nearest") < 1.8 < velocity.sel(x=0.05, z=0.01, method="nearest")
    assert Path("relocated.xml").exists() and np.isfinite(names["solution"].x).all()


def test_all_that_is_offered_is_in_the_manual_and_has_a_docstring() -> None:
    for name in lithoray.__all__:
        assert re.search(rf"\b{name}\b", PAGE) and getattr(lithoray, name).__doc__, name
    for name in vars(lithoray.Result):
        assert name.startswith("_") or re.search(rf"`{name}\b", PAGE), name
