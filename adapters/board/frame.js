// What surrounds every page: navigation, search and the two most urgent actions.

import { reportAbsence } from "./absence.js";
import { senderName } from "./activity.js";
import { agency, keepToken, token } from "./api.js";
import { button, h, input, put, select } from "./dom.js";
import { address, matches, when } from "./words.js";

const LINKS = { today: "Today", schedule: "Schedule", people: "People", staffing: "Staffing", activity: "Activity", import: "Import", settings: "Settings" };
const SECTIONS = { patient: "people", caregiver: "people" };
const MOST_FOUND = 8;
const connection = h("p.connection");

export function drawFrame(page, agencies) {
  const brand = h("a.brand", { href: "#/" }, h("img", { src: "board/icon.svg", alt: "" }), "Homeround");
  const [side, top] = ["side", "top"].map((id) => document.getElementById(id));
  if (!agency.overview) {
    put(side, brand);
    return put(top);
  }
  const link = ([name, text]) =>
    h("a", { href: address(name), "aria-current": (SECTIONS[page] ?? page) === name && "page" }, text);
  const onchange = (event) => (location.hash = address("today", { agency: event.target.value }));
  put(side, brand,
    agencies.length > 1
      ? select("agency", agencies.map((id) => [id, id]), agency.id, { onchange, "aria-label": "Agency" })
      : h("p.agency", agency.overview.settings.name ?? agency.id),
    h("nav", { "aria-label": "Pages" }, Object.entries(LINKS).map(link)),
    h("div.foot", connection, token() && [
      h("p", senderName(agency.overview.you.sender), !agency.writable && " (read only)"),
      button("Sign out", signOut, "plain"),
    ]));
  put(top, search(), agency.writable && h("div.actions",
    button("Report a sick call", () => reportAbsence()),
    h("a.button.primary", { href: address("referral") }, "New referral")));
  showConnection(true);
}

export function showConnection(live) {
  if (!agency.overview) return;
  document.body.classList.toggle("offline", !live);
  put(connection, live ? "● Live" : `○ Offline. As of ${when(agency.overview.now)}`);
}

function signOut() {
  keepToken(null);
  location.reload();
}

function search() {
  const found = h("ul.found");
  function oninput({ target }) {
    const hits = ["caregiver", "patient"].flatMap((kind) =>
      [...agency[`${kind}s`].values()].filter((entry) => matches(entry, target.value)).map((entry) => [kind, entry]));
    const items = hits.slice(0, MOST_FOUND).map(([kind, { id, name }]) =>
      h("li", h("a", { href: address(kind, { id }) }, name ?? id, h("small", `${kind} ${id}`))));
    put(found, target.value.trim() && (items.length ? items : h("li.quiet", "Nobody is found.")));
  }
  function onkeydown(event) {
    const stops = [box, ...found.querySelectorAll("a")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      stops[stops.indexOf(event.target) + step]?.focus();
    } else if (event.key === "Enter" && event.target === box) stops[1]?.click();
    else if (event.key === "Escape") put(found);
  }
  const box = input("find", "search", { oninput, placeholder: "Find a patient or caregiver", "aria-label": "Find a patient or caregiver", autocomplete: "off" });
  return h("div.search", { role: "search", onkeydown }, box, found);
}
