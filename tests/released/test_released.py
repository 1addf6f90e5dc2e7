"""What a release offered keeps working, and what it stored keeps opening."""

import json
import pickle
from pathlib import Path

import pytest
from cases import any_status
from numpy.testing import assert_allclose

from . import kinds, surface

STORED = Path(__file__).parents[1] / "stored"
KINDS = {
    f"{path.stem}-{name}": entry
    for path in sorted(STORED.glob("kinds_*.pickle"))
    for name, entry in pickle.loads(path.read_bytes()).items()
}
#: Format 2 widened a study's delta limits by a simulated factor, here by about 1%.
CORRECTED = {"kinds_2-study": 0.012, "kinds_2-contrast": 0.012}
#: A forecast's default method, whose old name is still accepted.
RENAMED = {"'bootstrap'": "'integrated'"}


@pytest.mark.parametrize("name", KINDS)
def test_stored_objects_give_their_figures(name):
    content, (text, numbers) = KINDS[name]
    if "formulaic" in name and not hasattr(kinds.statsmodels.formula, "options"):
        pytest.skip("this statsmodels has only patsy")
    loaded = pickle.loads(content)
    for item in (loaded, pickle.loads(pickle.dumps(loaded))):
        with any_status():
            found = kinds.figures(item)
        assert found[0] == text
        assert_allclose(found[1], numbers, rtol=CORRECTED.get(name, 1e-4), atol=1e-10)


def accepts(new, old):
    """Tell whether every call that fits the old arguments means the same to the new."""
    by_position = [a for a in old if a[1].startswith("POSITIONAL")]
    named = {name: (kind, default) for name, kind, default in new}
    kinds = {kind for _, kind, _ in new}
    return (
        [a[0] for a in new[: len(by_position)]] == [a[0] for a in by_position]
        and all(a[1].startswith("POSITIONAL") for a in new[: len(by_position)])
        and all(
            kind in kinds
            if kind.startswith("VAR")
            else RENAMED.get(default, default) in (None, named[name][1])
            for name, kind, default in old
        )
        and all(
            default is not None or kind.startswith("VAR") or name in [a[0] for a in old]
            for name, kind, default in new
        )
    )


@pytest.mark.parametrize("path", sorted(STORED.glob("surface*.json")), ids=lambda p: p.stem)
def test_the_public_surface_only_grows(path):
    released, current = json.loads(path.read_text()), surface.surface()
    signatures = current.pop("signatures")
    for name, old in released.pop("signatures").items():
        assert name in signatures
        assert old is None or accepts(signatures[name], old), name
    for part, names in released.items():
        assert set(names) - set(current[part]) == set(), part
