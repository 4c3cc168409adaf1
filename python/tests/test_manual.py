"""The examples in the manual and in the docstrings run, and say what the text says."""

import doctest
import re

import matplotlib
import pytest
from conftest import SOURCE

import pvmc

matplotlib.use("agg")


def run(page, heading):
    """Run the first Python block below a line of the page, and return its variables."""
    text = (SOURCE / page).read_text().split(heading, 1)[1]
    variables = {}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], variables)
    return variables


@pytest.mark.parametrize("module", [pvmc, pvmc._law, pvmc._cells, pvmc._exact, pvmc._pattern, pvmc._run])
def test_docstrings(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted > 0 and outcome.failed == 0


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_the_readme_plots_a_run(command, tmp_path, monkeypatch):
    command(SOURCE / "configs/quick.toml", "--scale", 0.01)
    monkeypatch.chdir(tmp_path)
    assert len(run("README.md", "load and plot")["table"]) > 40


def test_the_clustered_pattern_is_rejected_and_the_random_one_is_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    p_values = run("docs/library.md", "## Example: is a pattern clustered?")["p_values"]
    assert p_values["clustered"] == 1 / 100 and p_values["random"] > 1 / 100
    assert (tmp_path / "clustering.png").exists()


def test_the_own_quantity_rises_towards_that_of_a_circle_by_more_than_4_sigma_a_step(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = run("docs/library.md", "## Example: a quantity of your own")
    means, errors = found["means"], found["errors"]
    assert all(
        b - a > 4 * (da + db) for a, b, da, db in zip(means, means[1:], errors, errors[1:], strict=False)
    )
    assert 0.98 < means[-1] < 1 and (tmp_path / "roundness.png").exists()
