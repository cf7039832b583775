// Sick calls, leave, and coming back.

import { agency, get } from "./api.js";
import { change } from "./changes.js";
import { field, h, input, select } from "./dom.js";
import { instant, nameOf, shifted } from "./words.js";

export function caregiverChoice(name, chosen) {
  const everyone = [...agency.caregivers.keys()].map((id) => [id, nameOf("caregiver", id)]);
  everyone.sort((a, b) => a[1].localeCompare(b[1], "en", { numeric: true }));
  return select(name, [["", "Choose…"], ...everyone], chosen, { required: true });
}

export function reportAbsence(caregiver) {
  const date = (name) => input(name, "date", { value: agency.today, required: true });
  change({
    title: "Report a sick call",
    confirm: "Confirm the repair",
    controls: [
      h("div.fields",
        field("Caregiver", caregiverChoice("caregiver", caregiver)),
        field("Reason", select("type", [["sick_call", "Sick"], ["leave", "Leave"]]))),
      h("div.fields",
        field("First day off", date("first")), field("From", input("from", "time"), "Empty: all day"),
        field("Last day off", date("last")), field("Until", input("until", "time"), "Empty: all of its shifts")),
    ],
    async fields(values) {
      const [first, last, from, until] = ["first", "last", "from", "until"].map((name) => values.get(name));
      if (last < first) throw new Error("The last day off is before the first.");
      const whom = values.get("caregiver");
      const [opens, closes] = [instant(first, from || "00:00"), until ? instant(last, until) : instant(shifted(last, 1))];
      // A whole day off takes in the night shift that begins on it.
      const { caregivers: [{ shifts }] } = await get(`/rounds?${new URLSearchParams({ from: last, to: last, caregiver: whom })}`);
      const night = !until && shifts.find(({ end }) => new Date(end) > new Date(closes));
      return [values.get("type"), { caregiver: whom, from: opens, until: night?.end ?? closes }];
    },
  });
}

export const endAbsence = (caregiver, absence) => change({
  title: `${nameOf("caregiver", caregiver)} is back`,
  type: "back_early",
  fields: () => ({ caregiver, from: new Date(absence.start) > new Date(agency.overview.now) ? absence.start : undefined }),
});
