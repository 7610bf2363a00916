"""Writes as PDDL what Unified Planning's own writer refuses: object fluents and timed goals."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from unified_planning.io.pddl_writer import PDDLWriter
from unified_planning.model.timing import GlobalStartTiming

from ._results import Error

UNSUPPORTED_EXIT_CODE = 34
# A goal at a time is about the state just before it. The planner tells times apart that are this far from each other.
_JUST_BEFORE = Fraction(1, 1000)


class Writer(PDDLWriter):
    """Only the declarations of object fluents need help: the library writes their uses as PDDL 3.1 does."""

    def __init__(self, problem: Any) -> None:
        for effects in problem.timed_effects.values():
            if any(effect.is_conditional() or effect.is_forall() for effect in effects):
                raise Error(
                    "a conditional or quantified timed effect is not supported", exit_code=UNSUPPORTED_EXIT_CODE
                )
        problem = _without_timed_goals(problem)
        super().__init__(problem, rewrite_bool_assignments=True)
        self._object_fluents = [fluent for fluent in problem.fluents if fluent.type.is_user_type()]
        self.problem: Any = _WithoutObjectFluents(problem)

    def get_domain(self) -> str:
        domain = super().get_domain()
        if not self._object_fluents:
            return domain
        declarations = " ".join(map(self._declaration, self._object_fluents))
        return f"{domain.rstrip().removesuffix(')')} (:functions {declarations})\n)\n"

    def _declaration(self, fluent: Any) -> str:
        name = self._get_mangled_name
        parameters = "".join(f" {name(parameter)} - {name(parameter.type)}" for parameter in fluent.signature)
        return f"({name(fluent)}{parameters}) - {name(fluent.type)}"


class _WithoutObjectFluents:
    """A problem that does not list its object fluents."""

    def __init__(self, problem: Any) -> None:
        self._problem = problem
        self.fluents = [fluent for fluent in problem.fluents if not fluent.type.is_user_type()]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._problem, name)


def _without_timed_goals(source: Any) -> Any:
    """Each timed goal must hold in every state in which a new atom does, and timed literals set that."""
    if not source.timed_goals:
        return source
    problem, expressions = source.clone(), source.environment.expression_manager
    problem.clear_timed_goals()
    for number, (interval, goals) in enumerate(source.timed_goals.items()):
        lower, upper, goal = interval.lower, interval.upper, expressions.And(goals)
        if any(timing.is_from_end() and timing.delay != 0 for timing in (lower, upper)):
            raise Error("a goal at a time before the end of the plan is not supported", exit_code=UNSUPPORTED_EXIT_CODE)
        if lower.is_from_end():
            problem.add_goal(goal)
            continue
        name = f"timed-goal-{number}"
        while problem.has_name(name):
            name += "-due"
        begin = lower.delay if interval.is_left_open() else lower.delay - _JUST_BEFORE
        is_due = problem.add_fluent(name, source.environment.type_manager.BoolType(), default_initial_value=begin < 0)
        if begin >= 0:
            problem.add_timed_effect(GlobalStartTiming(begin), is_due, True)
        if upper.is_from_start() and upper.delay > begin:
            problem.add_timed_effect(GlobalStartTiming(upper.delay), is_due, False)
        problem.add_trajectory_constraint(expressions.Always(expressions.Implies(is_due, goal)))
    return problem
