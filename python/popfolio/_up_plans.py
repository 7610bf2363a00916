"""Turns our plan into each of Unified Planning's kinds of plan."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from unified_planning.io.pddl_writer import PDDLWriter
from unified_planning.model.problem import Problem
from unified_planning.model.timing import TimepointKind
from unified_planning.plans.partial_order_plan import PartialOrderPlan
from unified_planning.plans.plan import ActionInstance
from unified_planning.plans.plan import Plan as UnifiedPlan
from unified_planning.plans.sequential_plan import SequentialPlan
from unified_planning.plans.stn_plan import STNPlan, STNPlanNode
from unified_planning.plans.time_triggered_plan import TimeTriggeredPlan

from ._results import Plan, Step


def convert(plan: Plan, problem: Problem, writer: PDDLWriter, partial_order: bool) -> UnifiedPlan:
    """``writer`` wrote the task, and knows what each name in it stands for."""
    environment = problem.environment
    instances = {step.id: _instance(step, writer) for step in plan.steps}
    if plan.temporal and partial_order:
        return STNPlan(_constraints(plan, instances), environment)
    if plan.temporal:
        timed = [
            (_exact(step.start), instances[step.id], None if step.min_duration is None else _exact(step.duration))
            for step in plan.steps
        ]
        return TimeTriggeredPlan(timed, environment)
    if partial_order:
        successors: dict[ActionInstance, list[ActionInstance]] = {instance: [] for instance in instances.values()}
        for ordering in plan.orderings:
            successors[instances[ordering.before]].append(instances[ordering.after])
        return PartialOrderPlan(successors, environment)
    return SequentialPlan(list(instances.values()), environment)


def _instance(step: Step, writer: PDDLWriter) -> ActionInstance:
    items: list[Any] = [writer.get_item_named(name) for name in (step.action, *step.args)]
    return ActionInstance(items[0], items[1:])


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
