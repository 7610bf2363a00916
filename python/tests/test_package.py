import dataclasses
import inspect
import json
from pathlib import Path

import pytest

import popfolio
from conftest import example
from popfolio.up import Popfolio

DOMAIN = "(define (domain lamp) (:predicates (lit) (broken)) (:action switch :parameters () :effect (lit)))"
PROBLEM = "(define (problem dark) (:domain lamp) (:init) (:goal (lit)))"


@pytest.mark.parametrize("name", ["couriers", "greenhouse", "dinner", "survey", "irrigation"])
def test_each_example_has_a_valid_plan(name: str) -> None:
    report = popfolio.solve(*example(name), time_limit=60)
    assert report.status == "solved"
    assert report.plan is not None
    assert report.diagnostics == ()
    verdict = popfolio.validate(*example(name), report.plan)
    assert verdict
    assert verdict.metric == report.plan.metric


def test_text_gives_a_typed_plan() -> None:
    plan = popfolio.solve(DOMAIN, PROBLEM).plan
    assert plan is not None
    assert plan.steps == (popfolio.Step(id=1, action="switch", args=(), start=1, duration=0),)
    assert plan.links == (popfolio.Link(producer=1, consumer="goal", condition="(lit)"),)
    assert str(plan) == "(switch)\n"


def test_a_string_may_be_a_relative_path(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    Path("-my domain (1).pddl").write_text(DOMAIN)
    assert popfolio.solve("-my domain (1).pddl", PROBLEM).status == "solved"


def test_options_reach_the_planner() -> None:
    report = popfolio.solve(*example("dinner"), strategies="LCFR", schedule="race", epsilon=1e-3, seed=0, threads=1)
    assert (report.strategy, report.json["schedule"]) == ("LCFR", "race")
    assert report.plan is not None
    assert max(ordering.gap or 0 for ordering in report.plan.orderings) == 0.001


def test_no_plan_is_a_report() -> None:
    report = popfolio.solve(DOMAIN, PROBLEM.replace("(lit)", "(broken)"))
    assert (report.status, report.plan) == ("unsolvable", None)
    assert "(broken)" in str(report.reason)
    assert popfolio.solve(*example("couriers"), strategies="UCPOP:2").status == "node-limit"


def test_a_mistake_raises_with_its_place() -> None:
    with pytest.raises(popfolio.Error, match="lid") as raised:
        popfolio.solve(DOMAIN, "\n" + PROBLEM.replace("(lit)", "(lid)"))
    assert raised.value.exit_code == 31
    assert str(raised.value.diagnostics[0]).startswith("problem:2:")


def test_wrong_usage_and_a_missing_file_raise() -> None:
    with pytest.raises(popfolio.Error, match="nonsense"):
        popfolio.solve(DOMAIN, PROBLEM, strategies="nonsense")
    with pytest.raises(popfolio.Error, match="absent"):
        popfolio.validate(DOMAIN, PROBLEM, "absent.txt")


def test_an_invalid_plan_has_a_reason() -> None:
    verdict = popfolio.validate(*example("couriers"), "(ride bike bakery hub)\n(collect bike cake bakery)")
    assert not verdict
    assert verdict.step == 2
    assert "(at bike bakery)" in str(verdict.reason)
    assert not popfolio.validate(DOMAIN, PROBLEM, "")


def names_in(item: object) -> list[str]:
    if dataclasses.is_dataclass(item):
        return [field.name for field in dataclasses.fields(item)]
    assert callable(item)
    return list(inspect.signature(item).parameters)


def test_the_public_surface_is_as_pinned() -> None:
    """Names may be added to `surface.json`, and never taken from it."""
    surface = {name: " ".join(names_in(getattr(popfolio, name))) for name in popfolio.__all__}
    surface["up.Popfolio"] = " ".join(names_in(Popfolio))
    assert surface == json.loads(Path(__file__).with_name("surface.json").read_text())
