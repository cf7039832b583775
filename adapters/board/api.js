// The daemon's public routes, and what is known of the agency on show.

const TOKEN = "homeround.token";

export const agency = {
  id: null,
  overview: null,
  caregivers: new Map(),
  patients: new Map(),
  get today() {
    return this.overview.now.slice(0, 10);
  },
  get writable() {
    return this.overview.you.can_write;
  },
};

export const token = () => sessionStorage.getItem(TOKEN) ?? localStorage.getItem(TOKEN);

export function keepToken(secret, onThisDevice) {
  sessionStorage.removeItem(TOKEN);
  localStorage.removeItem(TOKEN);
  if (secret) (onThisDevice ? localStorage : sessionStorage).setItem(TOKEN, secret);
}

async function request(method, path, body) {
  const headers = token() ? { Authorization: `Bearer ${token()}` } : {};
  const options = { method, headers, cache: "no-store", body: body && JSON.stringify(body) };
  const response = await fetch(`v1/agencies${path}`, options).catch(() => {
    throw new Error("Homeround does not answer. Check the connection, and try again.");
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  const error = new Error(answer.detail ?? `The request failed (${response.status}).`);
  throw Object.assign(error, { status: response.status, faults: answer.faults });
}

export async function call(method, path, body) {
  const response = await request(method, path, body);
  return response.status === 204 ? null : response.json();
}

export const route = (path, id = agency.id) => `/${encodeURIComponent(id)}${path}`;
export const get = (path) => call("GET", route(path));
export const post = (path, body) => call("POST", route(path), body);

/** An event keeps its id through every retry, so it can never be applied twice. */
export function event(type, fields) {
  const bytes = [...crypto.getRandomValues(new Uint8Array(10))];
  return { id: `board-${bytes.map((b) => b.toString(16).padStart(2, "0")).join("")}`, type, ...fields };
}

export async function send(sent) {
  const decision = await post("/events?wait=true", sent);
  if (!decision.outcome) throw new Error("The change is stored, but not decided yet. See Activity.");
  dispatchEvent(new Event("changed"));
  return decision;
}

export async function download(path, name, body) {
  const response = await request(body ? "POST" : "GET", route(path), body);
  const link = document.createElement("a");
  Object.assign(link, { href: URL.createObjectURL(await response.blob()), download: name }).click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export async function loadPeople() {
  const people = await get("/people");
  for (const kind of ["caregivers", "patients"]) {
    agency[kind] = new Map(people[kind].map((person) => [person.id, person]));
  }
}
