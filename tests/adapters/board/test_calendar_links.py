"""The board under a public URL that has a path, and its calendar links."""

import re

import pytest
from playwright.sync_api import expect

from adapters.sql.database import Database
from adapters.sql.tokens import Tokens
from tests.adapters.board.test_board import press
from tests.support.build import agency, caregiver, fixed
from tests.support.daemons import client, send, served

PUBLIC_URL = "https://example.org/homeround"


@pytest.mark.long
def test_the_board_keeps_to_its_path_and_shows_a_links_public_address_and_its_end(tabs, tmp_path):
    secret = Tokens(Database(f"sqlite:///{tmp_path}/test.db")).create("desk", "north", True)[1]
    north = agency([caregiver("a")], [fixed("p", "a", "09:00")])
    with (
        served(tmp_path, north, public_url=PUBLIC_URL) as direct,
        client(direct.base_url.join("/homeround")) as http,
    ):
        page = tabs(http, "#/caregiver?id=a")
        page.get_by_label("Token").fill(secret)
        page.keyboard.press("Enter")
        press(page, "Make a link")
        address = re.compile(rf"^{PUBLIC_URL}/feeds/[\w-]+\.ics$")
        expect(page.get_by_label("Subscribe to this address")).to_have_value(address)

        leaves = {"id": "e", "type": "resignation", "caregiver": "a", "last_day": "2027-01-03"}
        send(http, leaves, headers={"Authorization": f"Bearer {secret}"})
        expect(page.locator("main")).to_contain_text("It has ended")
