// Who changed what.

import { get } from "./api.js";
import { empty, h, heading, table } from "./dom.js";
import { count, nameOf, when } from "./words.js";

const DEEDS = {
  admission: "referred",
  discharge: "discharged",
  undo_discharge: "undid the discharge of",
  sick_call: "reported a sick call for",
  leave: "entered leave for",
  back_early: "ended the absence of",
  hold: "paused the care of",
  resume: "resumed the care of",
  plan_change: "changed the care of",
  assign: "reassigned",
  cancel_visit: "cancelled a visit to",
  move_visit: "rearranged a visit to",
  cover_visit: "arranged cover for",
  cover_by_chain: "made a chain to cover",
  urgent_visit: "added an urgent visit to",
  hire: "added",
  caregiver_change: "changed the terms of",
  resignation: "entered the last day of",
  travel_change: "changed travel times",
  retiming_change: "changed the rules on retiming",
  regulars_change: "changed how many regulars may share a week",
  holidays_change: "changed the public holidays",
  add_shifts: "added shifts",
  restore_visit: "restored a visit to",
  swap_visits: "swapped two visits",
  undo_resignation: "withdrew the resignation of",
  withdraw_change: "withdrew a pending change",
  repair: "restored care that had been cancelled without cause",
  intake_step: "took a step of the intake",
  advance: "began a new day",
};
const SENDERS = { local: "Someone at this computer", homeround: "Homeround", kafka: "Another system" };

export const senderName = (sender) => SENDERS[sender.split(":")[0]] ?? sender.replace(/^token:\w+:/, "");

function deed({ type, subject = {}, outcome }) {
  const patient = subject.patient ?? (subject.visit && decodeURIComponent(subject.visit.split(":")[0].replace(/%(?![\dA-F]{2})/g, "")));
  const who = patient ? nameOf("patient", patient) : subject.caregiver && nameOf("caregiver", subject.caregiver);
  const result = { rejected: "(refused)", waitlisted: "(now waiting)" }[outcome];
  return [DEEDS[type] ?? type, who, result].filter(Boolean).join(" ");
}

export const sentence = (entry) => `${senderName(entry.sender)} ${deed(entry)}`;

export async function activityPage() {
  const { activity } = await get("/activity?limit=100");
  const effect = ({ changes }) => Object.entries(changes).map(([kind, number]) => `${count(number, "visit")} ${kind}`).join(", ");
  const rows = activity.map((entry) => [h("span.nowrap", when(entry.decided_at)), senderName(entry.sender), deed(entry), effect(entry)]);
  return [
    heading("Activity", "The latest hundred changes"),
    h("div.card", rows.length ? table("Activity", ["When", "Who", "What", "Effect"], rows) : empty("Nothing yet.")),
  ];
}
