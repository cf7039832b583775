"""One agency's writer: a thread that has its ledger catch up, and rides out failures."""

import threading

from daemon.ports import Superseded, Unreadable
from daemon.runtime.clocks import WrongTime
from daemon.runtime.dependencies import Dependencies
from daemon.runtime.fair_scheduling import FairScheduler
from daemon.runtime.intake_steps import IntakeSteps
from daemon.runtime.ledger import Ledger
from daemon.runtime.noticeboard import Notices, Trouble

LINGER_SECONDS = 2.0
"""How long a thread with nothing to do waits for more before it ends."""
FIRST_RETRY_SECONDS = 0.1
LONGEST_RETRY_SECONDS = 5.0


class Writer:
    """Its thread lives only while there is work, so that a quiet agency costs none."""

    def __init__(
        self,
        agency: str,
        dependencies: Dependencies,
        notices: Notices,
        scheduler: FairScheduler,
        stopping: threading.Event,
    ) -> None:
        self._agency = agency
        self._dependencies = dependencies
        self._notices = notices
        self._scheduler = scheduler
        self._stopping = stopping
        self._steps = IntakeSteps(agency, dependencies, stopping, self._search_ended)
        self._ledger = Ledger(agency, dependencies, notices, scheduler.made_progress, self._steps)
        self._ledger_in_use = threading.Lock()
        self._trouble: Trouble | None = None
        notices.troubled(agency, None)  # an earlier writer of this agency may have posted one

        self._woken = threading.Condition()
        self._has_work = False
        self._has_thread = False
        self.idle = threading.Event()
        self.idle.set()
        self.settled = threading.Event()
        """It is idle, or its latest attempt failed, or an intake is as far as `settle` asks."""
        self.settled.set()

    def wake(self) -> None:
        with self._woken:
            if self._stopping.is_set():
                return
            self._has_work = True
            self.idle.clear()
            self.settled.clear()
            self._woken.notify()
            if not self._has_thread:
                self._has_thread = True
                threading.Thread(target=self._run, name="agency", daemon=True).start()

    def renew_lease(self) -> None:
        if self._ledger.has_lease and not self.idle.is_set():
            self._dependencies.store.claim(self._agency)

    def measure(self, timeout: float) -> None:
        if self._ledger.unmeasured and self._ledger_in_use.acquire(timeout=timeout):
            try:
                self._ledger.measure()
            finally:
                self._ledger_in_use.release()

    def _run(self) -> None:
        pause = FIRST_RETRY_SECONDS
        while self._await_work():
            try:
                self._catch_up()
            except Superseded:
                self._has_work = True
            except Exception as error:
                trouble: Trouble = "unreadable" if isinstance(error, Unreadable) else "storage"
                self._dependencies.monitor.failed(self._agency, trouble, error)
                self._post(trouble)
                self._has_work = True
                self.settled.set()
                self._stopping.wait(pause)
                pause = min(2 * pause, LONGEST_RETRY_SECONDS)
            else:
                pause = FIRST_RETRY_SECONDS

    def _await_work(self) -> bool:
        """False where the thread is to end."""
        with self._woken:
            self._woken.wait_for(self._need_not_await_search)
            self._has_work |= self._steps.has_steps
            if not self._has_work or self._stopping.is_set():
                self._rest()
                self._woken.wait(0 if self._stopping.is_set() else LINGER_SECONDS)
            self._has_thread = self._has_work and not self._stopping.is_set()
            self._has_work = False
            if not self._has_thread:
                self._ledger.has_lease = False
                self._rest()
            return self._has_thread

    def _need_not_await_search(self) -> bool:
        """The thread stays while a search runs, and so does the lease."""
        return not self._steps.is_searching or (self._has_work and not self._stopping.is_set())

    def _search_ended(self) -> None:
        with self._woken:
            self._woken.notify()

    def _rest(self) -> None:
        self.idle.set()
        self.settled.set()

    def _catch_up(self) -> None:
        with self._scheduler.time_slice(), self._ledger_in_use:
            had_steps = self._steps.has_steps
            if self._ledger.catch_up(self._stopping):
                self._has_work = True
            has_booked_a_search = had_steps and not self._steps.has_steps
            if has_booked_a_search or (self._steps.will_take_long and not self._has_work):
                self.settled.set()
            lead = self._ledger.lead()
        if lead and self._trouble != "ahead":
            self._dependencies.monitor.failed(self._agency, "clock", WrongTime(lead.text))
        self._post("ahead" if lead else None)

    def _post(self, trouble: Trouble | None) -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            self._notices.troubled(self._agency, trouble)
