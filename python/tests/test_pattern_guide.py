"""The guide to patterns runs as printed, prints what it shows, and is right in what it says of that."""

import contextlib
import io
import re

import matplotlib
import numpy as np
import pytest
from conftest import SOURCE

import pvmc

matplotlib.use("agg")

PAGE = (SOURCE / "docs/guide/patterns.md").read_text()
EXAMPLES = re.findall("```python\n(.*?)```", PAGE, re.DOTALL)
OUTPUTS = re.findall("```text\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(example, variables):
    """Run one example with the variables of those before it, and return what it prints."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(example, variables)
    return printed.getvalue()


def test_each_example_prints_what_the_page_shows(tmp_path):
    variables = {}
    with pytest.warns(UserWarning, match="coincide"):
        printed = [run(example, variables) for example in EXAMPLES]
    assert printed == OUTPUTS
    assert (tmp_path / "pattern.png").exists()


def test_the_six_large_clusters_are_the_groves():
    variables = {}
    for example in EXAMPLES[:2]:
        run(example, variables)
    labels = variables["labels"]
    largest = np.argsort(variables["sizes"])[-6:]
    of_each_grove = np.median(labels[350:].reshape(6, 25), axis=1)
    assert sorted(of_each_grove) == sorted(largest)
    (alone,) = np.flatnonzero((labels >= 0) & ~np.isin(labels, largest))
    assert alone < 350


def test_the_steps_to_the_clusters_hold_if_each_point_is_given_twice():
    once = {}
    for example in EXAMPLES[:2]:
        run(example, once)
    points = once["points"].repeat(2, axis=0)
    with pytest.warns(UserWarning, match="coincide"):
        twice = once | {"points": points, "found": pvmc.pattern(points, once["window"])}
    run(EXAMPLES[1], twice)
    assert twice["scaled"].mean() == pytest.approx(1, rel=1e-12)
    assert list(twice["labels"]) == list(once["labels"].repeat(2))


def test_the_inner_cells_have_the_bias_that_the_page_states_to_0_01():
    area, sides = re.search(
        r"mean area is ([\d.]+) of the true one, and they have ([\d.]+) sides", PAGE
    ).groups()
    rng = np.random.default_rng(1)
    patterns = [pvmc.pattern(rng.random((100, 2)), ((0, 1), (0, 1))) for _ in range(1000)]
    areas = np.concatenate([found.areas[found.inner] * found.density for found in patterns])
    counts = np.concatenate([found.sides[found.inner] for found in patterns])
    assert areas.mean() == pytest.approx(float(area), abs=0.01)
    assert counts.mean() == pytest.approx(float(sides), abs=0.01)
