// Rounds drawn against the clock. Each kind of block has a pattern and a word as well as a colour.

import { agency } from "./api.js";
import { h } from "./dom.js";
import { showVisit } from "./visit.js";
import { address, clock, journey, minutesInto, nameOf, person, shifted, shortDate, span, travelsBy } from "./words.js";

const DAY = 1440;
const MARKS = { covered: "⇄ ", uncovered: "! " };

export const legend = () =>
  h("ul.legend", { "aria-label": "Key" },
    [["planned", "Visit"], ["covered", "⇄ Cover"], ["uncovered", "! Uncovered"], ["drive", "Travel"], ["absence", "Absent"], ["shift", "Shift"]]
      .map(([kind, text]) => h("li", h(`span.swatch.${kind}`), text)),
    h("li", "✎ Arranged by a coordinator"));

/** The hours that hold everything, and a way to place a block among them. */
function scale(rounds, dates) {
  const all = [...rounds.uncovered, ...rounds.caregivers.flatMap((c) => [...c.shifts, ...c.visits])];
  const edges = dates.flatMap((date) => all.map((item) => minutes(date, item)).filter(([a, b]) => b > 0 && a < DAY)).flat();
  const first = Math.max(Math.floor(Math.min(8 * 60, ...edges) / 60), 0);
  const last = Math.min(Math.ceil(Math.max(16 * 60, ...edges) / 60), 24);
  const share = (minute) => Math.min(Math.max((minute - first * 60) / ((last - first) * 60), 0), 1);
  const at = (a, b) => ({ "--left": `${100 * share(a)}%`, "--width": `${100 * (share(b) - share(a))}%` });
  return { first, last, at };
}

const minutes = (date, { start, end }) => [minutesInto(date, start), minutesInto(date, end)];
const during = (date, items) => items.filter((item) => minutes(date, item)[1] > 0 && minutes(date, item)[0] < DAY);
const away = (absence) => (absence.kind === "leave" ? "On leave" : "Sick");

function visitButton(visit, kind, placed = {}) {
  const name = nameOf("patient", visit.patient);
  const label = `${span(visit)} ${name}, ${visit.status}${visit.arranged ? ", arranged" : ""}${visit.drive_minutes ? `, after ${visit.drive_minutes} min of travel` : ""}`;
  return h(`button.${kind}.${visit.status}`, { type: "button", onclick: () => showVisit(visit), title: label, "aria-label": label, ...placed },
    h("span.time", MARKS[visit.status], clock(visit.start), visit.arranged && " ✎"), h("span.who", name),
    visit.drive_minutes > 0 && h("span.travel", `${visit.drive_minutes} min ${journey(visit.transport)}`));
}

function backdrop(date, round, at) {
  const drives = round.visits.flatMap((visit) => {
    const [start, end] = minutes(date, visit);
    return [[start - visit.drive_minutes, start], [end, end + (visit.drive_home_minutes ?? 0)]];
  });
  return [
    during(date, round.shifts).map((shift) => h("span.shift", at(...minutes(date, shift)))),
    during(date, round.absences).map((absence) => h("span.absence", at(...minutes(date, absence)), h("b", away(absence)))),
    drives.filter(([a, b]) => a < b && b > 0 && a < DAY).map(([a, b]) => h("span.drive", at(a, b))),
  ];
}

/** Visits that overlap go on lines of their own. */
function lanes(visits) {
  const found = [];
  for (const visit of visits) {
    const free = found.find((lane) => lane.at(-1).end <= visit.start);
    if (free) free.push(visit);
    else found.push([visit]);
  }
  return found;
}

export function dayTimeline(rounds) {
  const date = rounds.from;
  const { first, last, at } = scale(rounds, [date]);
  const now = minutesInto(date, agency.overview.now);
  const track = (visits, behind) => h("div.track", behind,
    visits.map((visit) => visitButton(visit, "block", at(...minutes(date, visit)))),
    now > first * 60 && now < last * 60 && h("span.now", at(now, now)));
  const hours = Array.from({ length: last - first }, (_, n) => first + n);
  const row = (name, ...tracks) => h("div.round", h("div.name", name), h("div", tracks));
  return h("div.timeline", { "--hours": last - first },
    h("div.round.axis", { "aria-hidden": "true" }, h("div"),
      h("div.track", hours.map((hour) => h("span", at(hour * 60, hour * 60 + 60), `${String(hour).padStart(2, "0")}:00`)))),
    rounds.uncovered.length > 0 && row(h("strong.danger", "Uncovered"), lanes(rounds.uncovered).map((lane) => track(lane))),
    rounds.caregivers.map((round) => {
      const [main = [], ...clashing] = lanes(round.visits);
      const name = h("a.person", { href: address("caregiver", { id: round.id, date }) }, nameOf("caregiver", round.id));
      return row([name, h("small", summary(round))], track(main, backdrop(date, round, at)), clashing.map((lane) => track(lane)));
    }));
}

export function summary({ visits, shifts }) {
  const driving = visits.reduce((sum, visit) => sum + visit.drive_minutes + (visit.drive_home_minutes ?? 0), 0);
  if (!visits.length) return shifts.length ? "No visits" : "No shift";
  const mode = visits.every(({ transport }) => transport === visits[0].transport) && visits[0].transport;
  return `${visits.length} visit${visits.length > 1 ? "s" : ""} · ${driving} min ${mode && mode !== "car" ? travelsBy(mode) : "travel"}`;
}

export function weekTimeline(rounds) {
  const dates = Array.from({ length: 7 }, (_, n) => shifted(rounds.from, n));
  const { at } = scale(rounds, dates);
  const on = (date, visits) => visits.filter((visit) => visit.start.startsWith(date));
  const idle = (date) => !on(date, [...rounds.uncovered, ...rounds.caregivers.flatMap((c) => [...c.shifts, ...c.visits])]).length;
  const cell = (date, round) => h("td", { class: date === agency.today && "today" },
    round.shifts && h("div.strip", { "aria-hidden": "true" }, backdrop(date, round, at),
      on(date, round.visits).map((visit) => h(`span.bar.${visit.status}`, at(...minutes(date, visit))))),
    during(date, round.absences ?? []).map((absence) => h("p.chip.absence", h("b", away(absence)))),
    on(date, round.visits).map((visit) => visitButton(visit, "chip")));
  const row = (name, round) => h("tr", h("th", { scope: "row" }, name), dates.map((date) => cell(date, round)));
  return h("div.scroll", { tabindex: 0, role: "group", "aria-label": "The week" }, h("table.week",
    h("thead", h("tr", h("th", { scope: "col" }, "Caregiver"),
      dates.map((date) => h(idle(date) ? "th.idle" : "th", { scope: "col" }, h("a", { href: address("schedule", { date }) }, shortDate(date)))))),
    h("tbody",
      rounds.uncovered.length > 0 && row(h("strong.danger", "Uncovered"), { visits: rounds.uncovered }),
      rounds.caregivers.map((round) => row([person("caregiver", round.id), h("small", summary(round))], round)))));
}
