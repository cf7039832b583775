"""The search loop: ruin, rebuild, and keep the result or go back."""

import math

from solvers.arrays import Array, uniform
from solvers.compiled import helper, inlined, kernel
from solvers.kernels.floating.crews import penalty_at
from solvers.kernels.floating.judging import judge_dirty
from solvers.kernels.floating.placing import complete
from solvers.kernels.floating.ruin import ruin, sort_queue
from solvers.kernels.floating.tables import START, Floating
from solvers.kernels.floating.times import keep_times
from solvers.kernels.tables import UNPLACED, Model

WORDS_A_WORK = 16
"""Copying so much of the state counts as one step."""


@kernel
def anneal(m: Model, f: Floating, work: int, goal: int) -> None:
    """Go on from the schedule for so much work, or until the best has the value `goal`."""
    gauges = f.line.gauges
    until = m.notes.work + work
    copy(f.state, f.saved)
    felt, left_out = add_up(m, f)
    while m.notes.work < until and not m.notes.halt and f.best_totals[0].value < goal:
        gauges.iterations += 1
        m.notes.work += len(f.state) // WORDS_A_WORK + len(f.line.tasks)
        rank = f.totals[0].rank
        is_kept = _rebuild(m, f, left_out)
        if is_kept:
            new_felt, new_left_out = add_up(m, f)
            _note_if_best(f)
            leeway = -gauges.temperature * math.log(1 - uniform(m.random))
            is_kept = new_felt < felt + leeway
            if gauges.is_polishing and f.totals[0].rank != rank:
                is_kept = f.totals[0].rank > rank
        if is_kept:
            copy(f.state, f.saved)
            felt = new_felt
            left_out = new_left_out
        else:
            _go_back(f)
        if gauges.impatience:
            felt += _grow_impatient(f)


@inlined
def _rebuild(m: Model, f: Floating, left_out: int) -> bool:
    """False where the result is of no use."""
    gauges = f.line.gauges
    taken = ruin(m, f, left_out)
    sort_queue(m, f, taken)
    count = gauges.queue_size
    gauges.queue_size = 0
    has_newcomer = False
    for at in range(count):
        if gauges.is_broken:
            return False
        is_newcomer = f.queue[at] < 0
        u = ~f.queue[at] if is_newcomer else f.queue[at]
        is_whole = complete(m, f, u, is_newcomer)
        has_newcomer |= is_newcomer and is_whole
        if gauges.is_polishing and not (is_whole or has_newcomer or is_newcomer):
            return False
    return _is_sound(m, f)


@helper
def _is_sound(m: Model, f: Floating) -> bool:
    is_sound = not f.line.gauges.is_broken and judge_dirty(m, f, False) == UNPLACED
    keep_times(f.line)
    return is_sound


@helper
def _go_back(f: Floating) -> None:
    gauges = f.line.gauges
    copy(f.saved, f.state)
    for at in range(gauges.dirty_count):
        f.is_dirty[f.dirty[at]] = False
    gauges.dirty_count = 0
    gauges.is_broken = False


@kernel
def add_up(m: Model, f: Floating) -> tuple[float, int]:
    """Fill `f.totals`. Gives what the schedule feels like, and how many hopefuls it leaves out."""
    line = f.line
    totals = f.totals[0]
    totals.value = 0
    totals.rank = 0
    totals.travel = 0
    totals.penalty = 0
    lost = 0.0
    left_out = 0
    for u in range(len(line.units)):
        unit = line.units[u]
        if f.progress[u].missing:
            lost += f.bonus[u]
            left_out += unit.is_hopeful
        else:
            totals.value += unit.weight
            totals.rank += unit.rank
        totals.penalty += f.progress[u].faces * line.gauges.face_cost
    for t in range(len(line.tasks)):
        if line.places[t].form == UNPLACED:
            lost += f.credit[t]
        else:
            form = line.forms[line.places[t].form]
            totals.penalty += form.penalty + penalty_at(f, form, line.times[t, START])
    for c in range(len(f.loads)):
        lost += f.loads[c].time_used
        totals.travel += f.loads[c].travel
        totals.penalty += f.loads[c].penalty
    felt = totals.travel + totals.penalty * line.gauges.penalty_scale
    return felt + lost, left_out


@inlined
def _note_if_best(f: Floating) -> None:
    totals = f.totals[0]
    best = f.best_totals[0]
    is_cheaper = totals.travel + totals.penalty < best.travel + best.penalty
    if totals.rank > best.rank or (totals.rank == best.rank and is_cheaper):
        copy(f.state, f.best)


@inlined
def _grow_impatient(f: Floating) -> float:
    """Raise the credit of each task that is left out. Gives the sum that it has risen by."""
    line = f.line
    risen = 0.0
    for t in range(len(line.tasks)):
        if line.places[t].form == UNPLACED and line.units[line.tasks[t].unit].is_hopeful:
            f.credit[t] += line.gauges.impatience
            risen += line.gauges.impatience
    return risen


@kernel
def add_units(m: Model, f: Floating, units: Array, keep: bool) -> None:
    """Complete these units in turn, as far as they fit. Without `keep`, only find out which do."""
    for c in range(len(f.carers)):
        f.is_ruined[c] = True
    copy(f.state, f.saved)
    for u in units:
        if m.notes.halt:
            break
        is_whole = complete(m, f, u, True)
        is_sound = _is_sound(m, f)
        if not keep and not m.notes.halt:
            f.line.units[u].is_hopeful = is_whole and is_sound
        if keep and is_whole and is_sound:
            copy(f.state, f.saved)
        else:
            _go_back(f)
    add_up(m, f)
    _note_if_best(f)


@helper
def copy(source: Array, target: Array) -> None:
    for at in range(len(source)):
        target[at] = source[at]
