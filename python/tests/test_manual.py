"""The examples in the manual and in the docstrings run, and say what the text says. Every link resolves."""

import doctest
import json
import os
import re
import shlex
import shutil
import subprocess

import matplotlib
import numpy as np
import pandas as pd
import pytest
from conftest import SOURCE, need

import pvmc

matplotlib.use("agg")

PAGES = [SOURCE / "README.md", SOURCE / "data/README.md", *sorted((SOURCE / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (SOURCE / page).read_text(), re.DOTALL)


def run_python(page):
    """Run the page's one Python block, and return its variables."""
    (block,), variables = blocks(page, "python"), {}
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


@pytest.mark.parametrize("module", [pvmc, pvmc._law, pvmc._cells, pvmc._exact, pvmc._pattern, pvmc._run])
def test_docstrings(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted > 0 and outcome.failed == 0


def test_the_readme_sets_up_runs_a_plan_and_looks_up_numbers(shell, tmp_path):
    need(shutil.which("mpirun"), "mpirun")
    set_up, cluster, look_up = blocks("README.md", "sh")
    set_up = set_up.replace("scripts/run", shlex.quote(str(SOURCE / "scripts/run")))
    # The only change is to the size of the job.
    cluster = cluster.replace("-np 64 pvmc-mpi", "-np 3 pvmc-mpi --scale 0.0002")
    first_run, rest = shell("\n".join([set_up, "echo ====", cluster, look_up])).split("====\n")

    lines = first_run.splitlines()
    assert len(lines) <= 24 and "from the exact value" in first_run and lines[-2].startswith("Next:")
    assert json.loads((tmp_path / "results/full/results.json").read_text())["provenance"]["ranks"] == 3
    assert (tmp_path / "results/full/report.html").exists()
    assert "core-" in rest and " 2.9473468" in rest and " 1.72494" in rest


def test_the_readme_tests_a_pattern(capsys):
    run_python("README.md")
    assert re.fullmatch(r"0\.0001724\d+\n0\.002 clustered\n", capsys.readouterr().out)


def test_the_guide_to_runs_plots_a_run(command, tmp_path):
    command(SOURCE / "configs/quick.toml", "--scale", 0.01)
    assert run_python("docs/guide/runs.md")["table"].area.notna().sum() == 7
    assert (tmp_path / "areas.png").exists()


@pytest.mark.parametrize("members", [0, 150])
def test_the_guide_to_patterns_finds_clusters_only_where_there_are_some(members, tmp_path):
    rng = np.random.default_rng(1)
    points = rng.uniform(0, (100, 60), (500, 2))
    centres = rng.uniform(5, (95, 55), (members // 15, 2))
    points[:members] = centres.repeat(15, axis=0) + rng.normal(0, 1, (members, 2))
    pd.DataFrame({"tag": "oak", "x": points[:, 0], "y": points[:, 1]}).to_csv("trees.csv")
    found = run_python("docs/guide/patterns.md")
    assert (tmp_path / "pattern.png").exists()
    if members:
        assert (found["result"].pvalue, found["result"].direction) == (0.002, "clustered")
        assert found["in_cluster"][:members].mean() > 0.5 > 3 * found["in_cluster"][members:].mean()
    else:
        assert found["result"].pvalue > 0.01


def test_the_roundness_rises_towards_that_of_a_circle_by_more_than_4_sigma_a_step():
    found = run_python("docs/guide/cells.md")
    means, errors = found["means"], found["errors"]
    assert all(
        b - a > 4 * (da + db) for a, b, da, db in zip(means, means[1:], errors, errors[1:], strict=False)
    )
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
            assert target.exists() and (not anchor or anchor in anchors(target)), f"{link} in {page}"
            linked.add(target)
    assert len(PAGES) > 20 and {*PAGES, *(SOURCE / "docs/images").iterdir()} <= linked


def test_every_page_that_the_code_names_exists():
    folders = ["benches", "configs", "python/benches", "scripts", "src"]
    files = [path for folder in folders for path in (SOURCE / folder).rglob("*") if path.is_file()]
    named = {name for path in files for name in re.findall(rb"docs/[\w/]+\.md", path.read_bytes())}
    assert len(named) > 10 and [name for name in named if not (SOURCE / name.decode()).exists()] == []
