"""The Unified Planning engines, which :func:`popfolio.register` adds as ``popfolio`` and ``popfolio-opt``."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import IO, Any

from unified_planning.engines.engine import Engine
from unified_planning.engines.mixins.anytime_planner import AnytimeGuarantee, AnytimePlannerMixin
from unified_planning.engines.mixins.oneshot_planner import OneshotPlannerMixin, OptimalityGuarantee
from unified_planning.engines.results import LogLevel, LogMessage, PlanGenerationResult
from unified_planning.engines.results import PlanGenerationResultStatus as Status
from unified_planning.exceptions import UPUsageError
from unified_planning.model.abstract_problem import AbstractProblem
from unified_planning.model.problem import Problem
from unified_planning.model.problem_kind import ProblemKind
from unified_planning.plans.plan import Plan

from ._program import argument_list, flags, run
from ._results import Error, read_report
from ._translation import Translation
from ._writing import UNSUPPORTED_EXIT_CODE

__all__ = ["Popfolio", "PopfolioOptimal"]

_FEATURES = """
    ACTION_BASED FLAT_TYPING HIERARCHICAL_TYPING
    NEGATIVE_CONDITIONS DISJUNCTIVE_CONDITIONS EQUALITIES EXISTENTIAL_CONDITIONS UNIVERSAL_CONDITIONS
    CONDITIONAL_EFFECTS FORALL_EFFECTS STATIC_FLUENTS_IN_BOOLEAN_ASSIGNMENTS FLUENTS_IN_BOOLEAN_ASSIGNMENTS
    SIMPLE_NUMERIC_PLANNING GENERAL_NUMERIC_PLANNING INT_FLUENTS REAL_FLUENTS UNDEFINED_INITIAL_NUMERIC BOUNDED_TYPES
    INCREASE_EFFECTS DECREASE_EFFECTS STATIC_FLUENTS_IN_NUMERIC_ASSIGNMENTS FLUENTS_IN_NUMERIC_ASSIGNMENTS
    OBJECT_FLUENTS STATIC_FLUENTS_IN_OBJECT_ASSIGNMENTS FLUENTS_IN_OBJECT_ASSIGNMENTS
    TRAJECTORY_CONSTRAINTS STATE_INVARIANTS ACTIONS_COST PLAN_LENGTH
    STATIC_FLUENTS_IN_ACTIONS_COST FLUENTS_IN_ACTIONS_COST INT_NUMBERS_IN_ACTIONS_COST REAL_NUMBERS_IN_ACTIONS_COST
"""
# A final value is left to the satisficing engine, since most such metrics can be made better by some step.
_FEATURES_WITHOUT_PROOFS = """
    CONTINUOUS_TIME TIMED_EFFECTS TIMED_GOALS DURATION_INEQUALITIES SELF_OVERLAPPING
    STATIC_FLUENTS_IN_DURATIONS FLUENTS_IN_DURATIONS INT_TYPE_DURATIONS REAL_TYPE_DURATIONS
    FINAL_VALUE MAKESPAN
