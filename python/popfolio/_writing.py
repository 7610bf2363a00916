"""Writes as PDDL what Unified Planning's own writer refuses: object fluents and timed goals."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from unified_planning.io.pddl_writer import ConverterToPDDLString, PDDLWriter
from unified_planning.model.action import DurativeAction
from unified_planning.model.timing import GlobalStartTiming

from ._results import Error, decimal

UNSUPPORTED_EXIT_CODE = 34
# A goal at a time is about the state just before it. The planner tells times apart that are this far from each other.
_JUST_BEFORE = Fraction(1, 1000)


class Writer(PDDLWriter):
    """Of object fluents, only the declarations need help: the library writes their uses as PDDL 3.1 does."""

    def __init__(self, problem: Any) -> None:
        for effects in problem.timed_effects.values():
            if any(effect.is_conditional() or effect.is_forall() for effect in effects):
                raise Error(
                    "a conditional or quantified timed effect is not supported", exit_code=UNSUPPORTED_EXIT_CODE
                )
        self._timed_goals = problem.timed_goals
        problem = _without_timed_goals(problem)
        super().__init__(problem, rewrite_bool_assignments=True)
        self._object_fluents = [fluent for fluent in problem.fluents if fluent.type.is_user_type()]
        self.problem: Any = _WithoutObjectFluents(problem)

    def get_domain(self) -> str:
        domain = super().get_domain()
        if not self._object_fluents:
            return domain
        declarations = " ".join(map(self._declaration, self._object_fluents))
        return _with_section(domain, f"(:functions {declarations})")

    def get_problem(self) -> str:
        problem = super().get_problem()
        if not self._timed_goals:
            return problem
        converter: Any = ConverterToPDDLString(self.problem.environment, self._get_mangled_name)
        constraints = [
            _constraint(interval, converter.convert(goal))
            for interval, goals in self._timed_goals.items()
            for goal in goals
        ]
        return _with_section(problem, f"(:constraints (and {' '.join(constraints)}))")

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


def _with_section(definition: str, section: str) -> str:
    return f"{definition.rstrip().removesuffix(')')} {section}\n)\n"


def _without_timed_goals(source: Any) -> Any:
    """The result is temporal in PDDL too, even if its timed goals were all that made it so."""
    if not source.timed_goals:
        return source
    problem = source.clone()
    problem.clear_timed_goals()
    if not problem.timed_effects and not any(isinstance(action, DurativeAction) for action in problem.actions):
        name = "has-begun"
        while problem.has_name(name):
            name += "-now"
        fluent = problem.add_fluent(name, source.environment.type_manager.BoolType(), default_initial_value=False)
        problem.add_timed_effect(GlobalStartTiming(0), fluent, True)
    return problem


def _constraint(interval: Any, goal: str) -> str:
    """A timed goal in PDDL3."""
    lower, upper = interval.lower, interval.upper
    if any(timing.is_from_end() and timing.delay != 0 for timing in (lower, upper)):
        raise Error("a goal at a time before the end of the plan is not supported", exit_code=UNSUPPORTED_EXIT_CODE)
    if lower.is_from_end():
        return f"(at end {goal})"
    begin = lower.delay if interval.is_left_open() else lower.delay - _JUST_BEFORE
    since = decimal(float(max(begin, 0)))
    # Nothing comes before time 0, but the initial state is at that time.
    if upper.is_from_end():
        return f"(always {goal})" if begin < 0 else f"(hold-after {since} {goal})"
    return f"(hold-during {since} {decimal(float(max(upper.delay, _JUST_BEFORE)))} {goal})"
