// Everyone's day or week, a page of caregivers at a time.

import { agency, download, get } from "./api.js";
import { button, empty, h, heading, input } from "./dom.js";
import { inRota } from "./rota.js";
import { dayTimeline, legend, weekTimeline } from "./timeline.js";
import { address, longDate, matches, shifted, weekStart } from "./words.js";

const PAGE = 25;

export function dateChooser(page, parameters, date, step) {
  const to = (day) => address(page, { ...parameters, date: day });
  const go = ({ target }) => target.value >= "2000" && target.value !== date && (location.hash = to(target.value));
  // A picked date opens at once. A typed one waits for Enter, or for the field to be left.
  let typing = false;
  const events = {
    onpointerdown: () => (typing = false),
    onkeydown: (event) => (event.key === "Enter" ? go(event) : (typing = true)),
    onchange: (event) => typing || go(event),
    onblur: (event) => typing && go(event),
  };
  return h("div.actions",
    h("a.button", { href: to(shifted(date, -step)), "aria-label": "Earlier" }, "‹"),
    input("date", "date", { value: date, ...events, "aria-label": "Date" }),
    h("a.button", { href: to(shifted(date, step)), "aria-label": "Later" }, "›"),
    h("a.button", { href: to(agency.today) }, "Today"));
}

/** Narrows a list as it is typed in, without adding to the browser's history. */
export function filterBox(page, parameters, label) {
  function oninput({ target }) {
    history.replaceState(null, "", address(page, { ...parameters, q: target.value, page: null }));
    dispatchEvent(new Event("redraw"));
  }
  return input("q", "search", { value: parameters.q, oninput, placeholder: label, "aria-label": label });
}

export function paged(page, parameters, all, size) {
  const pages = Math.ceil(all.length / size);
  const at = Math.max(Math.min(Math.floor(Number(parameters.page)) || 0, pages - 1), 0);
  const link = (text, to) => to >= 0 && to < pages && h("a.button", { href: address(page, { ...parameters, page: to }) }, text);
  const shown = all.slice(at * size, (at + 1) * size);
  const range = `${at * size + 1}–${at * size + shown.length} of ${all.length}`;
  return [shown, pages > 1 && h("div.actions.pager", link("Previous", at - 1), h("span.quiet", range), link("Next", at + 1))];
}

export async function schedulePage(parameters) {
  const [date, week] = [parameters.date ?? agency.today, parameters.view === "week"];
  const from = week ? weekStart(date) : date;
  const dates = { from, to: shifted(from, week ? 6 : 0) };
  const everyone = [...agency.caregivers.values()].filter((entry) => matches(entry, parameters.q ?? ""));
  const [shown, pager] = paged("schedule", parameters, everyone, PAGE);
  const query = new URLSearchParams([...Object.entries(dates), ...shown.map(({ id }) => ["caregiver", id])]);
  const rounds = shown.length > 0 && await get(`/rounds?${query}`);
  const tab = (text, view) =>
    h("a.button", { href: address("schedule", { ...parameters, view }), "aria-current": week === Boolean(view) && "true" }, text);
  const save = (text, ending) =>
    button(text, () => download(`/visits.${ending}?${new URLSearchParams(dates)}`, `visits-${from}.${ending}`));
  return [
    heading("Schedule", `${week ? "Week from " : ""}${longDate(from)}${inRota(from)}`, save("Everyone in Excel", "xlsx"), save("Everyone as CSV", "csv")),
    h("div.toolbar",
      h("div.tabs", tab("Day"), tab("Week", "week")),
      dateChooser("schedule", parameters, date, week ? 7 : 1),
      filterBox("schedule", parameters, "Filter caregivers")),
    from > agency.overview.horizon && h("p.notice", `Visits are laid out through ${longDate(agency.overview.horizon)}.`),
    h("div.card", rounds ? [(week ? weekTimeline : dayTimeline)(rounds), legend()] : empty("No caregiver is found."), pager),
  ];
}
