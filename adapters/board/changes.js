// Every change is shown before it is made, and afterwards says whom to phone.

import { agency, event, post, send } from "./api.js";
import { button, dialog, empty, form, h, submit, table } from "./dom.js";
import { cycleWeeks } from "./rota.js";
import { clock, count, nameOf, phone, reasons, shortDate, span, status, team, when } from "./words.js";

const MOST_SHOWN = 60;

/** Opens a form whose `fields(values)` make an event of this type, or [type, fields]. */
export function change({ title, type, controls = [], fields, confirm = "Confirm" }) {
  const ask = async (values) => {
    const made = await fields(values);
    const sent = Array.isArray(made) ? event(...made) : event(type, made);
    await preview(box, title, sent, confirm, () => box.show(title, first));
  };
  const first = form(ask, controls, h("div.actions", submit("See what changes")));
  const box = dialog(title, first);
  if (!controls.length) first.requestSubmit();
}

async function preview(box, title, sent, confirm, back) {
  const decision = await post("/previews", sent);
  async function make() {
    const made = await send(sent);
    finish(box, made, gist(made) !== gist(decision));
  }
  const forceable = ["assign", "move_visit", "cover_visit", "swap_visits"].includes(sent.type) && !sent.force;
  const force = () => preview(box, title, { ...sent, force: true }, "Confirm, and break the rule", back);
  const rejected = decision.outcome === "rejected";
  box.show(title,
    h(rejected ? "p.alert" : "p.notice", rejected ? "This cannot be done." : "Nothing has changed yet. This is what would happen."),
    outcome(decision),
    ["sick_call", "leave"].includes(sent.type) && decision.changes.some(isFarAhead) &&
      h("p.quiet", `Cover after ${shortDate(agency.overview.horizon)} is a forecast. It is settled about ${Math.max(4, cycleWeeks().length)} weeks before each visit.`),
    form(rejected ? force : make, h("div.actions",
      rejected ? forceable && submit("Do it anyway…", "") : submit(confirm),
      button("Back", back))));
}

/** Sends events in order, up to the first that is rejected, and sums up their decisions. */
export async function sendAll(events) {
  const decisions = [];
  for (const sent of events) {
    decisions.push(await send(sent));
    if (decisions.at(-1).outcome === "rejected") break;
  }
  const all = (name) => decisions.flatMap((decision) => decision[name]);
  return { ...decisions.at(-1), changes: all("changes"), admitted: all("admitted") };
}

const isFarAhead = ({ visit }) => visit.start.slice(0, 10) > agency.overview.horizon;

/** A preview of leave looks beyond the horizon and its decision does not, so those visits are not compared. */
const gist = ({ changes }) =>
  JSON.stringify(changes.filter((entry) => !isFarAhead(entry)).map(({ visit }) => [visit.id, visit.start, visit.caregivers]));

export function finish(box, decision, unforeseen) {
  const rejected = decision.outcome === "rejected";
  box.show({ rejected: "Not done", waitlisted: "On the waiting list" }[decision.outcome] ?? "Done",
    unforeseen && h("p.alert", "The schedule changed in the meantime. This is what really happened."),
    !rejected && callList(decision),
    outcome(decision),
    h("div.actions", button("Finished", box.close, "primary")));
}

function outcome({ changes, reasons: why, conflicts, admitted, outcome: result }) {
  const rows = changes.slice(0, MOST_SHOWN).map(({ visit, was, change: kind }) => [
    nameOf("patient", visit.patient),
    was ? `${when(was.start)}, ${team(was.caregivers)}` : "New",
    kind === "cancelled" ? "" : `${when(visit.start)}–${clock(visit.end)}, ${team(visit.caregivers)}`,
    status(visit.status === "planned" ? kind : visit.status),
  ]);
  return [
    admitted.length > 0 && h("p", `Given a place: ${admitted.map((id) => nameOf("patient", id)).join(", ")}.`),
    reasons([...why, ...conflicts]),
    rows.length ? table("Visits that change", ["Patient", "Before", "After", "Change"], rows)
      : result !== "rejected" && empty("No visit changes."),
    changes.length > MOST_SHOWN && h("p.quiet", `And ${count(changes.length - MOST_SHOWN, "more visit")}.`),
  ];
}

/** One entry for each person whose plans have changed, the soonest first. */
function callList({ changes, subject, type }) {
  const calls = new Map();
  function tell(kind, id, text) {
    const key = `${kind} ${id}`;
    calls.set(key, calls.get(key) ?? { kind, id, texts: [] }).get(key).texts.push(text);
  }
  for (const { visit, was, change: kind } of changes) {
    const [off, patient] = [kind === "cancelled", nameOf("patient", visit.patient)];
    const [before, after] = [was?.status === "cancelled" ? [] : was?.caregivers ?? [], off ? [] : visit.caregivers];
    const moved = was && was.start !== visit.start ? ` (not ${when(was.start)})` : "";
    const time = `${when(visit.start).slice(0, -6)} ${span(visit)}`;
    tell("patient", visit.patient, off ? `${time}: cancelled`
      : visit.status === "uncovered" ? `${time}: nobody is found yet` : `${time}: ${team(after)} comes${moved}`);
    for (const id of after.filter((id) => moved || kind === "updated" || !before.includes(id))) tell("caregiver", id, `${time}: visit ${patient}${moved}`);
    const knows = (id) => ["sick_call", "leave"].includes(type) && id === subject.caregiver;
    for (const id of before.filter((id) => !after.includes(id) && !knows(id))) tell("caregiver", id, `${when(was.start)}: no longer visits ${patient}`);
  }
  const entry = ({ kind, id, texts }) => h("li",
    h("label.tick", h("input", { type: "checkbox" }), h("strong", nameOf(kind, id)), h("small", kind)), phone(kind, id),
    h("ul.reasons", texts.slice(0, 5).map((text) => h("li", text)), texts.length > 5 && h("li", `and ${texts.length - 5} more`)));
  return calls.size > 0 && [h("h3", "People to phone"), h("ul.calls", [...calls.values()].map(entry)), h("h3", "What changed")];
}
