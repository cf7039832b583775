// One visit, and what can be done about it by hand.

import { caregiverChoice } from "./absence.js";
import { agency, get } from "./api.js";
import { change } from "./changes.js";
import { badge, button, dialog, field, h, input, put, select } from "./dom.js";
import { capital, clock, instant, journey, nameOf, person, reasons, shortDate, span, status, team, when } from "./words.js";

const title = (visit) => `${nameOf("patient", visit.patient)}, ${when(visit.start)}`;

const ARRANGED = { start: "time", caregivers: "caregiver", minutes: "length" };
const EXCHANGES = [["both", "Times and caregivers"], ["times", "Times only"], ["caregivers", "Caregivers only"]];

export const visitStatus = ({ status: name, arranged }) =>
  [status(name), arranged && [" ", badge(`✎ Arranged: ${arranged.map((part) => ARRANGED[part]).join(", ")}`)]];

const hasBegun = (visit) => new Date(visit.start) <= new Date(agency.overview.now);

export function visitActions(visit) {
  if (!agency.writable) return null;
  const labelled = (text, action) => button(text, action, "small", { "aria-label": `${text}: ${title(visit)}` });
  const atOnce = (verb, type) => () =>
    change({ title: `${verb} ${title(visit)}`, type, confirm: `${verb} the visit`, fields: () => ({ visit: visit.id }) });
  if (hasBegun(visit)) return visit.status === "uncovered" && h("div.actions", labelled("New time", () => makeUp(visit)));
  if (visit.status === "cancelled") {
    return visit.cancelled_by === "coordinator" && h("div.actions", labelled("Restore", atOnce("Restore", "restore_visit")));
  }
  const chain = visit.reasons?.find((reason) => reason.chain)?.chain;
  const byChain = () => change({ title: `A chain for ${title(visit)}`, type: "cover_by_chain", confirm: "Make the chain", fields: () => ({ visit: visit.id, chain }) });
  return h("div.actions",
    visit.status === "uncovered" && labelled(chain ? "Accept the chain" : "Look for a chain", byChain),
    labelled("Reassign or move", () => rearrange(visit)),
    labelled("Swap", () => swap(visit)),
    labelled("Cancel visit", atOnce("Cancel", "cancel_visit")));
}

const timeFields = (day, start) => [
  field("Day", input("day", "date", { value: day, required: true })),
  field("Start", input("start", "time", { value: start, required: true })),
];

/** Only what the coordinator alters is arranged. With nothing altered, the time and the team are fixed as they are. */
function rearrange(visit) {
  const seats = Array.from({ length: visit.seats }, (_, seat) =>
    field(visit.seats > 1 ? `Caregiver ${seat + 1}` : "Caregiver", caregiverChoice("caregiver", visit.caregivers[seat])));
  const length = (new Date(visit.end) - new Date(visit.start)) / 6e4;
  change({
    title: title(visit),
    type: "move_visit",
    controls: [h("div.fields", seats, timeFields(visit.start.slice(0, 10), clock(visit.start)),
      field("Minutes", input("minutes", "number", { value: length, min: 1, max: 1440, required: true })))],
    fields(values) {
      const start = instant(values.get("day"), values.get("start"));
      const caregivers = values.getAll("caregiver");
      const minutes = Number(values.get("minutes"));
      const altered = {
        ...(+new Date(start) !== +new Date(visit.start) && { start }),
        ...(JSON.stringify(caregivers) !== JSON.stringify(visit.caregivers) && { caregivers }),
        ...(minutes !== length && { minutes }),
      };
      if (altered.start || altered.minutes) return { visit: visit.id, ...altered };
      return altered.caregivers ? ["cover_visit", { visit: visit.id, caregivers }] : { visit: visit.id, start, caregivers };
    },
  });
}

const makeUp = (visit) => change({
  title: `A new time for ${title(visit)}`,
  type: "move_visit",
  controls: [h("p.quiet", "This visit was missed. Homeround looks for someone who can go at the new time."),
    h("div.fields", timeFields(agency.today))],
  fields: (values) => ({ visit: visit.id, start: instant(values.get("day"), values.get("start")) }),
});

function swap(visit) {
  const others = select("other", [], null, { required: true });
  const day = input("day", "date", { value: visit.start.slice(0, 10), min: agency.today, required: true, onchange: listOthers });
  async function listOthers() {
    const asked = day.value;
    put(others);
    if (!day.checkValidity()) return;
    const query = new URLSearchParams({ from: asked, to: asked, expected: true });
    const { visits } = await get(`/visits?${query}`).catch(() => ({}));
    if (asked !== day.value) return;
    const choices = (visits ?? []).filter((other) => other.id !== visit.id && other.status !== "cancelled" && !hasBegun(other));
    put(others, h("option", { value: "" }, !visits ? "The visits could not be loaded" : choices.length ? "Choose…" : "No other visit that day"),
      choices.map((other) => h("option", { value: other.id }, `${span(other)} ${nameOf("patient", other.patient)}, ${team(other.caregivers)}`)));
  }
  change({
    title: `Swap ${title(visit)}`,
    type: "swap_visits",
    controls: [h("div.fields", field("Day", day), field("With the visit", others), field("Exchange", select("exchange", EXCHANGES)))],
    fields: (values) => ({ visits: [visit.id, values.get("other")], exchange: values.get("exchange") }),
  });
  listOthers();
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
      [`${capital(journey(visit.transport))} there`, visit.drive_minutes && `${visit.drive_minutes} min`],
      ["Status", visitStatus(visit)],
    ]),
    reasons(visit.reasons),
    visitActions(visit));
}
