"""Typed forms of the program's JSON. Fields are keyword-only, so that later versions can add some with defaults."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from decimal import Decimal
from typing import Any, Literal, TypeVar

Json = Mapping[str, Any]
_Result = TypeVar("_Result", "Step", "Ordering", "Link", "Plan", "Diagnostic", "Report", "Verdict", "Grounding")


@dataclass(frozen=True, kw_only=True)
class Step:
    """One application of an action. Ids count from 1. The optional fields belong to temporal plans."""

    id: int
    action: str
    args: tuple[str, ...]
    start: float
    duration: float
    earliest_start: float | None = None
    latest_start: float | None = None
    min_duration: float | None = None
    """Every durative step has one."""
    max_duration: float | None = None
    release: float | None = None
    deadline: float | None = None
    start_deadline: float | None = None
    end_release: float | None = None

    def __str__(self) -> str:
        return f"({' '.join((self.action, *self.args))})"


@dataclass(frozen=True, kw_only=True)
class Ordering:
    """One step comes before another. In a temporal plan it joins two time points, with a least gap."""

    before: int
    after: int
    before_point: Literal["start", "end"] | None = None
    after_point: Literal["start", "end"] | None = None
    gap: float | None = None


@dataclass(frozen=True, kw_only=True)
class Link:
    """A condition, the step that achieves it and the step that needs it."""

    producer: int | Literal["init"]
    consumer: int | Literal["goal"]
    condition: str
    time: float | None = None
    """When the producer is a timed initial literal, its time."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A partial order with causal links. The steps are in a valid order, and ``str`` gives a plan file."""

    steps: tuple[Step, ...]
    orderings: tuple[Ordering, ...]
    links: tuple[Link, ...]
    cost: float
    makespan: float
    flexibility: float
    metric: float | None = None
    temporal: bool = False
    violated: Mapping[str, int] | None = field(default=None, hash=False)
    """If the task has preferences, how often the plan violates those of each name. Those that it meets are left out."""

    def __str__(self) -> str:
        def line(step: Step) -> str:
            start = f"{decimal(step.start)}: " if self.temporal else ""
            duration = "" if step.min_duration is None else f" [{decimal(step.duration)}]"
            return f"{start}{step}{duration}\n"

        return "".join(map(line, self.steps))


@dataclass(frozen=True, kw_only=True)
class Diagnostic:
    """An error or a warning about the input. Its ``code`` is stable."""

    severity: str
    code: str
    message: str
    hint: str | None = None
    file: str | None = None
    line: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        place = "".join(f"{part}:" for part in (self.file, self.line, self.column) if part is not None)
        hint = f" ({self.hint})" if self.hint else ""
        return f"{place} {self.severity}: {self.message}{hint}".lstrip()


@dataclass(frozen=True, kw_only=True)
class Report:
    """The result of one run."""

    status: str
    """``solved``, ``unsolvable``, ``node-limit``, ``time-limit``, ``memory-limit``, ``interrupted``, or a later one."""
    plan: Plan | None
    optimal: bool = False
    """Whether it is proved that no plan is better."""
    lower_bound: float | None = None
    """No plan has a better value than this, so under a maximised metric none has a higher one."""
    alternatives: tuple[Plan, ...] = ()
    """With ``plans``, the plans after the first. The best come first."""
    reason: str | None = None
    """Why there is no plan."""
    strategy: str | None
    """The worker that found the plan, or proved that there is none."""
    reproducible: bool
    generated: int
    """The nodes that all workers generated."""
    seconds: float
    diagnostics: tuple[Diagnostic, ...]
    json: Json = field(repr=False, compare=False)
    """The whole JSON report."""


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What the validator says of a plan. It is true if the plan is valid."""

    valid: bool
    reason: str | None
    """Why the plan is invalid."""
    step: int | None
    """The position of the first step that fails, from 1."""
    cost: float | None = None
    makespan: float | None = None
    metric: float | None = None
    violated: Mapping[str, int] | None = field(default=None, hash=False)
    """As in a ``Plan``."""
    json: Json = field(repr=False, compare=False)
    """The whole JSON verdict."""

    def __bool__(self) -> bool:
        return self.valid


@dataclass(frozen=True, kw_only=True)
class Grounding:
    """The size of a ground task."""

    status: str | None
    """``None``, or the limit that ended the run early. The sizes are then zero."""
    reason: str | None = None
    """Says more about ``status``. Without one, it is a proof that there is no plan."""
    atoms: int
    fluents: int
    actions: int
    diagnostics: tuple[Diagnostic, ...]
    json: Json = field(repr=False, compare=False)
    """The whole JSON, which also has the sizes by action, the invariants and what was pruned."""


class Error(Exception):
    """The input or the options were refused, or the program failed.

    ``exit_code`` is the program's, if it ran, and ``diagnostics`` are the mistakes that it found in the input.
    """

    def __init__(self, message: str, *, exit_code: int | None = None, diagnostics: tuple[Diagnostic, ...] = ()) -> None:
        super().__init__(message)
        self.exit_code = exit_code
        self.diagnostics = diagnostics


def decimal(number: float) -> str:
    """A number without an exponent, which plan files do not allow."""
    return f"{Decimal(repr(float(number))):f}"


def _build(kind: type[_Result], json: Json, /, **converted: Any) -> _Result:
    """Takes the fields that are not given from the keys of the same name, and passes over unknown keys."""
    return kind(**{**{item.name: json[item.name] for item in fields(kind) if item.name in json}, **converted})


def read_diagnostics(json: Json) -> tuple[Diagnostic, ...]:
    return tuple(_build(Diagnostic, item) for item in json.get("diagnostics", ()))


def _read_plan(json: Json) -> Plan:
    return _build(
        Plan,
        json,
        steps=tuple(_build(Step, step, args=tuple(step["args"])) for step in json["steps"]),
        orderings=tuple(_build(Ordering, ordering) for ordering in json["orderings"]),
        links=tuple(_build(Link, link, producer=link["from"], consumer=link["to"]) for link in json["links"]),
    )


def read_report(json: Json) -> Report:
    return _build(
        Report,
        json,
        plan=json["plan"] and _read_plan(json["plan"]),
        alternatives=tuple(map(_read_plan, json.get("alternatives", ()))),
        generated=json["search"]["generated"],
        seconds=json["run"]["seconds"],
        diagnostics=read_diagnostics(json),
        json=json,
    )


def read_grounding(json: Json) -> Grounding:
    return _build(Grounding, json, diagnostics=read_diagnostics(json), json=json)


def read_verdict(json: Json) -> Verdict:
    failure = json.get("failure") or {}
    return _build(Verdict, json, reason=failure.get("message"), step=failure.get("step"), json=json)
