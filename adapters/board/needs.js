// A need, and what a patient requires of a caregiver, in words.

import { count } from "./words.js";

export function visitsText({ minutes, order, per_week: visits, every_weeks: every, call }) {
  const often = order ?? (every > 1 ? `${count(visits, "visit")} every ${every} weeks` : `${visits} a week`);
  return `${minutes} min, ${often}${call ? ` (call ${call.number} of ${call.out_of})` : ""}`;
}

const allOf = (choices) => choices.map((choice) => choice.join(" or ")).join(choices.some((choice) => choice.length > 1) ? "; " : ", ");

export const skillsText = ({ skills, one_of_skills: choice }) => allOf([...skills.map((skill) => [skill]), ...(choice?.length ? [choice] : [])]);

export const requirementsText = ({ required_traits: required = [], excluded_traits: excluded = [] }) =>
  allOf([...required, ...excluded.map((trait) => [`no ${trait}`])]);

export function linkText({ need, min_minutes: least, max_minutes: most }) {
  if (most === undefined) return `${least ? `At least ${least} min after` : "After"} ${need}`;
  return `${least ? `${least} to` : "At most"} ${most} min after ${need}`;
}

/** Every assignment and every share, in order of date. */
export const assignmentsOf = (need) => [need.assignment, ...(need.shares ?? []), ...(need.later_assignments ?? [])].filter(Boolean);
