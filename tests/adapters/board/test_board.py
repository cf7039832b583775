"""The board, in Chromium, against a real daemon."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from adapters.spreadsheets.exports.templates import template
from adapters.sql.database import Database
from adapters.sql.tokens import Tokens
from tests.support.build import SHARED, agency, caregiver, fixed, need, patient
from tests.support.daemons import NORTH, served

NAMES = {
    "p": "<script>alert(1)</script>",
    "q": "=1+1",
    "r": "Two\nlines <img src=x onerror=alert(2)>",
}


def scan(page):
    found = Axe().run(page).response["violations"]
    serious = [v for v in found if v["impact"] in ("serious", "critical")]
    assert [(v["id"], v["nodes"][0]["html"]) for v in serious] == []


def press(where, name):
    where.get_by_role("button", name=name).first.click()


def sample(name):
    """The reference sample as a coordinator typed it; without it, our own template."""
    typed = {"patients": "patients-as-typed.csv", "caregivers": "caregivers.csv"}
    path = SHARED / "cases/spreadsheets" / typed[name]
    data = path.read_bytes() if path.exists() else template(f"{name}.csv")
    return {"name": f"{name}.csv", "mimeType": "text/csv", "buffer": data}


@pytest.mark.long
def test_from_a_spreadsheet_to_a_sick_call_that_a_second_tab_sees(tabs, tmp_path):
    with served(tmp_path) as http:
        page = tabs(http)
        page.get_by_label("Time zone").select_option("America/New_York")
        for name in ("patients", "caregivers"):
            page.locator(f"input[name={name}]").set_input_files(sample(name))
        press(page, "Preview")
        expect(page.get_by_role("heading", name="Preview")).to_be_visible()
        assert http.get("/v1/agencies").json() == {"agencies": []}
        scan(page)
        press(page, "Import ")

        page.get_by_role("link", name="New referral").click()
        document = http.get("/v1/agencies/agency").json()
        aide, nurse = document["caregivers"]
        page.get_by_label("Name").fill("Newly referred")
        page.get_by_label("Location").fill(
            "{}, {}".format(*document["travel"]["coordinates"][aide["start"]])
        )
        press(page, "Find options")
        expect(page.get_by_text("Options, best first")).to_be_visible()
        scan(page)
        press(page, "Book")
        expect(page.get_by_role("dialog")).to_contain_text("Given a place: Newly referred")
        press(page, "Finished")
        expect(page.get_by_role("heading", level=1)).to_contain_text("Newly referred In care")
        scan(page)

        watching = tabs(http, "#/schedule")
        expect(watching.locator("button.block.planned").first).to_be_visible()
        expect(watching.locator("button.block.covered")).to_have_count(0)
        press(page, "Report a sick call")
        page.get_by_role("dialog").get_by_label("Caregiver").select_option(aide["id"])
        press(page, "See what changes")
        expect(page.get_by_role("dialog")).to_contain_text("⇄ Cover")
        assert http.get("/v1/agencies/agency/overview").json()["absent"] == []
        press(page, "Confirm the repair")
        expect(page.locator(".calls")).to_contain_text(nurse["name"])
        scan(page)
        expect(watching.locator("button.block.covered").first).to_be_visible()
        expect(watching.locator("#toast")).to_contain_text(f"sick call for {aide['name']}")
        (absence,) = http.get("/v1/agencies/agency/overview").json()["absent"]
        assert (absence["start"], absence["end"]) == (
            "2027-01-04T00:00:00-05:00",
            "2027-01-05T00:00:00-05:00",
        )
        scan(watching)


def troubled():
    patients = [
        fixed("p", "a", "09:00"),
        fixed("q", "a", "09:30"),
        patient("r", need("07:00-08:30")),
    ]
    return agency(
        [caregiver("a"), caregiver("b")], [p | {"name": NAMES[p["id"]]} for p in patients]
    )


@pytest.mark.long
def test_names_stay_text_and_every_page_is_accessible_on_a_phone(tabs, tmp_path):
    with served(tmp_path, troubled()) as http:
        page = tabs(http)
        page.set_viewport_size({"width": 375, "height": 700})
        for fragment, text in {
            "today": NAMES["r"],
            "schedule": NAMES["p"],
            "schedule?view=week": NAMES["q"],
            "people": NAMES["r"],
            "patient?id=p": NAMES["p"],
            "caregiver?id=a": NAMES["p"],
            "referral?id=r": "Yes, if",
            "activity": "began a new day",
            "settings": "Retiming",
        }.items():
            page.evaluate("fragment => location.hash = fragment", f"#/{fragment}")
            expect(page.locator("main")).to_contain_text(text)
            assert page.locator("main script, main img").count() == 0
            assert page.evaluate("document.documentElement.scrollWidth") <= 375, fragment
            scan(page)


def test_a_coordinator_signs_in_and_mends_the_week_by_hand(tabs, tmp_path):
    with served(tmp_path, troubled()) as http:
        secret = Tokens(Database(f"sqlite:///{tmp_path}/test.db")).create("desk", "north", True)[1]
        http.headers["Authorization"] = f"Bearer {secret}"
        page = tabs(http)
        page.get_by_label("Token").fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text("unknown")
        page.get_by_label("Token").fill(secret)
        page.keyboard.press("Enter")

        page.get_by_role("link", name="What would work").click()
        press(page, "Change and book")
        press(page, "Finished")
        expect(page.get_by_role("heading", level=1)).to_contain_text("In care")

        page.get_by_label("Find a patient").fill("=1")
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", level=1)).to_contain_text(NAMES["q"])
        page.get_by_role("button", name="Reassign", exact=True).click()
        page.get_by_role("dialog").get_by_label("Caregiver").select_option("b")
        for step in ("See what changes", "Confirm", "Finished"):
            press(page, step)
        for action in ("Hold", "Resume", "Discharge"):
            for step in (action, "See what changes", "Confirm", "Finished"):
                press(page, step)
        expect(page.get_by_role("heading", level=1)).to_contain_text("Discharged")
        page.get_by_role("link", name="Activity").click()
        expect(page.locator("tbody tr").first).to_contain_text("deskdischarged =1+1")
        done = [entry["type"] for entry in http.get(f"{NORTH}/activity").json()["activity"]]
        assert done[:4] == ["discharge", "resume", "hold", "assign"]


@pytest.mark.long
def test_a_night_worker_is_off_and_a_proposal_covers_the_whole_shift(tabs, tmp_path):
    nights = [
        fixed("p", "a", "23:00", "mon sun", "22:00-24:00"),
        fixed("q", "a", "02:00", "mon tue", "01:00-04:00"),
    ]
    with served(tmp_path, agency([caregiver("a", "22:00-06:00", "mon sun")], nights)) as http:
        page = tabs(http, "#/caregiver?id=a&date=2027-01-10")
        stops = page.get_by_role("group", name="The day's visits").locator("strong")
        expect(stops).to_have_text(["23:00\N{EN DASH}00:00", "02:00\N{EN DASH}03:00"])
        for step in ("Report absence", "See what changes", "Confirm the repair", "Finished"):
            press(page, step)
        assert http.get(f"{NORTH}/overview").json()["counts"]["uncovered"] == 2

        page.get_by_role("link", name="Staffing").click()
        press(page, "Make a proposal")
        expect(page.locator("main")).to_contain_text("cover 2 visits", timeout=30_000)
        scan(page)
        press(page, "Accept the proposal")
        expect(page.locator(".calls")).to_contain_text("agency-1")
        expect(page.get_by_role("dialog")).not_to_contain_text("in the meantime")
        assert http.get(f"{NORTH}/overview").json()["counts"]["uncovered"] == 0
