"""The Unified Planning engine, judged by that library's own validators and engine suite."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import pytest
from unified_planning.engines.results import PlanGenerationResultStatus as Status
from unified_planning.engines.results import ValidationResultStatus
from unified_planning.exceptions import UPUsageError
from unified_planning.io.pddl_reader import PDDLReader
from unified_planning.model.metrics import MinimizeSequentialPlanLength
from unified_planning.model.timing import ClosedTimeInterval, GlobalStartTiming
from unified_planning.plans.plan import PlanKind
from unified_planning.shortcuts import (
    AnytimePlanner,
    Equals,
    Fluent,
    InstantaneousAction,
    Not,
    Object,
    OneshotPlanner,
    PlanValidator,
    Problem,
    UserType,
)

import popfolio
from conftest import example, manual_blocks

# The parts of the engine suite that its wheel has whole. The others read PDDL files that only its repository has.
SUITE = [
    "unified_planning.test",
    *(f"builtin.classical.{name}_problems" for name in ("basic", "metric")),
    *(f"builtin.numeric.{name}_effects" for name in ("constant_additive", "linear", "nonlinear")),
]


@pytest.fixture(autouse=True)
def registered() -> None:
    popfolio.register()


def read(name: str) -> Any:
    return PDDLReader().parse_problem(*map(str, example(name)))


def solve(problem: Any, **params: Any) -> Any:
    planner: Any = OneshotPlanner(name="popfolio", params=params)
    return planner.solve(problem, timeout=60)


def validation(problem: Any, plan: Any) -> Any:
    validator: Any = PlanValidator(problem_kind=problem.kind, plan_kind=plan.kind)
    result = validator.validate(problem, plan)
    assert result.status == ValidationResultStatus.VALID
    return result


@pytest.mark.parametrize("name", ["couriers", "greenhouse", "dinner", "survey"])
def test_one_shot_plans_are_valid(name: str) -> None:
    problem = read(name)
    result = solve(problem)
    assert result.status == Status.SOLVED_SATISFICING
    validation(problem, result.plan)


def test_every_order_of_a_partial_order_plan_is_valid() -> None:
    problem = read("couriers")
    orders = list(solve(problem, partial_order=True).plan.all_sequential_plans())
    assert len(orders) > 1
    for order in orders:
        validation(problem, order)


def test_an_stn_plan_gives_the_earliest_schedule() -> None:
    def times(plan: Any) -> list[Any]:
        return sorted((start, str(action), duration) for start, action, duration in plan.timed_actions)

    problem = read("dinner")
    network = solve(problem, partial_order=True).plan
    assert network.kind == PlanKind.STN_PLAN
    assert times(network.convert_to(PlanKind.TIME_TRIGGERED_PLAN, problem)) == times(solve(problem).plan)


def test_anytime_plans_get_better_until_one_is_proved_optimal() -> None:
    problem = read("survey")
    planner: Any = AnytimePlanner(name="popfolio")
    *steps, last = planner.get_solutions(problem, timeout=60)
    assert {result.status for result in steps} == {Status.INTERMEDIATE}
    assert (last.status, last.plan) == (Status.SOLVED_OPTIMALLY, steps[-1].plan)
    values = [value for result in steps for value in validation(problem, result.plan).metric_evaluations.values()]
    assert values == sorted(set(values), reverse=True)


def test_the_optimal_engine_is_chosen_for_its_guarantee_and_claims_it_only_under_a_metric() -> None:
    problem = read("couriers")
    planner: Any = OneshotPlanner(problem_kind=problem.kind, optimality_guarantee="SOLVED_OPTIMALLY")
    assert planner.name == "popfolio-opt"
    assert not planner.supports(read("dinner").kind)
    named: Any = OneshotPlanner(name="popfolio-opt")
    assert named.solve(problem, timeout=60).status == Status.SOLVED_SATISFICING
    problem.add_quality_metric(MinimizeSequentialPlanLength())
    result = planner.solve(problem, timeout=60)
    assert (result.status, len(result.plan.actions)) == (Status.SOLVED_OPTIMALLY, 9)
    validation(problem, result.plan)


def test_a_state_invariant_is_kept() -> None:
    domain = """(define (domain d) (:requirements :strips) (:predicates (wet) (shod) (there))
        (:action wade :parameters () :precondition (and) :effect (and (wet) (there)))
        (:action dress :parameters () :precondition (and) :effect (shod))
        (:action walk :parameters () :precondition (shod) :effect (there)))"""
    problem: Any = PDDLReader().parse_problem_string(domain, "(define (problem p) (:domain d) (:init) (:goal (there)))")
    problem.add_state_invariant(~problem.fluent("wet")())
    assert [step.action.name for step in solve(problem).plan.actions] == ["dress", "walk"]


def test_an_unsolvable_problem_is_proved_so() -> None:
    problem = read("couriers")
    problem.add_goal(problem.fluent("at")(problem.object("bike"), problem.object("school")))
    assert solve(problem).status == Status.UNSOLVABLE_PROVEN


@pytest.mark.parametrize(("may_overlap", "starts"), [(True, [0, 0, 0]), (False, [0, 10, 20])])
def test_an_action_overlaps_itself_only_if_the_problem_allows_it(may_overlap: bool, starts: list[int]) -> None:
    problem = PDDLReader().parse_problem_string(
        """(define (domain kiln) (:requirements :durative-actions :numeric-fluents) (:functions (pots))
             (:durative-action fire :parameters () :duration (= ?duration 10)
               :condition (and) :effect (at end (increase (pots) 1))))""",
        "(define (problem three) (:domain kiln) (:init (= (pots) 0)) (:goal (>= (pots) 3)))",
    )
    problem.self_overlapping = may_overlap
    with OneshotPlanner(name="popfolio") as planner:
        plan = planner.solve(problem).plan
    assert sorted(round(start) for start, _, _ in plan.timed_actions) == starts


def laundry() -> Any:
    """One step of two units, which needs a low price and keeps the room noisy."""
    return PDDLReader().parse_problem_string(
        """(define (domain laundry) (:requirements :durative-actions :numeric-fluents)
             (:predicates (dry) (noisy)) (:functions (price))
             (:durative-action tumble :parameters () :duration (= ?duration 2) :condition (over all (<= (price) 4))
               :effect (and (at start (noisy)) (at end (not (noisy))) (at end (dry)))))""",
        "(define (problem load) (:domain laundry) (:init (= (price) 3)) (:goal (dry)))",
    )


def only_start(problem: Any) -> Any:
    plan = solve(problem).plan
    validation(problem, plan)
    ((start, _, _),) = plan.timed_actions
    return start


def test_a_step_waits_for_timed_effects_on_numbers() -> None:
    problem = laundry()
    problem.add_timed_effect(GlobalStartTiming(1), problem.fluent("price"), 9)
    problem.add_decrease_effect(GlobalStartTiming(5), problem.fluent("price"), 6)
    assert round(only_start(problem)) == 5


def test_a_timed_effect_that_depends_on_the_state_is_unsupported() -> None:
    problem = laundry()
    problem.add_timed_effect(GlobalStartTiming(1), problem.fluent("price"), 9, problem.fluent("dry"))
    assert solve(problem).status == Status.UNSUPPORTED_PROBLEM


def test_timed_goals_hold_at_their_times() -> None:
    problem = laundry()
    noisy = problem.fluent("noisy")
    problem.add_timed_goal(ClosedTimeInterval(GlobalStartTiming(1), GlobalStartTiming(6)), Not(noisy))
    assert round(only_start(problem)) == 6
    problem.add_timed_goal(GlobalStartTiming(20), noisy)
    assert 18 <= only_start(problem) < 20


def test_object_fluents_may_be_nested() -> None:
    shelf = UserType("shelf")
    place, above = Fluent("place", shelf), Fluent("above", shelf, lower=shelf)
    low, middle, top = (Object(name, shelf) for name in ("low", "middle", "top"))
    lift = InstantaneousAction("lift")
    lift.add_effect(place, above(place))
    problem = Problem("shelving")
    problem.add_objects([low, middle, top])
    problem.add_fluent(place, default_initial_value=low)
    problem.add_fluent(above, default_initial_value=top)
    problem.set_initial_value(above(low), middle)
    problem.add_action(lift)
    problem.add_goal(Equals(place, top))
    plan = solve(problem).plan
    validation(problem, plan)
    assert len(plan.actions) == 2


def test_wrong_arguments_raise() -> None:
    with pytest.raises(UPUsageError, match="nonsense"):
        solve(read("couriers"), arguments=["--nonsense"])
    with pytest.raises(TypeError, match="list"):
        solve(read("couriers"), arguments="--lifted")


@pytest.mark.parametrize(
    ("engine", "timeout", "status", "least"),
    [("popfolio", "0.2", "SOLVED_SATISFICING", 20), ("popfolio-opt", "10", "SOLVED_OPTIMALLY", 3)],
)
def test_the_engine_suite_of_unified_planning_passes(
    tmp_path: Path, engine: str, timeout: str, status: str, least: int
) -> None:
    spec = importlib.util.find_spec("up_test_cases")
    assert spec is not None
    assert spec.origin is not None
    folder = Path(spec.origin).parent
    (configuration,) = manual_blocks("ini")
    (tmp_path / "up.ini").write_text(configuration)
    command = [sys.executable, str(folder / "report.py"), engine, "-m", "oneshot", "anytime", "-t", timeout]
    environment = {**os.environ, "HOME": str(tmp_path)}
    run = subprocess.run(
        [*command, "-p", *SUITE], cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600
    )
    assert run.returncode == 0, run.stdout[-3000:] + run.stderr[-3000:]
    assert run.stdout.count(status) > least
