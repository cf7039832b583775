// Places chosen by a coordinator: a need's shares as fields of an event, and the form that sets them.

import { caregiverChoice } from "./absence.js";
import { agency } from "./api.js";
import { change } from "./changes.js";
import { button, field, h, input } from "./dom.js";
import { assignmentsOf } from "./needs.js";
import { dayTicks, tickedWeeks, weekTicks } from "./rota.js";
import { shifted } from "./words.js";

/** An event's `assignments` and `shares`, from a list in which each entry names its `need`. */
export function chosenPlaces(entries) {
  const byNeed = [...Map.groupBy(entries, ({ need }) => need)]
    .map(([need, own]) => [need, own.map(({ caregivers, days, weeks, start }) => ({ caregivers, days, weeks, start }))]);
  const unlessEmpty = (pairs) => (pairs.length ? Object.fromEntries(pairs) : undefined);
  return {
    assignments: unlessEmpty(byNeed.filter(([, own]) => own.length === 1).map(([need, [only]]) => [need, only])),
    shares: unlessEmpty(byNeed.filter(([, own]) => own.length > 1)),
  };
}

/** The shares that hold last. They all have the same dates. */
function lastShares(need) {
  const all = assignmentsOf(need);
  return all.filter(({ first_day, last_day }) => first_day === all.at(-1).first_day && last_day === all.at(-1).last_day);
}

export function reassign(patient, need) {
  const held = lastShares(need);
  const sets = h("div", (held.length ? held : [{}]).map((share, at) => shareFields(need, share, at)));
  const add = () => sets.append(shareFields(need, { start: sets.querySelector("[type=time]").value }, sets.children.length));
  change({
    title: `Assign ${patient.name ?? patient.id}`,
    type: "assign",
    controls: [
      h("div.fields", field("From", input("first", "date", { value: shifted(agency.today, 1), required: true }))),
      sets,
      h("div.actions", button("Share the days with someone", add, "small")),
    ],
    fields(values) {
      const kept = [...sets.children].flatMap((set, at) => (set.disabled ? [] : [{ need: need.id, ...shareOf(values, at) }]));
      return { patient: patient.id, first_day: values.get("first"), ...chosenPlaces(kept) };
    },
  });
}

function shareFields(need, share, at) {
  const seats = Array.from({ length: need.caregivers_needed }, (_, seat) =>
    field(seat ? `Caregiver ${seat + 1}` : "Caregiver", caregiverChoice(`caregiver${at}`, share.caregivers?.[seat])));
  const set = h("fieldset.need", h("legend", at ? "Another share" : "Who goes"),
    h("div.fields", seats, field("Start", input(`start${at}`, "time", { value: share.start, required: true }))),
    dayTicks(`days${at}`, "Visit days", share.days ?? []),
    weekTicks(`weeks${at}`, "Visit weeks", share.weeks),
    at > 0 && button("Remove this share", () => Object.assign(set, { disabled: true, hidden: true }), "small"));
  return set;
}

function shareOf(values, at) {
  const days = values.getAll(`days${at}`);
  if (!days.length) throw new Error("Tick at least one visit day in each share.");
  return { caregivers: values.getAll(`caregiver${at}`), days, weeks: tickedWeeks(values, `weeks${at}`), start: values.get(`start${at}`) };
}
