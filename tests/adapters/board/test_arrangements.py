"""Arranging visits, and taking things back, on the board."""

from playwright.sync_api import expect

from tests.adapters.board.test_board import press, scan
from tests.adapters.sql.earlier_release import store_with_lost_care
from tests.support.build import agency, caregiver, fixed, need, patient
from tests.support.daemons import NORTH, send, served
from tests.support.office import iso


def north():
    patients = [
        fixed("p", "a", "09:00", "tue") | {"name": "Pat"},
        fixed("q", "a", "11:00", "tue") | {"name": "Quinn"},
    ]
    return agency([caregiver("a"), caregiver("b", days="mon")], patients)


def confirm(page, button="Confirm"):
    dialog = page.get_by_role("dialog")
    press(dialog, button)
    expect(dialog.get_by_role("heading", name="Done", exact=True)).to_be_visible()
    expect(dialog).not_to_contain_text("in the meantime")
    press(dialog, "Finished")


def row(page, day):
    return page.get_by_role("row").filter(has_text=day).first


def test_a_visit_is_restored_lengthened_swapped_and_arranged_far_ahead(tabs, tmp_path):
    with served(tmp_path, north()) as http:
        page = tabs(http, "#/patient?id=p")
        dialog = page.get_by_role("dialog")
        press(row(page, "5 Jan"), "Cancel visit")
        confirm(page, "Cancel the visit")
        press(row(page, "5 Jan"), "Restore")
        confirm(page, "Restore the visit")
        expect(row(page, "5 Jan")).to_contain_text("Planned")

        press(row(page, "12 Jan"), "Reassign or move")
        dialog.get_by_label("Minutes").fill("90")
        press(dialog, "See what changes")
        expect(dialog).to_contain_text("10:30")
        confirm(page)
        expect(row(page, "12 Jan")).to_contain_text("Arranged: length")

        press(row(page, "19 Jan"), "Swap")
        dialog.get_by_label("With the visit").select_option("q:care:2027-01-19")
        scan(page)
        press(dialog, "See what changes")
        confirm(page)
        expect(row(page, "19 Jan")).to_contain_text("11:00")

        page.get_by_role("link", name="Show later visits").click()
        press(row(page, "16 Feb"), "Reassign or move")
        dialog.get_by_label("Start").fill("14:00")
        press(dialog, "See what changes")
        confirm(page)
        expect(row(page, "16 Feb")).to_contain_text("Arranged: time")
        scan(page)

        week = tabs(http, "#/schedule?date=2027-01-19")
        expect(week.get_by_role("button", name="Pat, planned, arranged")).to_contain_text("✎")
        week.get_by_role("link", name="Activity").click()
        for deed in ("swapped two visits", "restored a visit to Pat"):
            expect(week.locator("main")).to_contain_text(deed)


def test_a_missed_visit_gets_a_new_time(tabs, tmp_path):
    sick = {"caregiver": "a", "from": iso("01-05 00:00"), "until": iso("01-05 13:00")}
    document = north()
    document["patients"][0]["pinned"] = True
    with served(tmp_path, document) as http:
        send(http, {"id": "s", "type": "sick_call", **sick})
        send(http, {"id": "t", "type": "retiming_change", "at": iso("01-05 12:00")})
        page = tabs(http, "#/patient?id=p")
        press(row(page, "5 Jan"), "New time")
        page.get_by_role("dialog").get_by_label("Start").fill("15:30")
        press(page, "See what changes")
        confirm(page)
        expect(row(page, "5 Jan")).to_contain_text("15:30\N{EN DASH}16:30aPlanned")


def test_holds_and_pending_changes_are_shown_and_withdrawn(tabs, tmp_path):
    plan = patient("p", need("08:00-17:00", "tue", 30), address="2 New Road") | {"name": "Pat"}
    events = [
        {"type": "hold", "patient": "p", "from": iso("01-11 00:00")},
        {"type": "resume", "patient": "p", "from": "2027-01-14T02:00:00Z"},
        {"type": "hold", "patient": "p", "from": iso("03-01 00:00")},
        {"type": "plan_change", "patient": plan, "from_day": "2027-01-25"},
        {
            "type": "caregiver_change",
            "caregiver": caregiver("b", days="fri"),
            "from_day": "2027-02-01",
        },
        {"type": "resignation", "caregiver": "b", "last_day": "2027-03-31"},
    ]
    with served(tmp_path, north()) as http:
        for number, event in enumerate(events):
            assert send(http, {"id": f"e{number}", **event})["outcome"] == "applied"
        page = tabs(http, "#/patient?id=p")
        main = page.locator("main")
        for text in ("11 Jan; resumes Wed 13 Jan", "1 Mar; place kept", "2 New Road", "30 min"):
            expect(main).to_contain_text(text)
        scan(page)
        press(page, "Withdraw the change from Mon 25 Jan")
        confirm(page)
        expect(main).not_to_contain_text("Pending changes")

        page.evaluate("location.hash = '#/caregiver?id=b'")
        expect(main).to_contain_text("Shifts: Fri 08:00")
        scan(page)
        for button in ("Withdraw the change", "Withdraw resignation"):
            press(page, button)
            confirm(page)
        assert {"last_day", "pending_changes"}.isdisjoint(
            http.get(f"{NORTH}/caregivers/b").json()["caregiver"]
        )
        page.get_by_role("link", name="Activity").click()
        for deed in ("withdrew a pending change", "withdrew the resignation of b"):
            expect(main).to_contain_text(deed)


def test_leave_far_ahead_shows_its_visits_and_the_arrangement_that_it_ends(tabs, tmp_path):
    with served(tmp_path, north()) as http:
        send(
            http,
            {"id": "c", "type": "cover_visit", "visit": "p:care:2027-02-16", "caregivers": ["a"]},
        )
        page = tabs(http, "#/caregiver?id=a")
        press(page, "Report absence")
        dialog = page.get_by_role("dialog")
        dialog.get_by_label("Reason").select_option("leave")
        for label in ("First day off", "Last day off"):
            dialog.get_by_label(label).fill("2027-02-16")
        press(dialog, "See what changes")
        expect(dialog.locator("tbody tr")).to_contain_text(["Pat", "Quinn"])
        expect(dialog.locator(".reasons")).to_contain_text("Pat, ")
        expect(dialog).to_contain_text("is a forecast")
        confirm(page, "Confirm the repair")


def test_a_repair_is_named_in_the_activity(tabs, tmp_path):
    store_with_lost_care(tmp_path)
    with served(tmp_path) as http:
        expect(tabs(http, "#/activity").locator("tbody tr").first).to_contain_text(
            "Homeroundrestored care that had been cancelled without cause1 visit booked"
        )
