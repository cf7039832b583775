// Extra shifts that would clear the waiting list and the uncovered visits, and who stays free.

import { agency, loadPeople, post } from "./api.js";
import { finish, sendAll } from "./changes.js";
import { badge, card, dialog, empty, field, form, h, heading, input, put, submit, table } from "./dom.js";
import { hoursText, recurrence } from "./rota.js";
import { count, nameOf, person, reasons, shortDate, team, when } from "./words.js";

const MOST_SHOWN = 50;

export function staffingPage() {
  const answer = h("div.content", { tabindex: -1 });
  async function ask(values, progress) {
    const [from, to] = [values.get("from"), values.get("to")];
    if (!from !== !to) throw new Error("Give both times of the shift, or neither.");
    put(answer);
    put(progress, h("p.notice", { role: "status" }, "Planning. This takes up to half a minute…"));
    const proposal = await post("/staffing/previews", { agency_workers: Number(values.get("workers")), shifts: from ? [{ from, to }] : undefined });
    put(progress);
    put(answer, shown(proposal, () => put(answer)));
    answer.focus();
  }
  return [
    heading("Staffing", "Which extra shifts would clear the waiting list and the uncovered visits. Every assignment stays."),
    h("div.card", form(ask,
      h("div.fields",
        field("Agency workers, at most", input("workers", "number", { value: 5, min: 0, max: 50, required: true })),
        field("Only shifts from", input("from", "time"), "Empty: fitted to the need"),
        field("Until", input("to", "time"))),
      h("div.actions", submit("Make a proposal")))),
    answer,
  ];
}

function shown({ shifts, agency_workers: workers, admitted, covered, waiting, uncovered, reserve, events, finished }, clear) {
  async function accept() {
    const decision = await sendAll(events);
    await loadPeople();
    clear();
    const same = decision.admitted.toSorted().join() === admitted.toSorted().join()
      && covered.every(({ id }) => decision.changes.some(({ visit }) => visit.id === id));
    finish(dialog(""), decision, !same);
  }
  const abilities = ({ skills, traits }) => [...skills, ...(traits ?? [])].join(", ");
  const rows = shifts.map((s) => [
    s.agency ? [s.caregiver, " ", badge("Agency", "cover"), h("small", abilities(workers.find(({ id }) => id === s.caregiver)))] : person("caregiver", s.caregiver),
    s.day ? shortDate(s.day) : `${s.weeks ? "" : "Every week: "}${recurrence(s)}`, hoursText(s)]);
  const left = [
    ...waiting.map((entry) => [entry.patient, "waits", entry.reasons]),
    ...uncovered.map((visit) => [visit.patient, `${when(visit.start)} is uncovered`, visit.reasons]),
  ];
  return [
    !finished && h("p.notice", "Time ran out before everything was tried. Accept this, and ask again for the rest."),
    card("Proposal", shifts.length ? [
      h("p", `These shifts give ${count(admitted.length, "patient")} a place and cover ${count(covered.length, "visit")}.`),
      admitted.length > 0 && h("p.quiet", admitted.map((id) => nameOf("patient", id)).join(", ")),
      table("Extra shifts", ["Who", "When", "Hours"], rows),
      agency.writable && form(accept, h("div.actions", submit("Accept the proposal"))),
    ] : empty(left.length ? "No extra shift was found that would help." : "Nobody waits, and every visit has someone.")),
    h("div.lists",
      left.length > 0 && card(["What would be left", badge(String(left.length))], h("ul.items", left.slice(0, MOST_SHOWN).map(([id, what, why]) =>
        h("li", h("p", h("strong", person("patient", id)), " ", h("span.quiet", what)), reasons(why))))),
      card("Free for emergencies", table("Free for emergencies", ["Day", "On shift, with no visit"],
        reserve.map(({ day, caregivers }) => [h("span.nowrap", shortDate(day)), caregivers.length > 2 ? caregivers.map((id) => nameOf("caregiver", id)).join(", ") : team(caregivers)])))),
  ];
}
