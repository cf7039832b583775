// Dates, times and names as people say them. Every time is the agency's, whatever the browser's is.

import { agency } from "./api.js";
import { badge, h } from "./dom.js";

export const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

const midnight = (date) => new Date(`${date.slice(0, 10)}T00:00Z`);
const formats = new Map();

function written(date, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...options }));
  return formats.get(key).format(midnight(date)).replace(",", "");
}

export const shortDate = (date) => written(date, { weekday: "short", day: "numeric", month: "short" });
export const longDate = (date) =>
  written(date, { weekday: "long", day: "numeric", month: "long", year: "numeric" });
export const shifted = (date, days) => new Date(+midnight(date) + days * 864e5).toISOString().slice(0, 10);
export const clock = (instant) => instant.slice(11, 16);
export const span = ({ start, end }) => `${clock(start)}–${clock(end)}`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
export const hours = (minutes) => `${+(minutes / 60).toFixed(2)} hours`;

export function days(names) {
  const unbroken = names.length > 2 && DAYS.join().includes(names.join());
  return unbroken ? `${capital(names[0])}–${capital(names.at(-1))}` : names.map(capital).join(", ");
}

const TRANSPORT = { car: ["by car", "drive"], bicycle: ["by bicycle", "ride"], foot: ["on foot", "walk"] };
const transportWords = (mode = "car") => (Object.hasOwn(TRANSPORT, mode) ? TRANSPORT[mode] : [`by ${mode}`, "trip"]);
export const travelsBy = (mode) => transportWords(mode)[0];
export const journey = (mode) => transportWords(mode)[1];

/** An absence that ends at midnight runs through the day before. */
export const ending = (end) => (clock(end) === "00:00" ? `through ${shortDate(shifted(end, -1))}` : `until ${when(end)}`);

export function when(instant) {
  const day = instant.startsWith(agency.today) ? "Today" : shortDate(instant);
  return `${day} ${clock(instant)}`;
}

export function weekStart(date) {
  const first = DAYS.indexOf(agency.overview.settings.week_starts);
  return shifted(date, -((midnight(date).getUTCDay() + 13 - first) % 7));
}

/** Wall-clock minutes from the start of `date`. */
export const minutesInto = (date, instant) => (new Date(`${instant.slice(0, 16)}Z`) - midnight(date)) / 6e4;

/** The instant at which the agency's clocks show this time. */
export function instant(date, time = "00:00") {
  const format = new Intl.DateTimeFormat("en", { timeZone: agency.overview.settings.timezone, timeZoneName: "longOffset" });
  const offsetAt = (moment) => format.format(moment).split("GMT")[1] || "Z";
  const guess = offsetAt(new Date(`${date}T${time}Z`));
  return `${date}T${time}:00${offsetAt(new Date(`${date}T${time}${guess}`))}`;
}

export function address(page, parameters = {}) {
  const given = Object.entries({ agency: agency.id, ...parameters }).filter(([, value]) => value);
  return `#/${page}?${new URLSearchParams(given)}`;
}

export const nameOf = (kind, id) => agency[`${kind}s`].get(id)?.name || id;
export const person = (kind, id) => h("a.person", { href: address(kind, { id }) }, nameOf(kind, id));
export const team = (ids) => ids.map((id) => nameOf("caregiver", id)).join(" and ") || "nobody";

export function phone(kind, id) {
  const number = agency[`${kind}s`].get(id)?.phone;
  return number && h("a.phone", { href: `tel:${number.replace(/[^\d+]/g, "")}` }, number);
}

export const matches = (entry, query) =>
  folded(`${entry.name ?? ""} ${entry.id}`).includes(folded(query.trim()));
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

const STATUS = {
  covered: ["⇄ Cover", "cover"],
  uncovered: ["! Uncovered", "danger"],
  cancelled: ["× Cancelled", ""],
  planned: ["Planned", "good"],
  "in care": ["In care", "good"],
  waiting: ["Waiting", "cover"],
};
export const status = (name) => badge(...(STATUS[name] ?? [capital(name)]));

const MOST_STEPS_NAMED = 6;

function chainText([own, ...others]) {
  const step = ({ patient, caregivers, start, was }) => `${nameOf("patient", patient)} at ${clock(was.start)} ${[
    String(caregivers) !== String(was.caregivers) && `goes to ${team(caregivers)}`,
    start !== was.start && `moves to ${clock(start)}`,
  ].filter(Boolean).join(" and ")}`;
  const changes = others.map(step);
  if (changes.length > MOST_STEPS_NAMED + 1) changes.splice(MOST_STEPS_NAMED, Infinity, `${others.length - MOST_STEPS_NAMED} more visits change`);
  return `${team(own.caregivers)} could go at ${clock(own.start)}${changes.length ? `, if ${changes.join("; ")}` : ""}`;
}

/** A reason's text begins with its caregivers' ids or its patient's, which are swapped for names. */
export function reasonText({ code, text, caregivers, patient, chain }) {
  if (chain) return chainText(chain);
  const aboutPatient = !caregivers || code === "arrangement_ended";
  if (patient && aboutPatient && [" ", ","].some((next) => text.startsWith(patient + next))) return nameOf("patient", patient) + text.slice(patient.length);
  const ids = caregivers?.slice(0, 8).join(", ");
  if (!ids || !text.startsWith(ids)) return capital(text);
  return caregivers.slice(0, 8).map((id) => nameOf("caregiver", id)).join(", ") + text.slice(ids.length);
}

export const reasons = (all) =>
  all?.length > 0 && h("ul.reasons", [...new Set(all.map(reasonText))].map((text) => h("li", text)));
