// One patient: their care, their coming visits, and discharge, hold and reassignment.

import { agency, get } from "./api.js";
import { change } from "./changes.js";
import { button, card, empty, field, h, heading, input, table } from "./dom.js";
import { feedsCard } from "./feeds.js";
import { assignmentsOf, linkText, requirementsText, skillsText, visitsText } from "./needs.js";
import { pendingCard } from "./pending.js";
import { periodText, recurrence } from "./rota.js";
import { dateChooser } from "./schedule.js";
import { reassign } from "./shares.js";
import { facts, visitActions, visitStatus } from "./visit.js";
import { address, hours, instant, person, phone, reasons, shifted, shortDate, span, status, team, when } from "./words.js";

export async function patientPage({ id, date }) {
  const [record, feeds] = await Promise.all([get(`/patients/${encodeURIComponent(id)}`), feedsCard("patient", id)]);
  const { patient } = record;
  const later = record.status !== "discharged" && await laterVisits(patient, date);
  return [
    heading([patient.name ?? id, " ", status(record.status)], `Patient ${id}`, agency.writable && actions(record)),
    record.status === "waiting" && card("Why they wait", reasons(record.reasons),
      h("div.actions", h("a.button", { href: address("referral", { id }) }, "What would work"))),
    h("div.lists",
      patient.needs.map((need) => needCard(record, need)),
      card("Details", facts([
        ["Phone", phone("patient", id)],
        ["Address", patient.address ?? `Place ${patient.place}`],
        ["Priority", String(patient.priority)],
        ["Never send", patient.excluded_caregivers.length > 0 && team(patient.excluded_caregivers)],
        ["Requires", requirementsText(patient)],
        ["On hold", patient.hold && holdsOf(patient).map((hold) => h("p", holdText(hold)))],
        ["Last day", patient.last_day && shortDate(patient.last_day)],
      ])),
      patient.authorisations?.length > 0 && card("Authorised hours", patient.authorisations.map(authorisation)),
      record.status !== "discharged" && pendingCard(patient, (pending) => laterPlan(patient, pending.patient)),
      feeds),
    card("Coming visits", visitTable("Coming visits", record.visits),
      later && h("p.quiet", `After ${shortDate(agency.overview.horizon)}, this lists only the visits that were changed by hand.`)),
    later,
  ];
}

function visitTable(label, visits) {
  const severalNeeds = visits.some(({ need }) => need !== visits[0].need);
  const rows = visits.map((visit) =>
    [h("span.nowrap", shortDate(visit.start)), [h("span.nowrap", span(visit)), severalNeeds && h("small", visit.need)], team(visit.caregivers), visitStatus(visit), visitActions(visit)]);
  return rows.length ? table(label, ["Day", "Time", "Who goes", "Status", "Actions"], rows) : empty("None.");
}

/** The four weeks from `date`. They take some work to foresee, so that is done only when asked. */
async function laterVisits({ id, needs, pending_changes: pending = [] }, date) {
  if (!date) {
    const firstBeyond = shifted(agency.overview.horizon, 1);
    return h("div.actions", h("a.button", { href: address("patient", { id, date: firstBeyond }) }, "Show later visits"));
  }
  const query = new URLSearchParams({ patient: id, from: date, to: shifted(date, 27), expected: true });
  const { visits } = await get(`/visits?${query}`);
  function withSeats(visit) {
    const planned = pending.findLast(({ from_day }) => from_day <= visit.start)?.patient.needs ?? needs;
    return { ...visit, seats: planned.find((need) => need.id === visit.need)?.caregivers_needed ?? 1 };
  }
  return card(`Four weeks from ${shortDate(date)}`,
    h("div.toolbar", dateChooser("patient", { id }, date, 28)), visitTable("Later visits", visits.map(withSeats)));
}

