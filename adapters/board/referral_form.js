// The fields of a referral, and the document that they make.

import { agency, event } from "./api.js";
import { button, field, h, input, select, tick } from "./dom.js";
import { cycleWeeks, dayTicks } from "./rota.js";
import { DAYS, count, shifted } from "./words.js";

/** The skills or the traits that any caregiver has. */
const amongStaff = (kind) => [...new Set([...agency.caregivers.values()].flatMap((entry) => entry[kind] ?? []))].sort();

export function patientFields() {
  const neighbours = [...agency.patients.values()].filter((patient) => patient.status !== "discharged");
  return [
    h("div.fields",
      field("Name", input("name", "text", { required: true, autocomplete: "off" })),
      field("Id", input("id", "text", { autocomplete: "off" }), "Empty: one is made"),
      field("Phone", input("phone", "tel", { autocomplete: "off" }))),
    field("Address", input("address", "text", { autocomplete: "off" })),
    h("div.fields",
      field("Location", input("where", "text", { required: true, list: "places", autocomplete: "off", placeholder: "40.44, -79.99" }),
        "Latitude and longitude, or a known place nearby"),
      field("First day", input("first", "date", { value: shifted(agency.today, 1), required: true }))),
    h("datalist", { id: "places" }, neighbours.slice(0, 2000).map(({ place, name, id }) => h("option", { value: place }, name ?? id))),
    requirementFields(),
  ];
}

function requirementFields() {
  const traits = amongStaff("traits");
  const ticks = (name, legend) => h("fieldset.days", h("legend", legend), traits.map((trait) => tick(name, trait, { value: trait })));
  return traits.length > 0 && h("details", h("summary", "What the patient requires of a caregiver"),
    h("div.content", ticks("all_traits", "All of"), ticks("any_trait", "At least one of"), ticks("no_trait", "None of")));
}

export function needFields(at) {
  const { max_regulars: usualRegulars = 1, holidays } = agency.overview.settings;
  const skills = amongStaff("skills").map((skill) => [skill, skill]);
  const turns = cycleWeeks().filter((weeks) => cycleWeeks().length % weeks === 0);
  const number = (name, value, min, max) => input(`${name}${at}`, "number", { value, min, max, required: value !== null });
  const time = (name, value) => input(`${name}${at}`, "time", { value, required: true });
  const set = h("fieldset.need", h("legend", at ? "Another need" : "Care"),
    h("div.fields",
      field("Call", input(`call${at}`, "text", { maxlength: 200, autocomplete: "off" }), "Such as morning"),
      field("Skill", select(`skill${at}`, [...skills, ["", "Any"]])),
      skills.length > 1 && field("Or else", select(`other_skill${at}`, [["", "No other"], ...skills])),
      field("Minutes", number("minutes", 60, 1, 1440)),
      field("Visits a week", number("per_week", 3, 1, 7)),
      turns.length > 1 && field("In", select(`every${at}`, turns.map((weeks) => [weeks, weeks > 1 ? `One week of ${weeks}` : "Every week"]))),
      field("Or an order", input(`order${at}`, "text", { autocomplete: "off" }), "Such as 2w4, 1m2 or BID"),
      field("Free days between", number("rest", 0, 0, 6)),
      field("Caregivers at once", number("team", 1, 1, 4)),
      field("Regulars, at most", number("regulars", null, 1, 14), `Who share the days. Empty: ${usualRegulars}`)),
    h("div.fields",
      field("Not before", time("from", "08:00")),
      field("Done by", time("to", "16:00"))),
    at > 0 && h("div.fields",
      field("Least gap after the call above", number("least", null, 0, 1440), "In minutes. Empty: none"),
      field("Most gap after the call above", number("most", null, 0, 1440), "In minutes. Empty: no limit")),
    dayTicks(`days${at}`, "Possible days", DAYS.slice(0, 5)),
    holidays?.length > 0 && tick(`essential${at}`, "Essential: due on a public holiday too"),
    at > 0 && button("Remove this need", () => Object.assign(set, { disabled: true, hidden: true }), "small"));
  return set;
}

function needOf(values, at, above) {
  const text = (name) => values.get(name + at)?.trim() || undefined;
  const number = (name) => text(name) && Number(text(name));
  const window = { days: values.getAll(`days${at}`), from: text("from"), to: text("to") };
  if (!text("order") && window.days.length < number("per_week")) throw new Error(`${count(number("per_week"), "visit")} a week need at least as many possible days.`);
  const skills = text("skill") ? [...new Set([text("skill"), text("other_skill") ?? text("skill")])] : [];
  return {
    id: text("call") ?? (at ? `care-${at + 1}` : "care"),
    ...(skills.length > 1 ? { one_of_skills: skills } : { skills }),
    minutes: number("minutes"),
    ...(text("order") ? { order: text("order") } : { per_week: number("per_week"), every_weeks: number("every") > 1 ? number("every") : undefined }),
    min_rest_days: number("rest"),
    caregivers_needed: number("team"),
    max_regulars: number("regulars"),
    windows: [window],
    after: (text("least") || text("most")) && { need: above.id, min_minutes: number("least"), max_minutes: number("most") },
    essential: values.has(`essential${at}`) || undefined,
  };
}

function requirementsOf(values) {
  const required = [...values.getAll("all_traits").map((trait) => [trait]), values.getAll("any_trait")].filter((choice) => choice.length);
  const unlessEmpty = (list) => (list.length ? list : undefined);
  return { required_traits: unlessEmpty(required), excluded_traits: unlessEmpty(values.getAll("no_trait")) };
}

export function referralOf(values, needCount) {
  const text = (name) => values.get(name).trim() || undefined;
  const id = text("id") ?? `p-${event().id.slice(-6)}`;
  const needs = [];
  for (let at = 0; at < needCount; at++) {
    if (values.has(`minutes${at}`)) needs.push(needOf(values, at, needs.at(-1)));
  }
  const point = text("where")?.match(/^(-?\d+[.,]\d+)°?\s*[,; ]\s*(-?\d+[.,]\d+)°?$/)?.slice(1).map((n) => Number(n.replace(",", ".")));
  const place = point ? point.join(", ") : text("where");
  return {
    patient: { id, name: text("name"), phone: text("phone"), address: text("address"), place, needs, ...requirementsOf(values) },
    first_day: text("first"),
    travel: point ? { coordinates: { [place]: point } } : undefined,
  };
}
