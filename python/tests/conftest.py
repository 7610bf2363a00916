"""These tests run against the installed wheel. `.ci/run` builds and installs it."""

import subprocess
import sysconfig
from collections.abc import Callable
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(sysconfig.get_path("scripts"), "popfolio")


def example(name: str) -> tuple[Path, Path]:
    return ROOT / "examples" / name / "domain.pddl", ROOT / "examples" / name / "problem.pddl"


@pytest.fixture
def render(tmp_path: Path) -> Callable[..., Path]:
    """Runs the program, and returns a file that holds what it printed in the given format."""

    def run(form: str, *arguments: str | Path) -> Path:
        path = tmp_path / f"output.{form}"
        command = [PROGRAM, *arguments, "--format", form]
        path.write_bytes(subprocess.run(command, capture_output=True, timeout=60, check=False).stdout)
        return path

    return run