function authorisation(own) {
  const { made_minutes: made = 0, expected_minutes: expected, runs_out: runsOut } = own.counted ?? {};
  return facts([
    ["Authorisation", own.name],
    ["Period", `${shortDate(own.first_day)} through ${shortDate(own.last_day)}`],
    ["For", own.needs?.join(", ")],
    ["Allowed", hours(own.minutes ?? 60 * own.hours)],
    ["Used", hours((own.used_minutes ?? 60 * (own.used_hours ?? 0)) + made)],
    ["Expected in all", expected && hours(expected)],
    ["Run out on", runsOut && h("strong.danger", shortDate(runsOut))],
  ]);
}

const holdsOf = ({ hold, later_holds: later = [] }) =>
  [...hold.earlier.map(([since, resumes]) => ({ since, resumes })), hold, ...later];

/** A hold's instants may carry any offset, so they are put into the agency's time. */
const dayOf = (moment) => shortDate(new Date(moment).toLocaleDateString("sv", { timeZone: agency.overview.settings.timezone }));

const holdText = ({ since, resumes, kept_until }) =>
  `from ${dayOf(since)}; ${resumes ? `resumes ${dayOf(resumes)}` : `place kept through ${shortDate(kept_until)}`}`;

const assignmentLine = (a) => [a.caregivers.map((id, seat) => [seat > 0 && " and ", id ? person("caregiver", id) : "nobody"]),
  `, ${recurrence(a)} at ${a.start}`,
  a.first_day > agency.today && `, from ${shortDate(a.first_day)}`, a.last_day && `, through ${shortDate(a.last_day)}`];

const laterPlan = (present, plan) => [
  (plan.place !== present.place || plan.address !== present.address) && `Address: ${plan.address ?? `Place ${plan.place}`}`,
  requirementsText(plan) !== requirementsText(present) && `Requires: ${requirementsText(plan) || "nothing"}`,
  ...plan.needs.flatMap((need) => [`Need ${need.id}: ${visitsText(need)}`, ...assignmentsOf(need).map(assignmentLine)]),
];

function actions({ patient: { id, name = id }, status: now }) {
  const action = (text, type, controls, fields = () => ({})) => button(text, () =>
    change({ title: `${text}: ${name}`, type, controls: controls?.(), fields: (values) => ({ patient: id, ...fields(values) }) }));
  const day = (label, key, hint) => field(label, input(key, "date"), hint);
  const from = (values) => ({ from: values.get("from") ? instant(values.get("from")) : undefined });
  const kept = () => day("Keep the place through", "kept", `Empty: ${agency.overview.settings.hold_days} days`);
  const until = (values) => ({ kept_until: values.get("kept") || undefined });
  if (now === "discharged") return action("Undo discharge", "undo_discharge");
  return [
    now === "on hold" && action("Resume", "resume", () => [day("Visits resume on", "from", "Empty: at once")], from),
    now === "on hold" ? action("Keep the place longer", "hold", () => [kept()], until)
      : action("Hold", "hold", () => [h("div.fields", day("No visits from", "from", "Empty: at once"), kept())],
        (values) => ({ ...from(values), ...until(values) })),
    action("Discharge", "discharge", () => [day("Last day of care", "last", "Empty: at once")],
      (values) => ({ last_day: values.get("last") || undefined })),
  ];
}

function needCard({ patient, status: now }, need) {
  const held = assignmentsOf(need);
  const regulars = (need.max_regulars ?? agency.overview.settings.max_regulars ?? 1) * need.caregivers_needed;
  return card(`Need: ${need.id}`,
    facts([
      ["Visits", visitsText(need)],
      ["PRN visits", need.prn_visits && `${need.prn_visits.length} made or booked`],
      ["Skills", skillsText(need)],
      ["Window", need.windows.map((window) => h("p", periodText(window)))],
      ["Gap", need.after && linkText(need.after)],
      ["On holidays", need.essential && "Due as usual"],
      ["Regulars", regulars > 1 && `At most ${regulars}`],
      ["Assigned", held.length ? held.map((a) => h("p", assignmentLine(a))) : "Not yet"],
    ]),
    agency.writable && now !== "discharged" &&
      h("div.actions", button(held.length ? "Reassign" : "Assign by hand", () => reassign(patient, need))));
}
