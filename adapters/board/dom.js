// Builds elements. Text only ever goes in as text, so no name can become markup.

function fill(element, properties, children) {
  for (const [name, value] of Object.entries(properties ?? {})) {
    if (value === false || value == null) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name.startsWith("--")) element.style.setProperty(name, value);
    else element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `h("p.note", {id: "x"}, "text")`. The properties may be left out. */
export function h(kind, ...rest) {
  const [tag, ...classes] = kind.split(".");
  const properties = rest[0]?.constructor === Object ? rest.shift() : null;
  const element = fill(document.createElement(tag), properties, rest);
  element.classList.add(...classes.filter(Boolean));
  return element;
}

export const svg = (tag, properties, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), properties, children);

export const put = (element, ...children) => element.replaceChildren(...present(children));

export const button = (text, onclick, kind = "", more = {}) =>
  h(`button.${kind}`, { type: "button", onclick, ...more }, text);

export const field = (label, control, hint) =>
  h("label.field", h("span", label), control, hint && h("small", hint));

export const input = (name, type = "text", more = {}) => h("input", { name, type, ...more });

export const tick = (name, label, more = {}) =>
  h("label.tick", input(name, "checkbox", more), label);

export const select = (name, options, chosen, more = {}) =>
  h("select", { name, ...more },
    options.map(([value, text]) => h("option", { value, selected: value === chosen }, text)));

export const card = (title, ...body) => h("section.card", h("h2", title), body);

export const heading = (title, subtitle, ...actions) =>
  h("div.heading",
    h("div", h("h1", title), subtitle && h("p.quiet", subtitle)),
    h("div.actions", actions));

export const badge = (text, kind = "") => h(`span.badge.${kind}`, text);

export const empty = (text) => h("p.empty", text);

export const table = (label, headers, rows) =>
  h("div.scroll", { tabindex: 0, role: "group", "aria-label": label },
    h("table",
      h("thead", h("tr", headers.map((text) => h("th", { scope: "col" }, text)))),
      h("tbody", rows.map((cells) => h("tr", cells.map((cell) => h("td", [cell])))))));

export function problem(error) {
  const faults = error.faults?.map((fault) => [fault.field, fault.cause].filter(Boolean).join(": "));
  return h("div.alert", { role: "alert" },
    faults?.length ? h("ul", faults.map((text) => h("li", text))) : error.message);
}

/** A form that shows its own errors, and cannot be sent again while it is being sent. */
export function form(submit, ...children) {
  const errors = h("div");
  const element = h("form", { onsubmit }, children, errors);
  async function onsubmit(event) {
    event.preventDefault();
    if (element.ariaBusy === "true") return;
    element.ariaBusy = "true";
    put(errors);
    try {
      await submit(new FormData(element, event.submitter), errors);
    } catch (error) {
      put(errors, problem(error));
    } finally {
      element.ariaBusy = "false";
    }
  }
  return element;
}

export const submit = (text, kind = "primary", more = {}) => h(`button.${kind}`, more, text);

export function dialog(title, ...body) {
  const content = h("div.content", body);
  const name = h("h2", { id: "dialog-title", tabindex: -1 }, title);
  const element = h("dialog", { "aria-labelledby": "dialog-title", onclose: () => element.remove() },
    h("div.heading", name, button("Close", () => element.close(), "plain")),
    content);
  document.querySelector("dialog")?.close();
  document.querySelector("dialog")?.remove();
  document.body.append(element);
  element.showModal();
  content.querySelector("input, select")?.focus();
  return {
    close: () => element.close(),
    show(newTitle, ...newBody) {
      put(name, newTitle);
      put(content, newBody);
      name.focus();
    },
  };
}

let fading;

export function toast(text) {
  const element = document.getElementById("toast");
  put(element, h("p", text));
  clearTimeout(fading);
  fading = setTimeout(() => put(element), 6000);
}
