"""The examples in the manual and in the docstrings run, and say what the text says. Every link resolves."""

import doctest
import os
import re
import shlex
import shutil
import subprocess

import matplotlib
import numpy as np
import pytest
from conftest import SOURCE, need

import pvmc

matplotlib.use("agg")

PAGES = [*sorted(SOURCE.glob("*.md")), SOURCE / "data/README.md", *sorted((SOURCE / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (SOURCE / page).read_text(), re.DOTALL)


def run_python(page):
    """Run the page's one Python block, and return its variables."""
    (block,) = blocks(page, "python")
    variables = {}
    exec(block, variables)
    return variables


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def shell(binary, tmp_path):
    """Run commands as if from the checkout, and return what they print."""
    (tmp_path / "configs").symlink_to(SOURCE / "configs")
    (tmp_path / "target").symlink_to(binary.parents[1])
    settings = ["ALLOW_RUN_AS_ROOT", "ALLOW_RUN_AS_ROOT_CONFIRM", "MCA_rmaps_base_oversubscribe"]
    environment = os.environ | {f"OMPI_{name}": "1" for name in settings}
    environment |= {
        "OMPI_MCA_plm_rsh_agent": "false",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    }

    def run(script):
        done = subprocess.run(["bash", "-ec", script], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.mark.parametrize(
    "module",
    [pvmc, pvmc._law, pvmc._cells, pvmc._exact, pvmc._measure, pvmc._pattern, pvmc._run, pvmc._window],
)
def test_docstrings(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def shown_after(page, example):
    """The output that a page shows after the block that ends with these words."""
    text = (SOURCE / page).read_text()
    return re.search(re.escape(example) + r"\n```\n\n```text\n(.*?)```", text, re.DOTALL)[1]


def test_the_readme_sets_up_a_first_run_that_prints_what_the_guide_explains(shell, tmp_path):
    need(shutil.which("mpirun"), "mpirun")
    # The program's own tests run the other blocks.
    set_up, *_ = blocks("README.md", "sh")
    set_up = set_up.replace("scripts/run", shlex.quote(str(SOURCE / "scripts/run")))
    look_ups = re.findall(r"`(pvmc-mpi .*?)`", (SOURCE / "README.md").read_text())
    first_run, rest = shell("\n".join([set_up, "echo ====", *look_ups])).split("====\n")

    assert len(first_run.splitlines()) <= 24
    estimates, advice = first_run.split("Next:")
    assert "from the exact value" in estimates
    assert estimates in shown_after("docs/guide/runs.md", "pvmc-mpi configs/quick.toml")
    assert "results/quick/results.csv" in advice
    shell(advice)
    assert (tmp_path / "results/quick/report.html").exists()
    assert " 9.66153" in rest
    assert " 1.72494" in rest


def test_the_readme_tests_a_pattern(capsys):
    run_python("README.md")
    (block,) = blocks("README.md", "python")
    probability, verdict = re.findall(r"^print.*  # ([^…\n]*)", block, re.MULTILINE)
    assert re.fullmatch(rf"{re.escape(probability)}\d+\n{re.escape(verdict)}\n", capsys.readouterr().out)


def assert_prints_what_it_shows(page, capsys):
    """Run the page's one Python block, and compare its output with the block after it."""
    run_python(page)
    (block,) = blocks(page, "python")
    assert capsys.readouterr().out == shown_after(page, block.rstrip())


def test_the_guide_to_runs_plots_a_run(command, capsys, tmp_path):
    command(SOURCE / "configs/quick.toml")
    assert_prints_what_it_shows("docs/guide/runs.md", capsys)
    assert (tmp_path / "areas.png").exists()


def test_the_guide_to_numbers_counts_the_users_in_a_cell(capsys):
    assert_prints_what_it_shows("docs/guide/numbers.md", capsys)


def test_the_roundness_rises_towards_that_of_a_circle_by_more_than_4_sigma_a_step(capsys):
    page = "docs/guide/cells.md"
    assert_prints_what_it_shows(page, capsys)
    means, errors = np.array(re.findall(r"(\S+) ± (\S+)", blocks(page, "text")[-1]), dtype=float).T
    assert len(means) > 2
    for step in range(1, len(means)):
        assert means[step] - means[step - 1] > 4 * (errors[step] + errors[step - 1])
    assert 0.98 < means[-1] < 1


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_resolves_and_every_page_and_picture_has_one():
    linked = set()
    for page in PAGES:
        for link in re.findall(r"\]\((?!https://)([^)]+)\)", prose(page)):
            name, _, anchor = link.partition("#")
            target = (page.parent / name).resolve() if name else page
            assert target.exists(), f"{link} in {page}"
            if anchor:
                assert anchor in anchors(target), f"{link} in {page}"
            linked.add(target)
    assert len(PAGES) > 20
    assert {*PAGES, *(SOURCE / "docs/images").iterdir()} <= linked


def test_every_page_that_the_code_names_exists():
    folders = ["benches", "configs", "python/benches", "scripts", "src"]
    files = [path for folder in folders for path in (SOURCE / folder).rglob("*") if path.is_file()]
    named = {name for path in files for name in re.findall(rb"docs/[\w/]+\.md", path.read_bytes())}
    assert len(named) > 10
    assert [name for name in named if not (SOURCE / name.decode()).exists()] == []
