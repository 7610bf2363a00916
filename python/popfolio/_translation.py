"""Turns a Unified Planning problem into PDDL, and our plan into each of that library's kinds of plan."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from unified_planning.engines.compilers.bounded_types_remover import BoundedTypesRemover
from unified_planning.model.problem import Problem
from unified_planning.model.timing import TimepointKind
from unified_planning.plans.partial_order_plan import PartialOrderPlan
from unified_planning.plans.plan import ActionInstance
from unified_planning.plans.plan import Plan as UnifiedPlan
from unified_planning.plans.sequential_plan import SequentialPlan
from unified_planning.plans.stn_plan import STNPlan, STNPlanNode
from unified_planning.plans.time_triggered_plan import TimeTriggeredPlan

from ._results import Plan, Step
from ._writing import Writer


class Translation:
    """A problem as PDDL text, and the way back from a plan for that text."""

    def __init__(self, problem: Problem) -> None:
        self._environment = problem.environment
        # PDDL has no bounds on numbers, so they become conditions.
        self._unbounded: Any = BoundedTypesRemover().compile(problem) if problem.kind.has_bounded_types() else None
        self._written: Any = self._unbounded.problem if self._unbounded else problem
        self._writer = Writer(self._written)
        self.sources = {"domain": self._writer.get_domain(), "problem": self._writer.get_problem()}

    def plan(self, plan: Plan, partial_order: bool) -> UnifiedPlan:
        instances = {step.id: self._instance(step) for step in plan.steps}
        if plan.temporal and partial_order:
            return STNPlan(_constraints(plan, instances), self._environment)
        if plan.temporal:
            timed = [
                (_exact(step.start), instances[step.id], None if step.min_duration is None else _exact(step.duration))
                for step in plan.steps
            ]
            return TimeTriggeredPlan(timed, self._environment)
        if partial_order:
            successors: dict[ActionInstance, list[ActionInstance]] = {instance: [] for instance in instances.values()}
            for ordering in plan.orderings:
                successors[instances[ordering.before]].append(instances[ordering.after])
            return PartialOrderPlan(successors, self._environment)
        return SequentialPlan(list(instances.values()), self._environment)

    def _instance(self, step: Step) -> ActionInstance:
        items: list[Any] = [self._writer.get_item_named(name) for name in (step.action, *step.args)]
        instance = ActionInstance(self._written.action(items[0].name), items[1:])
        if self._unbounded:
            instance = self._unbounded.map_back_action_instance(instance)
        return instance


def _exact(time: float) -> Fraction:
    """The decimal that was printed, not the binary fraction nearest to it."""
    return Fraction(repr(time))


def _constraints(plan: Plan, instances: dict[int, ActionInstance]) -> list[Any]:
    """Tuples (A, L, U, B), which the library reads as L <= B - A <= U."""
    constraints: list[Any] = []
    origin = STNPlanNode(TimepointKind.GLOBAL_START)

    def node(step: int, point: str | None) -> STNPlanNode:
        is_end = point == "end" and plan.steps[step - 1].min_duration is not None
        return STNPlanNode(TimepointKind.END if is_end else TimepointKind.START, instances[step])

    def bound(first: STNPlanNode, least: float | None, most: float | None, second: STNPlanNode) -> None:
        constraints.append((first, _exact(least or 0), None if most is None else _exact(most), second))

    for step in plan.steps:
        start, end = node(step.id, "start"), node(step.id, "end")
        bound(origin, step.release, step.start_deadline, start)
        bound(origin, step.end_release, step.deadline, end)
        if step.min_duration is not None:
            bound(start, step.min_duration, step.max_duration, end)
    for ordering in plan.orderings:
        before, after = node(ordering.before, ordering.before_point), node(ordering.after, ordering.after_point)
        bound(before, ordering.gap, None, after)
    return constraints
