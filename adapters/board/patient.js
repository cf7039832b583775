// One patient: their care, their coming visits, and discharge, hold and reassignment.

import { caregiverChoice } from "./absence.js";
import { agency, get } from "./api.js";
import { change } from "./changes.js";
import { button, card, empty, field, h, heading, input, table } from "./dom.js";
import { feedsCard } from "./feeds.js";
import { dayTicks } from "./referral.js";
import { facts, visitActions } from "./visit.js";
import { address, days, instant, person, phone, reasons, shifted, shortDate, span, status, team, when } from "./words.js";

export async function patientPage({ id }) {
  const [record, feeds] = await Promise.all([get(`/patients/${encodeURIComponent(id)}`), feedsCard("patient", id)]);
  const { patient } = record;
  const rows = record.visits.map((visit) =>
    [h("span.nowrap", shortDate(visit.start)), h("span.nowrap", span(visit)), team(visit.caregivers), status(visit.status), visitActions(visit)]);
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
        ["On hold", patient.hold && `from ${shortDate(patient.hold.since)}; place kept through ${shortDate(patient.hold.kept_until)}`],
        ["Last day", patient.last_day && shortDate(patient.last_day)],
      ])),
      feeds),
    card("Coming visits", rows.length ? table("Coming visits", ["Day", "Time", "Who goes", "Status", "Actions"], rows) : empty("None.")),
  ];
}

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
  const held = [need.assignment, ...(need.later_assignments ?? [])].filter(Boolean);
  const line = (a) => h("p", a.caregivers.map((id, seat) => [seat > 0 && " and ", id ? person("caregiver", id) : "nobody"]),
    `, ${days(a.days)} at ${a.start}`,
    a.first_day > agency.today && `, from ${shortDate(a.first_day)}`, a.last_day && `, through ${shortDate(a.last_day)}`);
  return card(`Need: ${need.id}`,
    facts([
      ["Visits", `${need.minutes} min, ${need.order ?? `${need.per_week} a week`}`],
      ["Skills", need.skills.join(", ")],
      ["Window", need.windows.map((w) => h("p", `${days(w.days)} ${w.from}–${w.to}`))],
      ["Assigned", held.length ? held.map(line) : "Not yet"],
    ]),
    agency.writable && now !== "discharged" &&
      h("div.actions", button(held.length ? "Reassign" : "Assign by hand", () => reassign(patient, need, held.at(-1)))));
}

function reassign(patient, need, current) {
  const seats = Array.from({ length: need.caregivers_needed }, (_, seat) =>
    field(seat ? `Caregiver ${seat + 1}` : "Caregiver", caregiverChoice("caregiver", current?.caregivers[seat])));
  change({
    title: `Assign ${patient.name ?? patient.id}`,
    type: "assign",
    controls: [
      h("div.fields", seats,
        field("Start", input("start", "time", { value: current?.start, required: true })),
        field("From", input("first", "date", { value: shifted(agency.today, 1), required: true }))),
      dayTicks("days", "Visit days", current?.days ?? []),
    ],
    fields: (values) => ({
      patient: patient.id,
      first_day: values.get("first"),
      assignments: { [need.id]: { caregivers: values.getAll("caregiver"), days: values.getAll("days"), start: values.get("start") } },
    }),
  });
}
