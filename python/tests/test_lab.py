"""The Lab experiment: run on this machine, and submitted to a stand-in for Slurm that runs each job file."""

import json
import os
import subprocess
import sys
from pathlib import Path

from conftest import PROGRAM, ROOT

# Runs each task of the job's array with only PATH exported, as Slurm would.
SBATCH = """#!/bin/bash
job="${@: -1}"
for task in $(seq "$(sed -n 's/^#SBATCH --array=1-//p' "$job")"); do
    env -i PATH="$PATH" SLURM_ARRAY_TASK_ID="$task" bash "$job" >> slurm.log 2>> slurm.err
done
echo "Submitted batch job 1"
"""


def solved_runs(folder: Path, *arguments: str) -> list[str]:
    command = [
        sys.executable,
        str(ROOT / "bench-suite/lab/experiment.py"),
        "--all",
        f"--popfolio={PROGRAM}",
        *arguments,
    ]
    environment = {**os.environ, "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(command, cwd=folder, env=environment, check=True, timeout=300)
    assert (folder / "data/popfolio-eval/report.html").exists()
    runs = json.loads((folder / "data/popfolio-eval/properties").read_text())
    assert [run["unexplained_errors"] for run in runs.values() if run.get("unexplained_errors")] == []
    return [run["domain"] for run in runs.values() if run["coverage"] and run["cost"] > 0]


def test_the_local_form(tmp_path: Path) -> None:
    solved = solved_runs(tmp_path, "--configuration", "mixed=--strategies {n,s}LR/{l}MW_add,Novelty")
    assert sorted(solved) == ["couriers", "dinner", "greenhouse", "irrigation", "survey"]


def test_the_slurm_form(tmp_path: Path) -> None:
    (tmp_path / "sbatch").write_text(SBATCH)
    (tmp_path / "sbatch").chmod(0o755)
    options = ["--slurm", "short", "--threads", "2", "--memory-limit", "1000", "--configuration", "auto="]
    assert len(solved_runs(tmp_path, *options)) == 5
    job = (tmp_path / "data/popfolio-grid-steps/popfolio-02-start").read_text().splitlines()
    for setting in ["partition=short", "cpus-per-task=2", "mem-per-cpu=550M", "array=1-5"]:
        assert f"#SBATCH --{setting}" in job
