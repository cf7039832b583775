"""The seeded property test, for any number of events and on every core.

python -m tests.daemon.long_run --events 100000
python -m tests.daemon.long_run --seed 17 --show
python -m tests.daemon.long_run --family daily --events 20000
"""

import argparse
import json
import sys
import traceback
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

from solvers.warm_up import warm_up
from tests.daemon.test_daily_properties import DailyRun
from tests.daemon.test_properties import EVENTS_IN_A_SEQUENCE, Run
from tests.support.owed_books import wall
from tests.support.owed_model import Complaint

FAMILIES = {"weekly": Run, "daily": DailyRun}
FAILURES_LISTED = 5


class Played(NamedTuple):
    """How one sequence went. It stops at its first failure."""

    seed: int
    outcomes: Counter
    failure_kind: str | None = None
    failure: str | None = None


def play(family, seed, show=False):
    run = FAMILIES[family].seeded(seed)
    try:
        run.play(seed)
    except Exception as error:
        if show:
            print_account(run, error)
        _, event, _ = run.history[-1]
        failure = f"event {run.outcomes.total()}, {event['type']}: {str(error)[:200]}"
        return Played(seed, run.outcomes, kind_of(error), failure)
    return Played(seed, run.outcomes)


def kind_of(error):
    if isinstance(error, Complaint):
        return error.kind
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__} in {place.name}"


def print_account(run, error):
    """The agency, the events up to a failure, and the visits of the patient concerned."""
    for when, event, decision in run.history:
        print(f"{wall(when):%a %m-%d %H:%M}", json.dumps(event), end="")
        if decision:
            codes = [reason["code"] for reason in decision["reasons"]]
            print(" ->", decision["outcome"], *decision["admitted"], *codes, end="")
        print()
    if patient_id := getattr(error, "patient_id", None):
        for visit in run.office.visits(patient_id):
            usual = visit.get("usual")
            print(
                f"  {visit['id']} {wall(visit['start']):%a %m-%d %H:%M}",
                visit.get("cancelled_by", visit["status"]),
                *visit["caregivers"],
                f"due {wall(usual['start']):%m-%d %H:%M}" if usual else "",
                *(f"arranged:{part}" for part in visit.get("arranged", ())),
            )
    else:
        traceback.print_exception(error, limit=-3, file=sys.stdout)


def print_summary(family, sequences):
    outcomes = sum((played.outcomes for played in sequences), Counter())
    for kind in sorted({kind for kind, _ in outcomes}):
        counts = [f"{n} {outcome}" for (of, outcome), n in sorted(outcomes.items()) if of == kind]
        print(f"{kind:18}", ", ".join(counts))
    failures = defaultdict(list)
    for played in sequences:
        if played.failure:
            failures[played.failure_kind].append(played)
    for kind, failed in sorted(failures.items()):
        print(f"\n{kind} ({len(failed)})")
        for played in failed[:FAILURES_LISTED]:
            print(f"  --family {family} --seed {played.seed} --show: {played.failure}")
    count = sum(map(len, failures.values()))
    print(f"\n{outcomes.total()} events. {count} of {len(sequences)} sequences failed.")


def play_many(family, events, first_seed, processes):
    """Play sequences until so many events were sent, however many of them stop early."""
    sequences = []
    with ProcessPoolExecutor(processes) as pool:
        while (left := events - sum(played.outcomes.total() for played in sequences)) > 0:
            next_seed = first_seed + len(sequences)
            count = -(-left // EVENTS_IN_A_SEQUENCE)
            sequences += pool.map(partial(play, family), range(next_seed, next_seed + count))
    return sequences


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--family", choices=FAMILIES, default="weekly", help="the kind of agency")
    parser.add_argument("--processes", type=int, help="by default one for each core")
    parser.add_argument("--events", type=int, default=5000, help="the least number of events")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seed", type=int, help="play this one sequence")
    parser.add_argument("--show", action="store_true", help="with --seed, tell how it failed")
    options = parser.parse_args()
    warm_up()
    if options.seed is None:
        sequences = play_many(options.family, options.events, options.first_seed, options.processes)
        print_summary(options.family, sequences)
    else:
        sequences = [play(options.family, options.seed, options.show)]
        print(sequences[0].failure or "The sequence passes.")
    return int(any(played.failure for played in sequences))


if __name__ == "__main__":
    sys.exit(main())
