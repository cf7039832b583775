"""A copy of a state follows the store without being read anew."""

import random
from datetime import date, timedelta

import pytest

from adapters.sql import catching_up
from adapters.sql.erasure import erase_patient
from daemon.ports import Snapshot, UnknownAgency
from domain.documents.json import EVENT_TYPES, dump, read_event
from domain.documents.responses.decisions import describe_decision
from domain.state import State
from tests.adapters.sql.stored_office import StoredOffice, contents
from tests.support.build import agency, caregiver, fixed, patient
from tests.support.office import iso
from tests.support.owed_model import OwedModel
from tests.support.random_events import EventMaker, RoomyMaker
from tests.support.tiny import tiny_agency

NORTH = agency([caregiver("a")], [fixed("p", "a", "09:00"), fixed("q", "a", "11:00")])
KINDS = [kind for kind in EVENT_TYPES if hasattr(EventMaker, kind)]
"""`EventMaker` makes the events of weekly care."""
KINDS += ["admission", "move_visit", "discharge", "undo_discharge"] * 2


class Copy:
    def __init__(self, office):
        self._office = office
        records, self.version = office.store.read(office.agency)
        self.state = State(records)

    def catch_up(self):
        writes, self.version = self._office.store.read_since(self._office.agency, self.version)
        self.state.apply(writes)
        self.state.forget_old_visits()
        return writes


class RandomLife:
    def __init__(self, database, seed):
        self.rng = random.Random(seed)
        document = tiny_agency(seed, rich=True) | {"patients": [], "slot_minutes": 15}
        self.maker = RoomyMaker(self.rng)
        self.maker.places = document["travel"]["places"]
        document["caregivers"] = [self.maker.caregiver(f"c{number}") for number in range(3)]
        self.office = StoredOffice(database, document, now="03-01 06:00")
        self.model = OwedModel(self.office)

    def step(self, number):
        kind = "admission" if number < 4 else self.rng.choice(KINDS)
        if fields := EventMaker(self.model, self.maker).event(kind):
            fields = {"id": f"e{number}", **fields}
            self._follow(fields, self.office.apply(read_event(fields)))
        hours = self.rng.choice([0, 0, 0, 3, 24, 50])
        if decision := self.office.go_to(self.office.now + timedelta(hours=hours)):
            self._follow({"type": "advance"}, decision)

    def _follow(self, fields, decision):
        self.model.follow(fields, dump(describe_decision(decision, self.office.state.zone)))


@pytest.mark.parametrize("seed", range(3))
def test_copies_that_lag_by_any_amount_come_to_the_stored_state(opened, seed):
    life = RandomLife(opened, seed)
    office = life.office
    office.hold = True
    copies = {lag: Copy(office) for lag in (1, 4, 15)}
    every_visit = {}
    for commits in range(1, 31):
        for number in (2 * commits - 2, 2 * commits - 1):
            life.step(number)
            every_visit |= office.state.visits
        office.commit()
        office.state.forget_old_visits()
        stored = Copy(office)
        assert contents(stored.state) == contents(office.state)
        for copy in (copy for lag, copy in copies.items() if commits % lag == 0):
            copy.catch_up()
            assert (contents(copy.state), copy.version) == (contents(stored.state), stored.version)

    assert len(every_visit) > len(office.state.visits)  # some are forgotten by now
    for day in {visit.date for visit in every_visit.values()}:
        found = office.store.visits(office.agency, day, day)
        assert set(found) == {visit for visit in every_visit.values() if visit.date == day}


def test_only_what_changed_is_given(opened):
    office = StoredOffice(opened, NORTH)
    copy = Copy(office)
    assert office.store.read_since("north", copy.version) == Snapshot([], copy.version)
    office.send("cancel_visit", visit="p:care:2027-01-11")
    changed = {(write.kind, write.key) for write in copy.catch_up()}
    assert changed - {("progress", "")} == {("visit", "p:care:2027-01-11")}


@pytest.mark.parametrize("in_one_commit", [False, True])
def test_a_record_that_goes_and_comes_back_takes_the_last_place(opened, in_one_commit):
    office = StoredOffice(opened, NORTH)
    copy = Copy(office)
    office.hold = in_one_commit
    office.send("discharge", patient="p")
    office.send("admission", patient=patient("p"))
    office.commit()
    copy.catch_up()
    assert list(copy.state.patients) == list(Copy(office).state.patients) == ["q", "p"]


def test_a_visit_that_moves_to_another_week_is_found_on_its_new_day_only(opened):
    office = StoredOffice(opened, NORTH)
    office.send("move_visit", visit="p:care:2027-01-11", start=iso("01-21 13:00"), force=True)

    def ids_on(day):
        return [visit.id for visit in office.store.visits("north", day, day)]

    assert ids_on(date(2027, 1, 11)) == ["q:care:2027-01-11"]
    assert ids_on(date(2027, 1, 21)) == ["p:care:2027-01-11"]


def test_a_copy_is_read_anew_where_the_log_does_not_explain_the_way(opened, monkeypatch):
    office = StoredOffice(opened, NORTH)
    store = office.store
    office.send("discharge", patient="p")
    before_erasure = office.version
    erase_patient(opened, "north", "p")
    assert store.read_since("north", before_erasure) is None
    office.reload()
    after_erasure = office.version
    office.send("cancel_visit", visit="q:care:2027-01-11")
    office.send("cancel_visit", visit="q:care:2027-01-18")
    assert store.read_since("north", before_erasure) is None
    assert store.read_since("north", office.version + 1) is None
    assert store.read_since("north", after_erasure).version == office.version
    monkeypatch.setattr(catching_up, "MOST_MISSED", 1)
    assert store.read_since("north", after_erasure) is None
    with pytest.raises(UnknownAgency):
        store.read_since("south", 0)
