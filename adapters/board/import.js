// Spreadsheets in: choose the files, look at what was read, and only then import.

import { agency, call, route, send } from "./api.js";
import { button, card, field, form, h, heading, input, problem, put, select, submit, table } from "./dom.js";
import { assignmentsOf, linkText, requirementsText, skillsText, visitsText } from "./needs.js";
import { periodText, recurrence } from "./rota.js";
import { address, count, hours, reasons, travelsBy } from "./words.js";

const TABLES = ".csv,.tsv,.txt,.xlsx,.xlsm";
const ROWS_SHOWN = 200;
const MOST_BYTES = 40 * 2 ** 20;
const MODES = [["foot", "Walking", 4], ["bicycle", "Cycling", 12], ["other", "Its"]];

export function importPage({ fresh }) {
  const creating = !agency.id || Boolean(fresh);
  const preview = h("div", { tabindex: -1 });
  const ignored = new Set();
  async function read(values, errors) {
    put(preview);
    const id = creating ? values.get("agency").trim() : agency.id;
    try {
      const found = await call("POST", route("/imports/previews", id), await uploads(values, ignored));
      if (creating && !found.agency) throw new Error("An agency with this id exists already.");
      put(preview, previewOf(id, found, ignored));
      preview.focus();
    } catch (error) {
      const unknown = (error.faults ?? []).filter(({ cause }) => cause.startsWith("is unknown:")).map(({ field: at }) => at.split(", column ").at(-1));
      const again = () => {
        unknown.forEach((name) => ignored.add(name));
        entry.requestSubmit();
      };
      put(errors, problem(error), unknown.length > 0 && button(`Ignore ${unknown.join(", ")} and read again`, again));
    }
  }
  const entry = form(read, creating && agencyFields(),
    h("div.fields", file("patients", "Patients", creating), file("caregivers", "Caregivers", creating), file("travel", "Travel times (optional)")),
    h("details", h("summary", "How to read the files"), readingFields()),
    h("details", h("summary", "Walking, cycling and other transport"), h("div.content", MODES.map(modeFields))),
    h("div.actions", submit("Preview")));
  entry.addEventListener("change", () => put(preview));
  return [
    heading(creating ? "Set up your agency" : "Import more people",
      creating ? "Bring your lists as Excel, CSV or TSV. You will see what was read before anything is saved."
        : "New ids are added. Those who are here already stay as they are.",
      !creating && h("a.button", { href: address("import", { fresh: 1 }) }, "Set up another agency")),
    h("div.card", entry), preview,
  ];
}

function agencyFields() {
  const here = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const zones = [...new Set([here, ...Intl.supportedValuesOf("timeZone")])].map((zone) => [zone, zone.replaceAll("_", " ")]);
  return h("div.fields",
    field("Agency name", input("name")),
    field("Short id", input("agency", "text", { value: "agency", required: true, pattern: "[^\\/]*[^\\/.][^\\/]*" })),
    field("Time zone", select("timezone", zones, here)),
    field("Weeks in the rota", input("cycle_weeks", "number", { value: 1, min: 1, max: 8, required: true }), "2 for alternate weekends"),
    field("A week 1 begins on", input("cycle_start", "date"), "For a rota of several weeks"),
    field("Regulars, at most", input("max_regulars", "number", { min: 1, max: 14, placeholder: 1 }), "Who may share a need's days"));
}

const modeFields = ([mode, label, usualSpeed]) => h("div.fields",
  !usualSpeed && field("Another transport", input("other_mode"), "As the column transport has it"),
  field(`${label} speed, km/h`, input(`speed_${mode}`, "number", { min: 1, max: 300, step: "any", placeholder: usualSpeed })),
  field(`${label} times`, input(`times_${mode}`, "file", { accept: TABLES }), "Like the travel times"));

const file = (name, label, required) => h("div.upload",
  field(label, input(name, "file", { required, accept: TABLES })),
  h("small", "Template: ", ["xlsx", "csv"].map((ending) =>
    [h("a", { href: `templates/${name}.${ending}`, "aria-label": `Template of ${name}, ${ending}` }, ending === "csv" ? "CSV" : "Excel"), " "])));

const readingFields = () => h("div.fields",
  field("03/04/2027 is", select("dates", [["", "Ask me"], ["dmy", "3 April"], ["mdy", "March 4"]])),
  field("Travel times are in", select("travel_unit", [["minutes", "Minutes"], ["seconds", "Seconds"]])),
  field("Driving speed, km/h", input("speed_kmh", "number", { min: 1, max: 300, placeholder: 30 })),
  field("Parking, minutes", input("parking_minutes", "number", { min: 0, max: 1440, placeholder: 0 })),
  field("Older text files are", select("encoding", [["", "Western European"], ["cp1250", "Central European"], ["cp1251", "Cyrillic"], ["cp1253", "Greek"], ["cp1254", "Turkish"], ["mac-roman", "From an old Mac"]])));

