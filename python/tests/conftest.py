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


def manual_blocks(language: str) -> list[str]:
    """The code blocks of the page on integrations."""
    page = (ROOT / "docs/integrations.md").read_text()
    return [rest.partition("```")[0] for rest in page.split(f"```{language}\n")[1:]]


@pytest.fixture
def render(tmp_path: Path) -> Callable[..., Path]:
    """Runs the program, and returns a file that holds what it printed in the given format."""

    def run(form: str, *arguments: str | Path) -> Path:
        path = tmp_path / f"output.{form}"
        command = [PROGRAM, *arguments, "--format", form]
        path.write_bytes(subprocess.run(command, capture_output=True, timeout=60, check=False).stdout)
        return path

    return run
