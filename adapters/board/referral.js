// Takes a referral: the form, then the ranked options or the smallest change that would work.

import { agency, event, get, loadPeople, post } from "./api.js";
import { finish, sendAll } from "./changes.js";
import { badge, button, card, dialog, field, form, h, heading, input, put, select, submit, tick } from "./dom.js";
import { DAYS, address, capital, count, days, nameOf, reasons, shifted, shortDate, team } from "./words.js";

const WAIT = "Put on the waiting list";

export const dayTicks = (name, legend, chosen) =>
  h("fieldset.days", h("legend", legend), DAYS.map((day) => tick(name, capital(day), { value: day, checked: chosen.includes(day) })));

export async function referralPage({ id }) {
  const answer = h("div.content", { tabindex: -1 });
  if (id) {
    const { waiting_since, displaced, hold, later_holds, pending_changes, ...patient } = (await get(`/patients/${encodeURIComponent(id)}`)).patient;
    patient.needs = patient.needs.map(({ assignment, later_assignments, owed, ...need }) => need);
    await showQuote(answer, { patient }, true);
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

function patientFields() {
  const neighbours = [...agency.patients.values()].filter((patient) => patient.status !== "discharged");
  return [
    h("div.fields",
      field("Name", input("name", "text", { required: true, autocomplete: "off" })),
      field("Id", input("id", "text", { autocomplete: "off" }), "Empty: one is made"),
      field("Phone", input("phone", "tel", { autocomplete: "off" }))),
    field("Address", input("address", "text", { autocomplete: "off" })),
    h("div.fields",
      field("Location", input("where", "text", { required: true, list: "places", autocomplete: "off", placeholder: "40.44, -79.99" }),
        "Latitude and longitude, or a known place nearby"),
      field("First day", input("first", "date", { value: shifted(agency.today, 1), required: true }))),
    h("datalist", { id: "places" }, neighbours.slice(0, 2000).map(({ place, name, id }) => h("option", { value: place }, name ?? id))),
  ];
}

function needFields(at) {
  const skills = [...new Set([...agency.caregivers.values()].flatMap((entry) => entry.skills ?? []))].sort();
  const number = (name, value, min, max) => input(`${name}${at}`, "number", { value, min, max, required: true });
  const time = (name, value) => input(`${name}${at}`, "time", { value, required: true });
  const set = h("fieldset.need", h("legend", at ? "Another need" : "Care"),
    h("div.fields",
      field("Skill", select(`skill${at}`, [...skills.map((skill) => [skill, skill]), ["", "Any"]])),
      field("Minutes", number("minutes", 60, 1, 1440)),
      field("Visits a week", number("per_week", 3, 1, 7)),
      field("Free days between", number("rest", 0, 0, 6)),
      field("Caregivers at once", number("team", 1, 1, 4))),
    h("div.fields",
      field("Not before", time("from", "08:00")),
      field("Done by", time("to", "16:00"))),
    dayTicks(`days${at}`, "Possible days", DAYS.slice(0, 5)),
    at > 0 && button("Remove this need", () => Object.assign(set, { disabled: true, hidden: true }), "small"));
  return set;
}

function referralOf(values, needCount) {
  const text = (name) => values.get(name).trim() || undefined;
  const id = text("id") ?? `p-${event().id.slice(-6)}`;
  const needs = Array.from({ length: needCount }, (_, at) => at).filter((at) => values.has(`minutes${at}`)).map((at) => {
    const [minutes, per_week, min_rest_days, caregivers_needed] = ["minutes", "per_week", "rest", "team"].map((name) => Number(values.get(name + at)));
    const window = { days: values.getAll(`days${at}`), from: text(`from${at}`), to: text(`to${at}`) };
    if (window.days.length < per_week) throw new Error(`${count(per_week, "visit")} a week need at least as many possible days.`);
    const skills = [values.get(`skill${at}`)].filter(Boolean);
    return { id: at ? `care-${at + 1}` : "care", skills, minutes, per_week, min_rest_days, caregivers_needed, windows: [window] };
  });
  const point = text("where")?.match(/^(-?\d+[.,]\d+)°?\s*[,; ]\s*(-?\d+[.,]\d+)°?$/)?.slice(1).map((n) => Number(n.replace(",", ".")));
  const place = point ? point.join(", ") : text("where");
  return {
    patient: { id, name: text("name"), phone: text("phone"), address: text("address"), place, needs },
    first_day: text("first"),
    travel: point ? { coordinates: { [place]: point } } : undefined,
  };
}

async function showQuote(answer, referral, waiting) {
  if (!waiting && agency.patients.get(referral.patient.id)?.status === "waiting") throw new Error("A patient with this id is waiting already.");
  const quote = await post("/quotes", referral);
  const refused = quote.reasons.find(({ code }) => /^(unknown_|already_|no_speed|care_ended|too_many)/.test(code));
  if (refused?.code === "unknown_place") throw new Error("Location: give latitude and longitude, as in 40.44, -79.99, or choose a known place.");
  if (refused?.code === "no_speed") throw new Error("Location: this agency goes by a table of travel times. Choose a known place nearby, or import new times.");
  if (refused) throw new Error(refused.text);
  const action = (text, events, kind) => agency.writable && form(() => book(referral.patient.id, events, text !== WAIT), submit(text, kind));
  const line = (body, act) => h("li", h("div.line", h("div", body), act));
  const option = (o, rank) => line(
    [offer(o), h("p.quiet", rank === 0 && [badge("Best", "good"), " "], `From ${shortDate(o.first_day)} · ${o.added_travel_minutes} min more travel a week`,
      o.visits_needing_cover > 0 && ` · ${count(o.visits_needing_cover, "visit")} would need cover`),
    reasons(o.moved.map((m) => ({ text: `${nameOf("patient", m.patient)} would move from ${m.from} to ${m.to}` })))],
    action("Book", [booking(referral, o, waiting)], rank ? "" : "primary"));
  const suggestion = (s) => line([h("p", h("strong", capital(s.text))), offer(s.option)], action("Change and book", [
    ...s.caregivers.map((caregiver) => event("caregiver_change", { caregiver })),
    waiting ? event("plan_change", { patient: s.patient }) : booking({ ...referral, patient: s.patient }, s.option, false),
  ], ""));
  put(answer, quote.options.length ? card("Options, best first", h("ol.items", quote.options.map(option))) : [
    card("There is no place", reasons(quote.reasons), !waiting && action(WAIT, [event("admission", referral)], "")),
    quote.suggestions.length > 0 && card("The smallest changes that would work", h("ol.items", quote.suggestions.map(suggestion))),
  ]);
}

const offer = (option) => option.assignments.map((a) =>
  h("p", h("strong", team(a.caregivers)), `, ${days(a.days)} at ${a.start}`, option.assignments.length > 1 && ` (${a.need})`));

/** An option that moves others is booked by leaving the choice to the daemon, which makes the same. */
function booking(referral, option, waiting) {
  if (option.moved?.length) return waiting ? event("plan_change", { patient: referral.patient }) : event("admission", referral);
  const assignments = Object.fromEntries(option.assignments.map(({ need, caregivers, days, start }) => [need, { caregivers, days, start }]));
  const chosen = { assignments, first_day: option.first_day };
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
