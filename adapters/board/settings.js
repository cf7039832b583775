// The agency's rules on retiming.

import { agency } from "./api.js";
import { change } from "./changes.js";
import { card, field, form, h, heading, input, submit, tick } from "./dom.js";
import { facts } from "./visit.js";
import { capital } from "./words.js";

export function settingsPage() {
  const { id, timezone, slot_minutes, week_starts, hold_days, retiming = {} } = agency.overview.settings;
  const number = (name, value, min, max, required = true) => input(name, "number", { value: retiming[name] ?? value, min, max, required });
  function save(values) {
    const rule = { admissions: values.has("admissions"), cover: values.has("cover") };
    for (const name of ["limit_minutes", "notice_days", "cover_notice_minutes"]) rule[name] = values.get(name) ? Number(values.get(name)) : undefined;
    change({ title: "Change the rules on retiming", type: "retiming_change", fields: () => (rule.admissions || rule.cover ? { retiming: rule } : {}) });
  }
  return [
    heading("Settings"),
    h("div.lists",
      card("Retiming", form(save,
        h("p.quiet", "Patients keep their caregiver and days. Their time may move inside its window, only where that helps."),
        tick("cover", "For one day, to cover a colleague's visit", { checked: retiming.cover }),
        tick("admissions", "For good, to take on a new patient", { checked: retiming.admissions }),
        h("div.fields",
          field("By at most, minutes", number("limit_minutes", null, 0, 1440, false), "Empty: no limit"),
          field("Notice for one day, minutes", number("cover_notice_minutes", 60, 0, 10080)),
          field("Notice for good, days", number("notice_days", 7, 1, 28))),
        agency.writable && h("div.actions", submit("See what changes")))),
      card("Agency", facts([
        ["Id", id], ["Time zone", timezone], ["Visits start every", `${slot_minutes} min`],
        ["Weeks begin on", capital(week_starts)], ["A hold keeps a place", `${hold_days} days`],
      ]))),
  ];
}
