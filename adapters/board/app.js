// Signs in, chooses the page from the address, and keeps it up to date.

import { activityPage, sentence } from "./activity.js";
import { agency, call, get, keepToken, loadPeople } from "./api.js";
import { caregiverPage } from "./caregiver.js";
import { card, field, form, h, input, problem, put, submit, tick, toast } from "./dom.js";
import { drawFrame, showConnection } from "./frame.js";
import { importPage } from "./import.js";
import { patientPage } from "./patient.js";
import { peoplePage } from "./people.js";
import { referralPage } from "./referral.js";
import { schedulePage } from "./schedule.js";
import { settingsPage } from "./settings.js";
import { staffingPage } from "./staffing.js";
import { todayPage } from "./today.js";

const PAGES = {
  today: todayPage,
  schedule: schedulePage,
  people: peoplePage,
  patient: patientPage,
  caregiver: caregiverPage,
  activity: activityPage,
  referral: referralPage,
  staffing: staffingPage,
  import: importPage,
  settings: settingsPage,
};
/** These hold what is being typed, so a change elsewhere does not redraw them. */
const FORMS = ["referral", "import", "settings", "staffing"];
const ABOUT_VISITS = ["sick_call", "leave", "cancel_visit", "move_visit", "cover_visit"];
const POLL_MS = 1000;
const CLOCK_MS = 60_000;

const main = document.getElementById("main");
let agencies = [];
let drawing = 0;
let loadedAt = 0;

function place() {
  const [path, query] = location.hash.split("?");
  const name = path.slice(2);
  return { name: Object.hasOwn(PAGES, name) ? name : "today", parameters: Object.fromEntries(new URLSearchParams(query)) };
}

async function open(wanted) {
  if (!agencies.includes(wanted ?? agency.id)) ({ agencies } = await call("GET", ""));
  const id = [wanted, agency.id, agencies[0]].find((name) => agencies.includes(name)) ?? null;
  if (id === agency.id && agency.overview) return;
  Object.assign(agency, { id, overview: null });
  if (id) await load(true);
}

async function load(withPeople) {
  const overview = await get("/overview");
  if (withPeople) await loadPeople();
  agency.overview = overview;
  loadedAt = Date.now();
}

async function draw({ navigated }) {
  const turn = ++drawing;
  try {
    const { name, parameters } = place();
    await open(parameters.agency);
    const shown = agency.id ? name : "import";
    const content = await PAGES[shown](parameters);
    if (turn !== drawing) return;
    if (navigated) drawFrame(shown, agencies);
    replacePage(content, navigated);
  } catch (error) {
    if (error.status === 401) signIn();
    else if (navigated) put(main, h("h1", "This page cannot be shown"), problem(error));
  }
}

/** The keyboard keeps its place: on the same control if it is still there, else on the page. */
function replacePage(content, navigated) {
  const key = (element) => `${element.tagName} ${element.name || element.ariaLabel || element.textContent}`;
  const held = main.contains(document.activeElement) && document.activeElement;
  put(main, content);
  document.title = `${navigated ? document.querySelector("nav [aria-current]")?.textContent ?? "Board" : document.title.split(" · ")[0]} · Homeround`;
  const again = held && [...main.querySelectorAll("a, button, input, select")].find((e) => key(e) === key(held));
  if (again) {
    again.focus({ preventScroll: true });
    if (again.type === "search") again.value = held.value;
    if (again.type === "search") again.setSelectionRange(held.selectionStart, held.selectionEnd);
  } else if ((held || navigated) && drawing > 1 && !document.querySelector("dialog")) {
    main.focus({ preventScroll: true });
    if (navigated) scrollTo(0, 0);
  }
}

function signIn() {
  Object.assign(agency, { id: null, overview: null });
  agencies = [];
  document.querySelector("dialog")?.close();
  drawFrame(null, []);
  const enter = async (values) => {
    if (/[^!-~]/.test(values.get("token").trim())) throw new Error("That is not a token.");
    keepToken(values.get("token").trim(), values.has("stay"));
    await call("GET", "").catch((error) => {
      keepToken(null);
      throw error.status === 401 ? new Error("That token is unknown, or has been revoked.") : error;
    });
    await draw({ navigated: true });
  };
  put(main, h("div.narrow", h("h1", "Sign in"), card("Your access token", form(enter,
    field("Token", input("token", "password", { required: true, autocomplete: "current-password" }),
      "Whoever runs Homeround makes one with: homeround token create"),
    tick("stay", "Stay signed in on this device"),
    h("div.actions", submit("Sign in"))))));
}

async function catchUp() {
  if (!agency.overview) return;
  try {
    const { version, activity } = await get(`/activity?after=${agency.overview.version}`);
    const news = version - agency.overview.version;
    if (news || Date.now() - loadedAt > CLOCK_MS) {
      await load(news > activity.length || activity.some(({ type }) => !ABOUT_VISITS.includes(type)));
      const told = activity.find(({ sender }) => sender !== "homeround");
      if (told) toast(sentence(told));
      if (!FORMS.includes(place().name)) await draw({ navigated: false });
    }
    showConnection(true);
  } catch (error) {
    if (error.status === 401) signIn();
    else showConnection(false);
  }
}

let polling = Promise.resolve();
const poll = () => (polling = polling.then(catchUp));
const keepPolling = () => poll().then(() => setTimeout(keepPolling, POLL_MS));

addEventListener("hashchange", () => {
  document.querySelector("dialog")?.close();
  draw({ navigated: true });
});
addEventListener("changed", poll);
addEventListener("redraw", () => draw({ navigated: false }));
addEventListener("unhandledrejection", (event) => toast(event.reason.message));
document.getElementById("skip").addEventListener("click", () => main.focus());
draw({ navigated: true }).then(keepPolling);
