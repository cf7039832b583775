// Everyone, as two lists.

import { agency } from "./api.js";
import { empty, h, heading, table } from "./dom.js";
import { filterBox, paged } from "./schedule.js";
import { address, capital, matches, person, phone, status, travelsBy } from "./words.js";

const abilities = ({ skills, traits = [], transport }) =>
  [skills?.join(", "), h("small", [...traits, transport && travelsBy(transport)].filter(Boolean).join(", "))];

export function peoplePage(parameters) {
  const kind = parameters.kind === "caregiver" ? "caregiver" : "patient";
  const found = [...agency[`${kind}s`].values()].filter((entry) => matches(entry, parameters.q ?? ""));
  const order = new Intl.Collator("en", { numeric: true });
  found.sort((a, b) => order.compare(a.name ?? a.id, b.name ?? b.id));
  const [shown, pager] = paged("people", parameters, found, 50);
  const tab = (name) => h("a.button", { href: address("people", { kind: name }), "aria-current": name === kind && "true" },
    `${capital(name)}s (${agency[`${name}s`].size})`);
  const rows = shown.map((entry) =>
    [person(kind, entry.id), entry.id, phone(kind, entry.id), entry.status ? status(entry.status) : abilities(entry)]);
  return [
    heading("People"),
    h("div.toolbar", h("div.tabs", tab("patient"), tab("caregiver")), filterBox("people", parameters, "Filter by name or id")),
    h("div.card", rows.length ? table("People", ["Name", "Id", "Phone", kind === "patient" ? "Status" : "Skills"], rows) : empty("Nobody is found."), pager),
  ];
}
