// Takes a referral: the form, then the ranked options or the smallest change that would work.

import { agency, event, get, loadPeople, post } from "./api.js";
import { finish, sendAll } from "./changes.js";
import { badge, button, card, dialog, form, h, heading, put, submit } from "./dom.js";
import { assignmentsOf } from "./needs.js";
import { needFields, patientFields, referralOf } from "./referral_form.js";
import { recurrence } from "./rota.js";
import { chosenPlaces } from "./shares.js";
import { address, capital, count, nameOf, reasons, shortDate, team } from "./words.js";

const WAIT = "Put on the waiting list";

export async function referralPage({ id }) {
  const answer = h("div.content", { tabindex: -1 });
  if (id) {
    const record = await get(`/patients/${encodeURIComponent(id)}`);
    const { waiting_since, displaced, hold, later_holds, pending_changes, ...patient } = record.patient;
    const needs = patient.needs.map(({ owed, ...need }) => need);
    if (needs.some((need) => assignmentsOf(need).length)) put(answer, partlyPlaced(record));
    else await showQuote(answer, { patient: { ...patient, needs } }, true);
    return [heading(`A place for ${nameOf("patient", id)}`), answer];
  }
  const needs = h("div", needFields(0));
  async function ask(values) {
    await showQuote(answer, referralOf(values, needs.children.length), false);
    answer.focus();
  }
  const entry = form(ask, patientFields(), needs, h("div.actions", submit("Find options"),
    button("Add another need", () => needs.append(needFields(needs.children.length)))));
  entry.addEventListener("input", () => put(answer));
  return [heading("New referral", "Nothing is booked until you choose."), h("div.halves", h("div.card", entry), answer)];
}

/** A quote is only for someone who has no place at all, and not for one who has lost a regular. */
const partlyPlaced = ({ patient: { id }, status, reasons: why }) =>
  card(status === "waiting" ? "Some visits have nobody" : "They have a place", reasons(why),
    h("div.actions", h("a.button", { href: address("patient", { id }) }, "Choose caregivers"), h("a.button", { href: address("staffing") }, "Plan extra shifts")));

async function showQuote(answer, referral, waiting) {
  if (!waiting && agency.patients.get(referral.patient.id)?.status === "waiting") throw new Error("A patient with this id is waiting already.");
  const quote = await post("/quotes", referral);
  const refused = quote.reasons.find(({ code }) => /^(unknown_|already_|no_speed|care_ended|too_many|cycle$)/.test(code));
  if (refused?.code === "unknown_place") throw new Error("Location: give latitude and longitude, as in 40.44, -79.99, or choose a known place.");
  if (refused?.code === "no_speed") throw new Error("Location: this agency goes by a table of travel times. Choose a known place nearby, or import new times.");
  if (refused) throw new Error(refused.text);
  const action = (text, events, kind) => agency.writable && form(() => book(referral.patient.id, events, text !== WAIT), submit(text, kind));
  const line = (body, act) => h("li", h("div.line", h("div", body), act));
  const option = (o, rank) => line(
    [offer(o), h("p.quiet", rank === 0 && [badge("Best", "good"), " "], `From ${shortDate(o.first_day)} · ${Math.round(o.added_travel_minutes)} min more travel a week`,
      o.visits_needing_cover > 0 && ` · ${count(o.visits_needing_cover, "visit")} would need cover`),
    reasons(o.moved.map((m) => ({ text: `${nameOf("patient", m.patient)} would move from ${m.from} to ${m.to}` })))],
    action("Book", [booking(referral, o, waiting)], rank ? "" : "primary"));
  const suggestion = (s) => line([h("p", h("strong", capital(s.text))), offer(s.option)], action("Change and book", [
    ...s.caregivers.map((caregiver) => event("caregiver_change", { caregiver })),
    waiting ? event("plan_change", { patient: s.patient }) : booking({ ...referral, patient: s.patient }, s.option, false),
  ], ""));
  put(answer, quote.options.length ? card("Options, best first", reasons(quote.reasons), h("ol.items", quote.options.map(option))) : [
    card("There is no place", reasons(quote.reasons), !waiting && action(WAIT, [event("admission", referral)], "")),
    quote.suggestions.length > 0 && card("The smallest changes that would work", h("ol.items", quote.suggestions.map(suggestion))),
  ]);
}

const offer = ({ assignments, need: first }) => assignments.map((a) =>
  h("p", h("strong", team(a.caregivers)), `, ${recurrence(a)} at ${a.start}`, assignments.some(({ need }) => need !== first) && ` (${a.need})`));

/** An option that moves others is booked by leaving the choice to the daemon, which makes the same. */
function booking(referral, option, waiting) {
  if (option.moved?.length) return waiting ? event("plan_change", { patient: referral.patient }) : event("admission", referral);
  const chosen = { ...chosenPlaces(option.assignments), first_day: option.first_day };
  return waiting ? event("assign", { patient: referral.patient.id, ...chosen }) : event("admission", { ...referral, ...chosen });
}

async function book(id, events, placeExpected) {
  const decision = await sendAll(events);
  await loadPeople();
  finish(dialog(""), decision, placeExpected && decision.outcome !== "rejected" && agency.patients.get(id)?.status === "waiting");
  if (decision.outcome !== "rejected") {
    const here = location.hash;
    document.querySelector("dialog").addEventListener("close", () => location.hash === here && (location.hash = address("patient", { id })));
  }
}
