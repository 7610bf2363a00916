"""The pictures in headless Chromium, which must be on PATH or named by the variable CHROMIUM."""

import os
import shutil
from collections.abc import Callable, Iterator
from itertools import combinations
from pathlib import Path

import pytest
from playwright.sync_api import Browser, Page, sync_playwright

import popfolio
from conftest import example

Render = Callable[..., Path]
COURIERS_PLAN = """
(collect bike cake bakery)
(ride bike bakery hub)
(leave bike cake hub)
(collect van book school)
(ride van school hub)
(leave van book hub)
(collect van cake hub)
(ride van hub school)
(leave van cake school)
"""
CARD_BOXES = """() => [...document.querySelectorAll('.step')].map(step =>
    [...step.querySelectorAll('.card, text')].map(part => part.getBoundingClientRect().toJSON()))"""


@pytest.fixture(scope="module")
def browser() -> Iterator[Browser]:
    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "these tests need Chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])


@pytest.fixture
def page(browser: Browser) -> Iterator[Page]:
    """A page that must raise no error and ask for nothing but its own file."""
    faults: list[str] = []
    with browser.new_context(offline=True, viewport={"width": 1400, "height": 900}) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: None if request.is_navigation_request() else faults.append(request.url))
        yield page
    assert faults == []


def select(page: Page, name: str) -> None:
    page.locator(".view:not([hidden]) .step", has_text=name).first.locator("text").first.click()


def listed(page: Page, section: str) -> str:
    return page.locator(f"#details .{section} ul").inner_text()


def test_selecting_a_step_explains_it(page: Page, render: Render, tmp_path: Path) -> None:
    (tmp_path / "plan").write_text(COURIERS_PLAN)
    page.goto(render("html", "explain", *example("couriers"), tmp_path / "plan").as_uri())
    select(page, "leave bike cake hub")
    assert "(has bike cake)\nfrom" in listed(page, "supplier")
    assert "collect bike cake bakery" in listed(page, "supplier")
    assert "(at cake school)" in listed(page, "goals")
    assert "(at book hub)" not in listed(page, "goals")
    assert "collect van book school" in listed(page, "unordered")
    assert "collect van cake hub" not in listed(page, "unordered")

    page.locator("#details .consumer a", has_text="collect van cake hub").click()
    page.get_by_role("button", name="Timeline").click()
    assert "collect van cake hub" in str(page.locator("#Timeline .selected").text_content())
    page.keyboard.press("Escape")
    assert page.locator("main .related").count() == 0


@pytest.mark.parametrize("name", ["couriers", "dinner"])
def test_the_unordered_steps_add_up_to_the_flexibility(page: Page, render: Render, name: str) -> None:
    plan = popfolio.solve(*example(name)).plan
    assert plan is not None
    page.goto(render("html", *example(name)).as_uri())
    unordered = 0
    for step in page.locator(".view:not([hidden]) .step").all():
        step.press("Enter")
        unordered += page.locator("#details .unordered a").count()
    assert unordered / (len(plan.steps) * (len(plan.steps) - 1)) == pytest.approx(plan.flexibility)


def test_cards_hold_their_text_and_do_not_overlap(page: Page, render: Render) -> None:
    page.goto(render("svg", *example("couriers")).as_uri())
    steps = page.evaluate(CARD_BOXES)
    assert len(steps) >= 9
    for card, *lines in steps:
        assert all(line["right"] <= card["right"] and line["bottom"] <= card["bottom"] for line in lines)
    for (a, *_), (b, *_) in combinations(steps, 2):
        assert a["right"] < b["left"] or b["right"] < a["left"] or a["bottom"] < b["top"] or b["bottom"] < a["top"]


def test_the_page_follows_light_and_dark(page: Page, render: Render) -> None:
    def brightness(selector: str, style: str) -> int:
        colour = page.locator(selector).first.evaluate(f"element => getComputedStyle(element).{style}")
        return int(colour.removeprefix("rgb(").split(",")[0])

    page.goto(render("html", *example("dinner")).as_uri())
    assert min(brightness("body", "backgroundColor"), brightness(".paper", "fill")) > 200 > brightness("text", "fill")
    page.emulate_media(color_scheme="dark")
    assert max(brightness("body", "backgroundColor"), brightness(".paper", "fill")) < 50 < brightness("text", "fill")


def test_two_hundred_steps_stay_readable(page: Page, render: Render, tmp_path: Path) -> None:
    stops = [f"stop{number}" for number in range(201)]
    routes = " ".join(f"(route bike {stops[number]} {stops[number + 1]})" for number in range(200))
    problem = tmp_path / "long.pddl"
    problem.write_text(
        f"(define (problem long) (:domain couriers) (:objects bike - courier {' '.join(stops)} - place)"
        f"(:init (at bike stop0) {routes}) (:goal (at bike stop200)))"
    )
    page.goto(render("html", example("couriers")[0], problem).as_uri())
    select(page, "stop179 stop180")
    label, panel = page.locator(".selected text").bounding_box(), page.locator("#details h3").bounding_box()
    assert label is not None
    assert panel is not None
    assert label["height"] >= 13
    assert all(0 <= box["y"] <= 900 for box in (label, panel))
    assert page.evaluate("document.querySelector('.view').scrollWidth <= document.querySelector('.view').clientWidth")


def test_names_stay_text(page: Page, render: Render, tmp_path: Path) -> None:
    path = tmp_path / "<img src=x>&amp;.pddl"
    path.write_text("(define (domain <b>bold")
    page.goto(render("html", path).as_uri())
    assert path.name in page.locator("body").inner_text()
    assert page.locator("img, b").count() == 0


def test_a_comparison_has_its_schedules_on_one_axis(page: Page, render: Render) -> None:
    page.goto(render("html", "compare", "--strategies", "MW-Loc,LCFR", *example("couriers")).as_uri())
    chart = page.locator("svg", has_text="Wall time")
    assert chart.locator("rect.winner").count() == 3
    assert all(name in str(chart.text_content()) for name in ("sequential", "round-robin", "median race"))
    assert page.locator("#rounds tr").count() == 3
