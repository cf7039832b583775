// The changes that are dated ahead for one patient or caregiver.

import { agency } from "./api.js";
import { change } from "./changes.js";
import { button, card, h } from "./dom.js";
import { shortDate } from "./words.js";

/** `describe(pending)` gives the lines that say what will hold. */
export function pendingCard({ id, name = id, pending_changes: all }, describe) {
  function item(pending) {
    const from = `from ${shortDate(pending.from_day)}`;
    const withdraw = () =>
      change({ title: `Withdraw the change ${from}: ${name}`, type: "withdraw_change", fields: () => ({ change: pending.id }) });
    return h("li",
      h("div.line", h("p", h("strong", `From ${shortDate(pending.from_day)}`)),
        agency.writable && button("Withdraw", withdraw, "small", { "aria-label": `Withdraw the change ${from}` })),
      describe(pending).filter(Boolean).map((line) => h("p", [line])));
  }
  return all && card("Pending changes", h("ul.items", all.map(item)));
}
