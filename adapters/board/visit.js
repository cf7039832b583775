// One visit, and what can be done about it by hand.

import { caregiverChoice } from "./absence.js";
import { agency } from "./api.js";
import { change } from "./changes.js";
import { button, dialog, field, h, input } from "./dom.js";
import { clock, instant, nameOf, person, reasons, shortDate, span, status, team, when } from "./words.js";

const title = (visit) => `${nameOf("patient", visit.patient)}, ${when(visit.start)}`;

export function visitActions(visit) {
  const begun = new Date(visit.start) <= new Date(agency.overview.now);
  if (!agency.writable || begun || visit.status === "cancelled") return null;
  const labelled = (text, action) => button(text, action, "small", { "aria-label": `${text}: ${title(visit)}` });
  const cancel = () => change({ title: `Cancel ${title(visit)}`, type: "cancel_visit", confirm: "Cancel the visit", fields: () => ({ visit: visit.id }) });
  return h("div.actions", labelled("Reassign or move", () => rearrange(visit)), labelled("Cancel visit", cancel));
}

function rearrange(visit) {
  const seats = Array.from({ length: visit.seats }, (_, seat) =>
    field(visit.seats > 1 ? `Caregiver ${seat + 1}` : "Caregiver", caregiverChoice("caregiver", visit.caregivers[seat])));
  change({
    title: title(visit),
    type: "move_visit",
    controls: [h("div.fields", seats,
      field("Day", input("day", "date", { value: visit.start.slice(0, 10), required: true })),
      field("Start", input("start", "time", { value: clock(visit.start), required: true })))],
    fields: (values) => ({
      visit: visit.id,
      start: instant(values.get("day"), values.get("start")),
      caregivers: values.getAll("caregiver"),
    }),
  });
}

export const facts = (pairs) =>
  h("dl.facts", pairs.filter(([, value]) => value).map(([name, value]) => [h("dt", name), h("dd", [value])]));

export function showVisit(visit) {
  dialog(title(visit),
    facts([
      ["Patient", person("patient", visit.patient)],
      ["Address", visit.address],
      ["When", `${shortDate(visit.start)} ${span(visit)}`],
      ["Need", visit.need],
      ["Who goes", team(visit.caregivers)],
      ["Usually", visit.usual && `${team(visit.usual.caregivers)}, ${when(visit.usual.start)}`],
      ["Drive there", visit.drive_minutes && `${visit.drive_minutes} min`],
      ["Status", status(visit.status)],
    ]),
    reasons(visit.reasons),
    visitActions(visit));
}
