"""Accepting a chain, and switching chains on, on the board."""

from playwright.sync_api import expect

from tests.adapters.board.test_arrangements import confirm
from tests.adapters.board.test_board import press
from tests.adapters.sql.test_chains import SICK, north, teams
from tests.support.daemons import NORTH, send, served
from tests.support.office import iso


def test_a_chain_is_accepted_with_one_button_and_switched_on_with_one_tick(tabs, tmp_path):
    document = north()
    document["patients"][1]["name"] = "Quinn <b>"
    with served(tmp_path, document) as http:
        send(http, {"id": "s", **SICK, "until": iso("01-12 00:00")})
        page = tabs(http)
        expect(page.locator("main")).to_contain_text("if Quinn <b> at 09:00 goes to c")
        page.get_by_role("button", name="Accept the chain").first.click()
        expect(page.get_by_role("dialog")).to_contain_text("Quinn <b>")
        confirm(page, "Make the chain")
        assert teams(http) == {"lost": ["b"], "mrn-77": ["c"]}

        page.evaluate("location.hash = '#/settings'")
        page.get_by_label("Cover by chains").check()
        press(page, "See what changes")
        confirm(page)
        rule = http.get(NORTH).json()["retiming"]
        assert (rule["reassign"], rule["cover"], rule["admissions"]) == (True, True, False)
        assert http.get(f"{NORTH}/overview").json()["counts"]["uncovered"] == 0
