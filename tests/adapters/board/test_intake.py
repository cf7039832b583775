"""The board follows a large intake."""

import pytest
from playwright.sync_api import expect

from tests.adapters.board.test_board import scan
from tests.support.daemons import served
from tests.support.intakes import large_agency

pytestmark = pytest.mark.long


def test_progress_shows_until_everyone_is_placed(tabs, tmp_path, go_on):
    with served(tmp_path, large_agency(), policy="greedy") as http:
        page = tabs(http)
        main = page.locator("main")
        expect(main).to_contain_text("40 patients placed, 65 still to be tried")
        expect(page.get_by_role("progressbar")).to_have_attribute("max", "105")
        expect(main).to_contain_text("Not tried yet")
        scan(page)

        quoting = tabs(http, "#/referral?id=p104").locator("main")
        expect(quoting).to_contain_text("Options, best first")
        expect(quoting).to_contain_text("An intake is in progress: 65 waiting")

        go_on.set()
        expect(main).to_contain_text("nobody waits")
        expect(main).not_to_contain_text("Intake in progress")
        expect(tabs(http, "#/activity").locator("main")).to_contain_text("a step of the intake")