"""
_STATUSES = {
    "solved": Status.SOLVED_SATISFICING,
    "unsolvable": Status.UNSOLVABLE_PROVEN,
    "time-limit": Status.TIMEOUT,
    "memory-limit": Status.MEMOUT,
}
_USAGE_EXIT_CODE = 2


class _Planner(Engine, OneshotPlannerMixin):
    """What the two engines share."""

    def __init__(self, *, partial_order: bool = False, arguments: Sequence[str] = ()) -> None:
        Engine.__init__(self)
        OneshotPlannerMixin.__init__(self)
        self._partial_order = partial_order
        self._arguments = argument_list(arguments)

    def _solve(
        self,
        problem: AbstractProblem,
        heuristic: Any = None,
        timeout: float | None = None,
        output_stream: IO[str] | None = None,
    ) -> PlanGenerationResult:
        if heuristic is not None:
            warnings.warn("popfolio cannot use a heuristic written in Python", stacklevel=2)
        options: dict[str, object] = {
            "time_limit": timeout,
            "optimal": self.satisfies(OptimalityGuarantee.SOLVED_OPTIMALLY),
        }
        (result,) = self._results(problem, options, output_stream)
        return result

    def _results(
        self, problem: AbstractProblem, options: dict[str, object], output_stream: IO[str] | None
    ) -> Iterator[PlanGenerationResult]:
        """A result for each report that the program prints."""
        assert isinstance(problem, Problem), "only such a problem is action-based"
        epsilon = None if problem.epsilon is None else float(problem.epsilon)
        # The command refuses a flag that is given twice.
        no_self_overlap = not problem.self_overlapping and "--no-self-overlap" not in self._arguments
        arguments = [*flags({**options, "epsilon": epsilon, "no_self_overlap": no_self_overlap}), *self._arguments]
        try:
            translation = Translation(problem)
            with closing(run(arguments, translation.sources)) as reports:
                for report in map(read_report, reports):
                    if output_stream is not None:
                        output_stream.write(f"{report.plan or report.reason}\n")
                    plan = translation.plan(report.plan, self._partial_order) if report.plan else None
                    status = _STATUSES.get(report.status, Status.UNSOLVABLE_INCOMPLETELY)
                    # Without a metric, Unified Planning calls no plan optimal.
                    if report.optimal and problem.quality_metrics and (options.get("optimal") or options.get("stream")):
                        status = Status.SOLVED_OPTIMALLY
                    elif report.optimal and options.get("stream"):
                        # This is the last plan once more.
                        continue
                    metrics = {"engine_internal_time": str(report.seconds), "strategy": report.strategy or ""}
                    if report.lower_bound is not None:
                        metrics["lower_bound"] = str(report.lower_bound)
                    yield self._result(status, plan, report.reason, metrics)
        except Error as error:
            if error.exit_code == _USAGE_EXIT_CODE:
                raise UPUsageError(str(error)) from error
            status = Status.UNSUPPORTED_PROBLEM if error.exit_code == UNSUPPORTED_EXIT_CODE else Status.INTERNAL_ERROR
            yield self._result(status, None, str(error))

    def _result(
        self, status: Status, plan: Plan | None, reason: str | None, metrics: dict[str, str] | None = None
    ) -> PlanGenerationResult:
        messages = [LogMessage(LogLevel.INFO, reason)] if reason else []
        return PlanGenerationResult(status, plan, self.name, metrics, messages)


class Popfolio(_Planner, AnytimePlannerMixin):
    """A one-shot and anytime planner for classical, temporal and numeric problems.

    With ``partial_order``, a result holds a ``PartialOrderPlan``, or for a temporal problem an ``STNPlan``.
    ``arguments`` go to the command line as they are, for example ``["--threads", "2"]``.
    """

    def __init__(self, *, partial_order: bool = False, arguments: Sequence[str] = ()) -> None:
        _Planner.__init__(self, partial_order=partial_order, arguments=arguments)
        AnytimePlannerMixin.__init__(self)

    @property
    def name(self) -> str:
        return "popfolio"

    @staticmethod
    def supported_kind() -> ProblemKind:
        return ProblemKind((_FEATURES + _FEATURES_WITHOUT_PROOFS).split(), version=3)

    @staticmethod
    def supports(problem_kind: ProblemKind) -> bool:
        return bool(problem_kind <= Popfolio.supported_kind())

    @staticmethod
    def satisfies(optimality_guarantee: OptimalityGuarantee) -> bool:
        return optimality_guarantee == OptimalityGuarantee.SATISFICING

    @staticmethod
    def ensures(anytime_guarantee: AnytimeGuarantee) -> bool:
        return anytime_guarantee == AnytimeGuarantee.INCREASING_QUALITY

    def _get_solutions(
        self, problem: AbstractProblem, timeout: float | None = None, output_stream: IO[str] | None = None
    ) -> Iterator[PlanGenerationResult]:
        last = None
        for last in self._results(problem, {"time_limit": timeout, "anytime": True, "stream": True}, output_stream):
            if last.plan is not None and last.status != Status.SOLVED_OPTIMALLY:
                yield PlanGenerationResult(Status.INTERMEDIATE, last.plan, self.name, last.metrics)
        if last is not None:
            yield last


class PopfolioOptimal(_Planner):
    """A one-shot planner for classical and numeric problems, which gives a plan only once it is proved best.

    Its parameters are those of :class:`Popfolio`.
    """

    @property
    def name(self) -> str:
        return "popfolio-opt"

    @staticmethod
    def supported_kind() -> ProblemKind:
        return ProblemKind(_FEATURES.split(), version=3)

    @staticmethod
    def supports(problem_kind: ProblemKind) -> bool:
        return bool(problem_kind <= PopfolioOptimal.supported_kind())

    @staticmethod
    def satisfies(optimality_guarantee: OptimalityGuarantee) -> bool:
        return True
