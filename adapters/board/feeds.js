// Links to one person's calendar.

import { senderName } from "./activity.js";
import { agency, call, get, post, route } from "./api.js";
import { button, card, dialog, field, h, input } from "./dom.js";
import { shortDate } from "./words.js";

export async function feedsCard(kind, id) {
  const own = (await get("/feeds")).feeds.filter((feed) => feed[kind] === id);
  const redraw = () => dispatchEvent(new Event("redraw"));
  async function create() {
    const { url, path } = await post("/feeds", { [kind]: id });
    const value = url ?? new URL(path.slice(1), document.baseURI).href;
    dialog("Calendar link", field("Subscribe to this address in any calendar",
      input("link", "text", { value, readonly: true, onfocus: ({ target }) => target.select() }),
      "It is shown only now. Whoever has it can read these visits and names, until it is revoked or the person has left."));
    redraw();
  }
  const revoke = (feed) => call("DELETE", route(`/feeds/${feed.id}`)).then(redraw);
  return card("Calendar links",
    h("ul.items", own.map((feed) => h("li", h("div.line",
      h("p", `Made on ${shortDate(feed.created)} by ${senderName(feed.creator)}${feed.ended ? ". It has ended, and no longer works." : ""}`),
      agency.writable && button("Revoke", () => revoke(feed), "small"))))),
    !own.length && h("p.quiet", "A link keeps a phone's calendar up to date with these visits."),
    agency.writable && h("div.actions", button("Make a link", create)));
}
