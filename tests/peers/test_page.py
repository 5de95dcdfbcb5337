"""The `html` page, in Chromium."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def show(browser, export):
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: faults.append(error))

    def load(arguments, code=0):
        page.goto(export("system.html", arguments, code).as_uri())
        return page

    yield load
    assert not faults


def test_a_click_shows_a_state_and_a_step_leads_on(show):
    page = show("run specs/die.ptss")
    expect(page.locator(".state")).to_have_count(13)
    expect(page.locator(".branch")).to_have_count(14)
    page.locator(".state", has_text="Low2").click()
    expect(page.locator("#term")).to_have_text("Low2")
    page.get_by_role("button", name="1/2: Done[3]").click()
    expect(page.locator("#steps")).to_contain_text("face[3]")
    page.get_by_role("button", name="Back").click()
    expect(page.locator("#term")).to_have_text("Low2")
    page.get_by_role("button", name="Random step").click()
    expect(page.locator("#term")).to_contain_text("Done[")


def test_a_large_system_unfolds_on_demand_and_can_be_searched(show):
    page = show("run specs/chain.ptss -D N=50000")
    expect(page.locator(".state")).to_have_count(2)
    page.locator(".folded").click()
    expect(page.locator(".state")).to_have_count(3)
    page.get_by_role("searchbox").fill("[43210]")
    page.locator("#found button").click()
    expect(page.locator(".current")).to_contain_text("Age[43210]")


def test_what_is_in_doubt_is_marked(show):
    expect(show("run tests/cases/format/liar.ptss", 1).locator(".edge.undefined")).to_have_text("? a")
    page = show("run specs/die.ptss --depth 1")
    expect(page.locator(".frontier")).to_have_count(2)
    page.locator(".frontier").first.click()
    expect(page.locator("#status")).to_contain_text("frontier")


def test_names_stay_text(show, tmp_path):
    label = "</script><!--<b>x</b>"
    (tmp_path / "odd.aut").write_text(f'des (0,1,1)\n(0,"{label}",0)\n')
    expect(show(f"convert {tmp_path / 'odd.aut'}").locator("#steps")).to_contain_text(label)


def test_a_trace_is_marked_and_can_be_walked_back(show):
    page = show("ask specs/die.ptss E[F<face[6]>true]")
    expect(page.locator(".state.traced")).to_have_count(4)
    expect(page.locator(".edge.traced")).to_have_count(6)
    expect(page.locator("#trace li")).to_have_count(4)
    expect(page.locator("#term")).to_have_text("Done[6]")
    page.get_by_role("button", name="Back").click()
    expect(page.locator("#term")).to_have_text("High2")
