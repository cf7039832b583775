// What needs a coordinator, the most urgent first.

import { endAbsence } from "./absence.js";
import { agency, get } from "./api.js";
import { badge, button, card, empty, h, heading } from "./dom.js";
import { inRota } from "./rota.js";
import { dayTimeline, legend } from "./timeline.js";
import { visitActions } from "./visit.js";
import { address, capital, count, ending, longDate, nameOf, person, reasons, shortDate, when } from "./words.js";

const ROUNDS_SHOWN = 12;

export async function todayPage() {
  const { counts, uncovered, conflicts, waiting, absent, now, intake, hours_running_out: shortOfHours = [] } = agency.overview;
  const first = [...new Set([...absent.map((a) => a.caregiver), ...agency.caregivers.keys()])].slice(0, ROUNDS_SHOWN);
  const rounds = await get(`/rounds?${new URLSearchParams(first.map((id) => ["caregiver", id]))}`);
  const tile = (number, text, urgent) =>
    h(urgent && number ? "div.tile.urgent" : "div.tile", h("strong", String(number)), text);
  const list = (title, total, items) => total > 0 &&
    card([title, badge(String(total))], h("ul.items", items), total > items.length && h("p.quiet", `These are the first ${items.length}.`));
  const lists = [
    list("Uncovered visits", counts.uncovered, uncovered.map(uncoveredItem)),
    list("Conflicts", counts.conflicts, conflicts.map(conflictItem)),
    list("Waiting list", counts.waiting, waiting.map(waitingItem)),
    list("Authorised hours", shortOfHours.length, shortOfHours.map(hoursItem)),
    list("Off today or tomorrow", absent.length, absent.map(absentItem)),
  ].filter(Boolean);
  return [
    heading("Today", longDate(now) + inRota(now), counts.uncovered + counts.waiting > 0 && h("a.button", { href: address("staffing") }, "Plan extra shifts")),
    intake && intakeProgress(intake),
    h("div.tiles",
      tile(counts.uncovered, "uncovered", true), tile(counts.conflicts, "conflicts", true), tile(counts.waiting, "waiting"),
      tile(counts.visits_today, "visits today"), tile(counts.covered_today, "as cover")),
    lists.length ? h("div.lists", lists) : h("p.notice", "✓ Every visit has someone, no rule is broken, and nobody waits."),
    card(["Today's rounds", h("a.more", { href: address("schedule") }, "Whole schedule")],
      first.length ? [dayTimeline(rounds), legend()] : empty("There are no caregivers yet."),
      agency.caregivers.size > first.length && h("p.quiet", `${first.length} of ${agency.caregivers.size} caregivers.`)),
  ];
}

const intakeProgress = ({ placed, untried }) =>
  card("Intake in progress",
    h("progress", { value: placed || null, max: placed + untried, "aria-label": "Patients placed" }),
    h("p", `${count(placed, "patient")} placed, ${untried} still to be tried. It goes on by itself, and you can work meanwhile.`));

const item = (name, detail, why, actions) =>
  h("li", h("div.line", h("p", h("strong", name), " ", h("span.quiet", detail)), actions), why);

const uncoveredItem = (visit) =>
  item(person("patient", visit.patient), when(visit.start), reasons(visit.reasons), visitActions(visit));

function conflictItem(conflict) {
  const kind = conflict.patient ? "patient" : "caregiver";
  const date = /^\d/.test(conflict.day ?? "") ? conflict.day : null;
  return item(person(kind, conflict[kind]), capital(conflict.code.replaceAll("_", " ")), reasons([conflict]),
    h("a.button.small", { href: address(kind, { id: conflict[kind], date }) }, agency.writable ? "Reassign" : "Look"));
}

const waitingItem = ({ patient, since, displaced, reasons: why }) =>
  item(person("patient", patient), [since && `since ${shortDate(since)}`, displaced && ", lost their place"], reasons(why),
    h("a.button.small", { href: address("referral", { id: patient }), "aria-label": `What would work for ${nameOf("patient", patient)}` }, "What would work"));

const hoursItem = ({ patient, runs_out: day, last_day: last }) =>
  item(person("patient", patient), `${day < agency.today ? "ran" : "run"} out on ${shortDate(day)}, and are to last through ${shortDate(last)}`);

const absentItem = (absence) =>
  item(person("caregiver", absence.caregiver), `${absence.kind === "leave" ? "on leave" : "sick"} ${ending(absence.end)}`, null,
    agency.writable && button("Back early", () => endAbsence(absence.caregiver, absence), "small"));
