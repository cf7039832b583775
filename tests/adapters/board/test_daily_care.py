"""Shares, rotas and transport on the board."""

import pytest
from playwright.sync_api import expect

from tests.adapters.board.test_board import press, scan
from tests.adapters.daily_agency import daily_agency
from tests.adapters.spreadsheets.test_daily_care import as_csv, call, carer
from tests.support.build import EVERY_DAY, WORKDAYS, agency, caregiver, need, patient
from tests.support.daemons import NORTH, send, served

pytestmark = pytest.mark.long


def go(page, fragment):
    page.evaluate("fragment => location.hash = fragment", f"#/{fragment}")


def stored(http, patient_id):
    return http.get(f"{NORTH}/patients/{patient_id}").json()["patient"]


def who_and_when(shares):
    return [(*own["caregivers"], " ".join(own["days"]), own.get("weeks")) for own in shares]


def test_rotas_and_shares_are_shown_and_one_share_is_reassigned(tabs, tmp_path):
    with served(tmp_path, daily_agency()) as http:
        page = tabs(http, "#/caregiver?id=bea&date=2027-01-16")
        page.set_viewport_size({"width": 375, "height": 700})
        main = page.locator("main")
        weeks = page.get_by_role("group", name="Rota").locator("tbody tr")
        expect(weeks.last).to_contain_text("Sat, Sun 07:00")
        expect(weeks.first).not_to_contain_text("Sat")
        for text in ("This week · week 2 of 2", "On foot", "23 min walk", "Sat, Sun of week 2"):
            expect(main).to_contain_text(text)
        expect(main).not_to_contain_text("drive", ignore_case=True)
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        scan(page)

        go(page, "schedule?date=2027-01-03")
        expect(main).to_contain_text("3 January 2027 · week 2 of 2")
        go(page, "today")
        expect(main).to_contain_text("run out on Thu 14 Jan")
        go(page, "patient?id=stays")
        expect(main).to_contain_text("1 visit every 2 weeks")
        expect(main).to_contain_text("aide; rn or lpn")
        go(page, "patient?id=mrn-77")
        expect(main).to_contain_text("bea, Sat, Sun of week 2 at 08:00")
        expect(main).to_contain_text("Allowed10 hours")
        expect(main).to_contain_text("180 to 300 min after morning")
        expect(main).to_contain_text("female; Polish or Silesian; no ferret allergy")

        page.get_by_role("button", name="Reassign", exact=True).first.click()
        shares = page.get_by_role("dialog").locator("fieldset.need")
        shares.first.get_by_label("Fri").uncheck()
        press(page, "Share the days")
        shares.nth(3).get_by_label("Caregiver").select_option("bea")
        shares.nth(3).get_by_label("Fri").check()
        scan(page)
        for step in ("See what changes", "Confirm", "Finished"):
            press(page, step)
        assert who_and_when(stored(http, "mrn-77")["needs"][0]["later_assignments"]) == [
            ("ann", "mon tue wed thu", None),
            ("ann", "sat sun", [1]),
            ("bea", "sat sun", [2]),
            ("bea", "fri", None),
        ]

        go(page, "settings")
        page.get_by_label("Date").fill("2027-05-31")
        for step in ("Add a holiday", "Confirm", "Finished"):
            press(page, step)
        assert http.get(NORTH).json()["holidays"] == ["2027-05-31", "2027-12-25"]

        send(http, {"id": "leaves", "type": "resignation", "caregiver": "bea"})
        go(page, "referral?id=mrn-77")
        expect(main).to_contain_text("Some visits have nobody")
        page.get_by_role("link", name="Choose caregivers").click()
        expect(main).to_contain_text("nobody, Sat, Sun of week 2")


