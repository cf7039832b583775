// The agency's rules on retiming, and its public holidays.

import { agency } from "./api.js";
import { change } from "./changes.js";
import { button, card, empty, field, form, h, heading, input, submit, tick } from "./dom.js";
import { facts } from "./visit.js";
import { capital, longDate } from "./words.js";

export function settingsPage() {
  const { id, timezone, slot_minutes, week_starts, hold_days, cycle, max_regulars = 1, holidays = [], retiming = {} } = agency.overview.settings;
  const number = (name, value, min, max, required = true) => input(name, "number", { value: retiming[name] ?? value, min, max, required });
  function save(values) {
    const rule = { admissions: values.has("admissions"), cover: values.has("cover"), reassign: values.has("reassign") || undefined };
    for (const name of ["limit_minutes", "notice_days", "cover_notice_minutes"]) rule[name] = values.get(name) ? Number(values.get(name)) : undefined;
    change({ title: "Change the rules on retiming", type: "retiming_change", fields: () => (rule.admissions || rule.cover || rule.reassign ? { retiming: rule } : {}) });
  }
  return [
    heading("Settings"),
    h("div.lists",
      card("Retiming", form(save,
        h("p.quiet", "Patients keep their days. Their time may move inside its window, only where that helps."),
        tick("cover", "For one day, to cover a colleague's visit", { checked: retiming.cover }),
        tick("reassign", "Cover by chains: that day's visits may also change hands", { checked: retiming.reassign, onchange: freeTheTimes }),
        tick("admissions", "For good, to take on a new patient", { checked: retiming.admissions }),
        h("div.fields",
          field("By at most, minutes", number("limit_minutes", null, 0, 1440, false), "Empty: no limit"),
          field("Notice for one day, minutes", number("cover_notice_minutes", 60, 0, 10080)),
          field("Notice for good, days", number("notice_days", 7, 1, 28))),
        agency.writable && h("div.actions", submit("See what changes")))),
      holidaysCard(holidays),
      card("Agency", facts([
        ["Id", id], ["Time zone", timezone], ["Visits start every", `${slot_minutes} min`],
        ["Weeks begin on", capital(week_starts)], ["A hold keeps a place", `${hold_days} days`],
        ["The rota repeats", cycle?.weeks > 1 && `Every ${cycle.weeks} weeks, with a week 1 from ${longDate(cycle.first_day)}`],
        ["Regulars for a need", max_regulars > 1 && `At most ${max_regulars}, unless it says otherwise`],
      ]))),
  ];
}

/** Chains cover far more where times may move too, so the one tick allows both. */
function freeTheTimes({ target }) {
  if (target.checked) target.form.elements.cover.checked = true;
}

function holidaysCard(holidays) {
  const replace = (title, dates) => change({ title, type: "holidays_change", fields: () => ({ holidays: [...new Set(dates)].sort() }) });
  const add = (values) => replace(`A holiday on ${longDate(values.get("holiday"))}`, [...holidays, values.get("holiday")]);
  const remove = (date) => () => replace(`No holiday on ${longDate(date)}`, holidays.filter((other) => other !== date));
  const coming = holidays.filter((date) => date >= agency.today).sort().map((date) => h("li", h("div.line", h("p", longDate(date)),
    agency.writable && button("Remove", remove(date), "small", { "aria-label": `Remove ${longDate(date)}` }))));
  return card("Public holidays",
    h("p.quiet", "Only essential needs are due on the day. Other visits move within their week, or are shown as uncovered."),
    coming.length ? h("ul.items", coming) : empty("None to come."),
    agency.writable && form(add, field("Date", input("holiday", "date", { min: agency.today, required: true })), h("div.actions", submit("Add a holiday", ""))));
}
