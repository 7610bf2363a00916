"""The package's functions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from ._program import Source, argument_list, flags, run
from ._results import Grounding, Plan, Report, Verdict, read_grounding, read_report, read_verdict

if TYPE_CHECKING:
    from unified_planning.environment import Environment


def solve(
    domain: Source,
    problem: Source,
    *,
    time_limit: float | None = None,
    memory_limit: int | None = None,
    threads: int | None = None,
    strategies: str | None = None,
    portfolio: Literal["auto", "plan-space", "ipc3"] | None = None,
    schedule: Literal["round-robin", "race"] | None = None,
    optimal: bool = False,
    anytime: bool = False,
    good_enough: float | None = None,
    patience: float | None = None,
    bound: float | None = None,
    plans: int | None = None,
    epsilon: float | None = None,
    no_self_overlap: bool = False,
    seed: int | None = None,
    arguments: Sequence[str] = (),
) -> Report:
    """Plans for a task.

    ``domain`` and ``problem`` are paths, or PDDL text: a string with a line break, or that starts with ``(`` or ``;``.
    The options are those of the command line, with ``time_limit`` and ``patience`` in seconds and ``memory_limit`` in
    MiB, and ``arguments`` passes any others. A run that finds no plan returns a report too.

    Raises :class:`Error` if the input or an option is refused.
    """
    options = {
        "time_limit": time_limit,
        "memory_limit": memory_limit,
        "threads": threads,
        "strategies": strategies,
        "portfolio": portfolio,
        "schedule": schedule,
        "optimal": optimal,
        "anytime": anytime,
        "good_enough": good_enough,
        "patience": patience,
        "bound": bound,
        "plans": plans,
        "epsilon": epsilon,
        "no_self_overlap": no_self_overlap,
        "seed": seed,
    }
    *_, report = run([*flags(options), *argument_list(arguments)], {"domain": domain, "problem": problem})
    return read_report(report)


def validate(domain: Source, problem: Source, plan: Plan | Source, *, tolerance: float | None = None) -> Verdict:
    """Judges any planner's plan, given as a :class:`Plan`, a path or the text of a plan file.

    ``tolerance`` means what VAL's ``-t`` does. Raises :class:`Error` if a file cannot be read as PDDL or as a plan.
    """
    sources = {"domain": domain, "problem": problem, "plan": str(plan) if isinstance(plan, Plan) else plan}
    (verdict,) = run(["validate", *flags({"tolerance": tolerance})], sources)
    return read_verdict(verdict)


def ground(
    domain: Source, problem: Source, *, time_limit: float | None = None, memory_limit: int | None = None
) -> Grounding:
    """Tells what grounding makes of a task, without a search.

    The arguments are those of :func:`solve`. Raises :class:`Error` if the input or an option is refused.
    """
    options = flags({"time_limit": time_limit, "memory_limit": memory_limit})
    (grounding,) = run(["ground", *options], {"domain": domain, "problem": problem})
    return read_grounding(grounding)


def register(environment: Environment | None = None) -> None:
    """Adds the engines ``popfolio`` and ``popfolio-opt`` to a Unified Planning environment, or to the global one."""
    try:
        from unified_planning.environment import get_environment
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError("the engine needs Unified Planning: install popfolio[up]") from error

    factory = get_environment(environment).factory
    for name, engine in (("popfolio", "Popfolio"), ("popfolio-opt", "PopfolioOptimal")):
        if name not in factory.engines:
            factory.add_engine(name, "popfolio.up", engine)