async function uploads(values, ignored) {
  const number = (name) => Number(values.get(name)) || undefined;
  const body = { ignored_columns: [...ignored], modes: [] };
  for (const name of ["speed_kmh", "parking_minutes", "max_regulars"]) body[name] = number(name);
  for (const name of ["name", "timezone", "dates", "travel_unit", "encoding"]) body[name] = values.get(name) || undefined;
  for (const name of ["patients", "caregivers", "travel"]) body[name] = await upload(values.get(name));
  for (const [mode] of MODES) {
    const name = mode === "other" ? values.get("other_mode").trim() : mode;
    const given = { travel: await upload(values.get(`times_${mode}`)), speed_kmh: number(`speed_${mode}`) };
    if (!given.travel && !given.speed_kmh) continue;
    if (!name) throw new Error("Another transport: say what it is called.");
    body.modes.push({ name, ...given });
  }
  if (number("cycle_weeks") > 1) {
    if (!values.get("cycle_start")) throw new Error("Say on which day a week 1 of the rota begins.");
    body.cycle = { weeks: number("cycle_weeks"), first_day: values.get("cycle_start") };
  }
  return body;
}

async function upload(chosen) {
  if (chosen.size > MOST_BYTES) throw new Error(`${chosen.name} is larger than 40 MiB.`);
  return chosen.name ? { name: chosen.name.slice(-200), base64: await base64(chosen) } : undefined;
}

const base64 = (chosen) => new Promise((resolve, reject) => {
  const reader = new FileReader();
  reader.onload = () => resolve(reader.result.split("base64,")[1] ?? "");
  reader.onerror = () => reject(new Error(`${chosen.name} has changed or moved: choose it again.`));
  reader.readAsDataURL(chosen);
});

function previewOf(id, { agency: document, events, notes, conflicts = [] }, ignored) {
  const caregivers = document?.caregivers ?? events.flatMap((e) => e.caregiver ?? []);
  const patients = document?.patients ?? events.filter((e) => e.patient).map(({ patient, assignments, shares }) =>
    ({ ...patient, needs: patient.needs.map((need) => ({ ...need, assignment: assignments?.[need.id], shares: shares?.[need.id] })) }));
  const periods = (all) => all.map((p) => h("p", periodText(p)));
  const placed = (need) => assignmentsOf(need).map((a) => h("p", `${a.caregivers.join(" and ")}, ${recurrence(a)} at ${a.start}`));
  const needRows = patients.slice(0, ROWS_SHOWN).flatMap((p) => p.needs.map((need) => [
    p.id, p.name, [skillsText(need), h("small", requirementsText(p))], [visitsText(need), p.needs.length > 1 && h("small", need.id)],
    [periods(need.windows), need.after && h("small", linkText(need.after))], placed(need).length ? placed(need) : "To be placed"]));
  const staffRows = caregivers.slice(0, ROWS_SHOWN).map((c) => [
    c.id, c.name, [c.skills.join(", "), h("small", c.traits?.join(", "))], travelsBy(c.transport), periods(c.shifts),
    [c.max_weekly_minutes ? hours(c.max_weekly_minutes) : "", c.contracted_minutes > 0 && h("small", `${hours(c.contracted_minutes)} contracted`)]]);
  async function save(_, errors) {
    if (document) await call("PUT", route("", id), document);
    const refused = [];
    for (const [done, sent] of (events ?? []).entries()) {
      put(errors, h("p.notice", `Importing ${done + 1} of ${events.length}…`));
      const { outcome, reasons: why } = await send(sent);
      if (outcome === "rejected") refused.push(`${(sent.patient ?? sent.caregiver)?.id ?? "Travel times"} was not imported: ${why[0].text}`);
    }
    if (refused.length) put(errors, problem({ faults: refused.map((cause) => ({ cause })) }));
    else location.hash = address("today", { agency: id });
  }
  const remarks = [...notes, ...[...ignored].map((name) => `The column ${name} is ignored`), ...conflicts.map(({ text }) => `Will stand as a conflict: ${text}`)];
  return card("Preview",
    reasons(remarks.slice(0, ROWS_SHOWN).map((text) => ({ text }))),
    needRows.length > 0 && table("Patients", ["Patient", "Name", "Skills", "Visits", "Window", "Assigned"], needRows),
    staffRows.length > 0 && table("Caregivers", ["Caregiver", "Name", "Skills", "Travels", "Shifts", "Weekly limit"], staffRows),
    Math.max(patients.length, caregivers.length) > ROWS_SHOWN && h("p.quiet", `The first ${ROWS_SHOWN} of each are shown.`),
    (document || agency.writable) && form(save, h("div.actions", submit(patients.length + caregivers.length || !events?.length
      ? `Import ${count(patients.length, "patient")} and ${count(caregivers.length, "caregiver")}` : "Import the travel times"))));
}
