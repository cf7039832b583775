// The agency's cycle of weeks, and the things that recur in it: shifts, windows and shares.

import { agency } from "./api.js";
import { h, tick } from "./dom.js";
import { DAYS, capital, days } from "./words.js";

/** The numbers of the cycle's weeks. An agency without a cycle has one. */
export const cycleWeeks = () => Array.from({ length: agency.overview.settings.cycle?.weeks ?? 1 }, (_, at) => at + 1);

export function weekOf(date) {
  const { cycle } = agency.overview.settings;
  if (!cycle) return 1;
  const passed = Math.floor((Date.parse(date.slice(0, 10)) - Date.parse(cycle.first_day)) / (7 * 864e5));
  return (((passed % cycle.weeks) + cycle.weeks) % cycle.weeks) + 1;
}

/** What follows a date in a heading. It is empty where every week is the same. */
export const inRota = (date) => (cycleWeeks().length > 1 ? ` · week ${weekOf(date)} of ${cycleWeeks().length}` : "");

export const recurrence = ({ days: names, weeks }) =>
  days(names) + (weeks ? ` of week${weeks.length > 1 ? "s" : ""} ${weeks.join(", ")}` : "");

export const hoursText = ({ from, to }) => `${from}–${to}${from === to ? " (24 hours)" : ""}`;
export const periodText = (period) => `${recurrence(period)} ${hoursText(period)}`;

export const dayTicks = (name, legend, chosen) =>
  h("fieldset.days", h("legend", legend), DAYS.map((day) => tick(name, capital(day), { value: day, checked: chosen.includes(day) })));

/** Nothing, where every week is the same. */
export const weekTicks = (name, legend, chosen = cycleWeeks()) => cycleWeeks().length > 1 &&
  h("fieldset.days", h("legend", legend), cycleWeeks().map((week) => tick(name, `Week ${week}`, { value: week, checked: chosen.includes(week) })));

/** The `weeks` that `weekTicks` stand for. All of them are the same as none given. */
export function tickedWeeks(values, name) {
  const ticked = values.getAll(name).map(Number);
  if (cycleWeeks().length === 1 || ticked.length === cycleWeeks().length) return undefined;
  if (!ticked.length) throw new Error("Tick at least one week.");
  return ticked;
}
