#!/usr/bin/env python3
"""A Downward Lab experiment: popfolio's configurations on suites of tasks, on this machine or on a Slurm cluster."""

import argparse
import os
import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import Any

from downward.reports.absolute import AbsoluteReport
from lab.environments import LocalEnvironment, SlurmEnvironment
from lab.experiment import ARGPARSER, Experiment
from lab.parser import Parser
from lab.reports import Attribute, geometric_mean

BENCH_SUITE = Path(__file__).resolve().parent.parent
# Slurm jobs call this script again with only a step's name, and find the options here.
OPTIONS_VARIABLE = "POPFOLIO_LAB_OPTIONS"
DEFAULT_CONFIGURATIONS = ["auto=", "race=--schedule race"]
OUTCOMES = {0: "solved", 11: "unsolvable", 12: "node-limit", 22: "memory-limit", 23: "time-limit"}
ATTRIBUTES = [
    Attribute("coverage", absolute=True, min_wins=False),
    Attribute("seconds", function=geometric_mean, digits=3),
    Attribute("generated", function=geometric_mean),
    "cost",
    "error",
]


class Cluster(SlurmEnvironment):  # type: ignore[misc]
    # The longest job array that Slurm allows by default. Lab puts several runs in a task to stay within it.
    MAX_TASKS = 1000


def parse_options() -> argparse.Namespace:
    add = ARGPARSER.add_argument
    add("--suite", action="append", help="a name in bench-suite/suites; repeat it for more (default: the examples)")
    add("--tasks", type=Path, help="a checkout of potassco/pddl-instances, for --suite")
    add("--configuration", action="append", metavar="NAME=ARGUMENTS", help="popfolio's arguments; repeat it for more")
    add("--popfolio", default="popfolio", help="the program")
    add("--time-limit", type=int, default=10, help="seconds of wall time for a run")
    add("--memory-limit", type=int, default=3500, help="MiB for a run")
    add("--threads", type=int, default=1, help="threads for a run")
    add("--output", type=Path, default=Path("data/popfolio"), help="the experiment's folder")
    add("--slurm", metavar="PARTITION", help="submit the steps to this Slurm partition")
    add("--qos", default="normal", help="Slurm's quality of service")
    sys.argv[1:1] = shlex.split(os.environ.get(OPTIONS_VARIABLE, ""))
    options: argparse.Namespace = ARGPARSER.parse_args()
    if options.suite and not options.tasks:
        ARGPARSER.error("--suite needs --tasks")
    if not shutil.which(options.popfolio):
        ARGPARSER.error(f"cannot find {options.popfolio}")
    return options


def environment(options: argparse.Namespace) -> Any:
    if not options.slurm:
        return LocalEnvironment(processes=max(1, (os.cpu_count() or 1) // options.threads))
    words = sys.argv[1:]
    for step in options.steps:
        words.remove(step)
    words = [word for word in words if word != "--all"]
    return Cluster(
        partition=options.slurm,
        qos=options.qos,
        cpus_per_task=options.threads,
        # A tenth more than the run may take, which is how closely popfolio holds its limit.
        memory_per_cpu=f"{options.memory_limit * 11 // (10 * options.threads)}M",
        setup=f"export {OPTIONS_VARIABLE}={shlex.quote(shlex.join(words))}",
    )


def tasks(options: argparse.Namespace) -> list[tuple[str, Path, Path]]:
    """Each task's domain name, domain file and problem file."""
    if not options.suite:
        domains = sorted((BENCH_SUITE.parent / "examples").glob("*/domain.pddl"))
        return [(domain.parent.name, domain, domain.with_name("problem.pddl")) for domain in domains]
    lists = [(BENCH_SUITE / "suites" / f"{suite}.txt").read_text() for suite in options.suite]
    pairs = [[options.tasks.resolve() / name for name in line.split()] for text in lists for line in text.splitlines()]
    return [(problem.parent.parent.name, domain, problem) for domain, problem in pairs]


def parse_outcome(log: str, properties: dict[str, Any]) -> None:
    match = re.search(r"plan exit code: (-?\d+)", log)
    exit_code = int(match[1]) if match else None
    properties["coverage"] = int(exit_code == 0)
    properties["error"] = OUTCOMES.get(exit_code, "failed") if exit_code is not None else "failed"
    if properties["error"] == "failed":
        properties.setdefault("unexplained_errors", []).append(f"exit code {exit_code}")
    if exit_code == 0 and (match := re.search(r"plan wall-clock time: ([\d.]+)s", log)):
        properties["seconds"] = max(float(match[1]), 0.001)


def parser() -> Any:
    result = Parser()
    result.add_pattern("generated", r"; States evaluated: (\d+)", type=int)
    result.add_pattern("cost", r"; Cost: (\S+)", type=float)
    result.add_function(parse_outcome, file="driver.log")
    return result


def main() -> None:
    options = parse_options()
    experiment = Experiment(path=str(options.output.resolve()), environment=environment(options))
    experiment.add_resource("popfolio", shutil.which(options.popfolio))
    experiment.add_parser(parser())
    # popfolio holds the limits itself: Lab's own would count CPU time over all threads, and address space.
    limits = [f"--{name.replace('_', '-')}={vars(options)[name]}" for name in ("time_limit", "memory_limit", "threads")]
    for configuration in options.configuration or DEFAULT_CONFIGURATIONS:
        name, _, arguments = configuration.partition("=")
        # Lab fills in what stands in braces, and the strategy notation has braces too.
        words = [word.replace("{", "{{").replace("}", "}}") for word in shlex.split(arguments)]
        for domain_name, domain, problem in tasks(options):
            run = experiment.add_run()
            run.add_resource("domain", str(domain), "domain.pddl", symlink=True)
            run.add_resource("problem", str(problem), "problem.pddl", symlink=True)
            command = ["{popfolio}", "--quiet", "--format=popf", *limits, *words, "{domain}", "{problem}", "plan"]
            run.add_command("plan", command, wall_time_limit=options.time_limit + 5)
            run.set_property("id", [name, domain_name, problem.name])
            run.set_property("algorithm", name)
            run.set_property("domain", domain_name)
            run.set_property("problem", problem.name)
    experiment.add_step("build", experiment.build)
    experiment.add_step("start", experiment.start_runs)
    experiment.add_step("parse", experiment.parse)
    experiment.add_fetcher(name="fetch")
    experiment.add_report(AbsoluteReport(attributes=ATTRIBUTES), name="report", outfile="report.html")
    experiment.run_steps()


if __name__ == "__main__":
    main()
