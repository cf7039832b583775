// One caregiver: a day to print, their week, their patients and their terms.

import { endAbsence, reportAbsence } from "./absence.js";
import { agency, get } from "./api.js";
import { change } from "./changes.js";
import { button, card, empty, h, heading, table } from "./dom.js";
import { feedsCard } from "./feeds.js";
import { pendingCard } from "./pending.js";
import { cycleWeeks, hoursText, inRota, periodText, recurrence, weekOf } from "./rota.js";
import { routePlot } from "./route.js";
import { dateChooser } from "./schedule.js";
import { legend, summary, weekTimeline } from "./timeline.js";
import { facts, visitStatus } from "./visit.js";
import { capital, days, ending, hours, longDate, minutesInto, person, phone, shifted, shortDate, span, team, travelsBy, weekStart, when } from "./words.js";

export async function caregiverPage(parameters) {
  const { id, date = agency.today } = parameters;
  const query = new URLSearchParams({ from: weekStart(date), to: shifted(weekStart(date), 6), caregiver: id });
  const nights = new URLSearchParams({ from: date, to: shifted(date, 1), caregiver: id });
  const [record, rounds, { caregivers: [near] }, feeds] = await Promise.all([
    get(`/caregivers/${encodeURIComponent(id)}`), get(`/rounds?${query}`), get(`/rounds?${nights}`), feedsCard("caregiver", id),
  ]);
  // A night shift's visits after midnight belong to the day on which it began.
  const shifts = near.shifts.filter((shift) => shift.start.startsWith(date));
  const since = Math.max(0, ...near.shifts.filter((shift) => shift.start < date).map((shift) => minutesInto(date, shift.end)));
  const until = Math.max(1440, ...shifts.map((shift) => minutesInto(date, shift.end)));
  const visits = near.visits.filter(({ start }) => minutesInto(date, start) >= since && minutesInto(date, start) < until);
  const day = { ...near, shifts, visits };
  return [
    heading(record.caregiver.name ?? id, `Caregiver ${id}`,
      button("Print this day", () => print()),
      agency.writable && button("Report absence", () => reportAbsence(id))),
    h("div.toolbar", dateChooser("caregiver", parameters, date, 1)),
    card([longDate(date), h("small", summary(day))], visits.length ? h("div.day", dayTable(day), routePlot(day)) : empty("No visits.")),
    h("div.on-screen",
      card(`This week${inRota(date)}`, weekTimeline({ ...rounds, uncovered: [] }), legend()),
      h("div.lists", rota(record.caregiver), terms(record), patients(record), pendingCard(record.caregiver, laterTerms), feeds)),
  ];
}

const dayTable = ({ id, visits }) =>
  table("The day's visits", ["Stop", "Time", "Patient", "Travel"], visits.map((visit, at) => [
    at + 1,
    h("strong.nowrap", span(visit)),
    [person("patient", visit.patient), " ", (visit.status !== "planned" || visit.arranged) && visitStatus(visit),
      h("small", [visit.need, visit.address, visit.caregivers.length > 1 && `with ${team(visit.caregivers.filter((c) => c !== id))}`].filter(Boolean).join(" · ")),
      phone("patient", visit.patient)],
    `${visit.drive_minutes ?? "?"} min`,
  ]));

const datesOf = ({ first_day: first, last_day: last }) =>
  [first > agency.today && h("small", `from ${shortDate(first)}`), last && h("small", `through ${shortDate(last)}`)];

function patients({ assignments }) {
  const inOrder = assignments.toSorted((a, b) => a.start.localeCompare(b.start));
  const calls = Map.groupBy(inOrder, ({ patient, need, start, minutes }) => JSON.stringify([patient, need, start, minutes]));
  const rows = [...calls.values()].map((shares) => {
    const [{ patient, need, start, minutes }] = shares;
    return [[person("patient", patient), need !== "care" && h("small", need)], shares.map((a) => h("p", recurrence(a), datesOf(a))), start, `${minutes} min`];
  });
  return card("Patients", rows.length ? table("Patients", ["Patient", "Days", "Start", "Length"], rows) : empty("None yet."));
}

/** Only for someone whose weeks differ. */
function rota({ shifts }) {
  const row = (week) => {
    const own = shifts.filter(({ weeks }) => weeks?.includes(week) ?? true);
    return [[h("span.nowrap", `Week ${week}`), week === weekOf(agency.today) && h("small", "now")],
      own.length ? own.map((shift) => h("p", `${days(shift.days)} ${hoursText(shift)}`)) : "Off"];
  };
  return followsRota(shifts) && card("Rota", table("Rota", ["Week", "Shifts"], cycleWeeks().map(row)));
}

const followsRota = (shifts) => shifts.some(({ weeks }) => weeks);

const laterTerms = ({ caregiver }) => [
  `Shifts: ${caregiver.shifts.map(periodText).join("; ") || "none"}`,
  `Skills: ${caregiver.skills.join(", ") || "none"}`,
  caregiver.traits?.length > 0 && `Traits: ${caregiver.traits.join(", ")}`,
  caregiver.transport && `Travels ${travelsBy(caregiver.transport)}`,
  caregiver.contracted_minutes && `Contracted: ${hours(caregiver.contracted_minutes)}`,
  caregiver.max_weekly_minutes && `Weekly limit: ${hours(caregiver.max_weekly_minutes)}`,
];

function lastDay({ id, name = id, last_day }) {
  const withdraw = () => change({ title: `${name} stays`, type: "undo_resignation", fields: () => ({ caregiver: id }) });
  return h("div.line", h("p", shortDate(last_day)), agency.writable && button("Withdraw resignation", withdraw, "small"));
}

function terms({ caregiver, absences }) {
  const absence = (a) => h("div.line", h("p", `From ${when(a.start).replace(" 00:00", "")} ${ending(a.end)}`),
    agency.writable && button("Back early", () => endAbsence(caregiver.id, a), "small"));
  const extra = (caregiver.dated_shifts ?? []).filter(({ day }) => day >= agency.today);
  return card("Terms", facts([
    ["Phone", phone("caregiver", caregiver.id)],
    ["Skills", caregiver.skills.join(", ")],
    ["Traits", caregiver.traits?.join(", ")],
    ["Travels", capital(travelsBy(caregiver.transport))],
    ["Shifts", !followsRota(caregiver.shifts) && caregiver.shifts.map((shift) => h("p", periodText(shift)))],
    ["Commute", caregiver.commute_in_shift === false && "Outside the shift"],
    ["Gaps between shifts", caregiver.paid_between_shifts === false && "Unpaid"],
    ["Contracted", caregiver.contracted_minutes && hours(caregiver.contracted_minutes)],
    ["Extra shifts", extra.length > 0 && extra.map((shift) => h("p", `${shortDate(shift.day)} ${hoursText(shift)}`))],
    ["Weekly limit", caregiver.max_weekly_minutes && hours(caregiver.max_weekly_minutes)],
    ["New patients", caregiver.accepts_new ? "Yes" : "No"],
    ["Last day", caregiver.last_day && lastDay(caregiver)],
    ["Absent", absences.length > 0 && absences.map(absence)],
  ]));
}