def test_a_daily_referral_is_quoted_and_booked_in_shares(tabs, tmp_path):
    with served(tmp_path, daily_agency() | {"max_regulars": 1}) as http:
        page = tabs(http, "#/referral")
        page.get_by_label("Name").fill("Daily")
        page.locator("input[name=id]").fill("new")
        page.get_by_label("Location").fill("Oak Lane")
        page.get_by_text("What the patient requires").click()
        page.get_by_role("group", name="All of").get_by_label("female").check()
        press(page, "Add another need")
        first, second = page.locator("fieldset.need").all()
        for fields, name in ((first, "wash"), (second, "meal")):
            fields.get_by_label("Such as morning").fill(name)
            fields.get_by_label("Visits a week").fill("7")
            fields.get_by_label("Regulars").fill("2")
            for day in ("Sat", "Sun"):
                fields.get_by_label(day, exact=True).check()
        second.get_by_label("Or an order").fill("BID")
        second.get_by_label("Minutes", exact=True).fill("15")
        second.get_by_label("Least gap").fill("60")
        second.get_by_label("Essential").check()
        press(page, "Find options")
        expect(page.locator("ol.items")).to_contain_text("of week 2")
        scan(page)
        press(page, "Book")
        expect(page.get_by_role("dialog")).to_contain_text("Given a place: Daily")
        booked = stored(http, "new")
    wash, meal, later_meal = booked["needs"]
    assert later_meal["call"] == {"need": "meal", "number": 2, "out_of": 2}
    assert booked["required_traits"] == [["female"]]
    assert (meal["after"], meal["essential"]) == ({"need": "wash", "min_minutes": 60}, True)
    assert {share["caregivers"][0] for share in wash["shares"]} == {"ann", "bea"}
    assert all(share["by_hand"] for share in meal["shares"])


def test_a_suggestion_to_share_the_week_changes_the_plan_and_keeps_the_rest_of_it(tabs, tmp_path):
    staff = [caregiver("a", days=WORKDAYS), caregiver("b", days="sat sun")]
    daily = need(days=EVERY_DAY, essential=True, one_of_skills=["aide", "rn"])
    with served(tmp_path, agency(staff, [patient("p", daily, excluded_traits=["smoker"])])) as http:
        page = tabs(http, "#/referral?id=p")
        press(page.locator("li", has_text="shared"), "Change and book")
        expect(page.get_by_role("dialog")).to_contain_text("Given a place: p")
        booked = stored(http, "p")
    (care,) = booked["needs"]
    assert sorted(who_and_when(care["shares"])) == [("a", WORKDAYS, None), ("b", "sat sun", None)]
    assert (care["essential"], care["one_of_skills"]) == (True, ["aide", "rn"])
    assert booked["excluded_traits"] == ["smoker"]


def test_an_agency_with_a_rota_and_a_walker_is_imported(tabs, tmp_path):
    visit = {"need": "am", "visit_days": "daily", "start": "08:00"}
    tables = {
        "patients": [call(**visit, caregiver="a", weeks=1), call(**visit, caregiver="b", weeks=2)],
        "caregivers": [carer("a", weeks=1, transport="walks"), carer("b", weeks=2)],
    }
    with served(tmp_path) as http:
        page = tabs(http)
        for name, rows in tables.items():
            file = {"name": f"{name}.csv", "mimeType": "text/csv", "buffer": as_csv(rows)}
            page.locator(f"input[name={name}]").set_input_files(file)
        page.get_by_label("Weeks in the rota").fill("2")
        page.get_by_label("A week 1 begins").fill("2027-01-04")
        page.get_by_text("Walking, cycling").click()
        page.get_by_label("Walking speed").fill("4.5")
        press(page, "Preview")
        expect(page.get_by_role("group", name="Patients")).to_contain_text("of week 2 at 08:00")
        expect(page.get_by_role("group", name="Caregivers")).to_contain_text("on foot")
        scan(page)
        press(page, "Import ")
        expect(page.locator("main")).to_contain_text("no rule is broken")
        document = http.get("/v1/agencies/agency").json()
    assert document["travel"]["modes"] == {"foot": {"speed_kmh": 4.5}}
    assert len(document["patients"][0]["needs"][0]["shares"]) == 2
