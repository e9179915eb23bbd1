// The frame of the operator's pages. The part of the address after # chooses the page.

import { byId, h, render } from "../dom.js";
import * as format from "../format.js";
import { address, call, explain } from "../server.js";
import { t } from "../text/current.js";
import { brand, iconButton, notice, preferences, toast } from "../widgets.js";
import { drawDialog } from "./dialog.js";
import { historyPage } from "./history.js";
import { overviewPage } from "./overview.js";
import { readinessPage } from "./readiness.js";
import { setupPage, sheetPage } from "./setup.js";
import { store, watch } from "./store.js";
import { drawChart } from "./timeline.js";
import { vehiclesPage } from "./vehicles.js";

const TABS = /** @type {const} */ (["now", "fleet", "history", "setup"]);

/** @type {Record<string, {tab: (typeof TABS)[number], view: (state: import("../types.js").State) => import("../dom.js").Content}>} */
const pages = {
  "#now": { tab: "now", view: overviewPage },
  "#fleet": { tab: "fleet", view: readinessPage },
  "#vehicles": { tab: "fleet", view: vehiclesPage },
  "#history": { tab: "history", view: historyPage },
  "#setup": { tab: "setup", view: setupPage },
  "#codes": { tab: "setup", view: sheetPage },
};

const logOut = () => call("POST", address("/logout")).then(() => location.assign(address("/login")), (error) => toast(explain(error)));

/** @param {string} tab */
function header(tab) {
  const { state, linkLost } = store;
  const words = t().frame;
  return h("header.top", {},
    h("div", {},
      brand(state?.site || "Evenwatt"),
      h("nav", { "aria-label": words.pages },
        TABS.map((name) => h("a", { href: `#${name}`, "aria-current": name === tab ? "page" : undefined }, words[name]))),
      state && h("time.clock", { class: linkLost ? "bad" : "good", datetime: state.now, title: words.clock(state.timezone) },
        h("span.weekday", {}, format.weekday(format.nowMs())), format.clock(format.nowMs())),
      store.readOnly && h("span.note", { id: "read-only" }, words.readOnly),
      preferences(store.redraw),
      state && !state.demo && iconButton("leave", words.logOut, { id: "log-out", onclick: logOut })));
}

function draw() {
  const { state, linkLost } = store;
  const page = pages[location.hash] ?? pages["#now"];
  const title = t().frame[page.tab];
  document.body.classList.toggle("busy", store.pending > 0);
  document.title = `${title} · ${state?.site || "Evenwatt"}`;
  render(
    byId("page"),
    header(page.tab),
    h("main", { key: location.hash },
      h("h1.unseen", { tabindex: -1 }, title),
      h("div.stack", { role: "alert" }, linkLost && notice("bad", "offline", state ? t().linkLost(format.clock(format.nowMs())) : t().connecting)),
      state ? page.view(state) : h("p.empty", {}, t().loading)),
    h("dialog", { key: "dialog", id: "dialog", own: true, closedby: "any", "aria-labelledby": "dialog-title" }),
  );
  drawChart();
  if (state) drawDialog(state);
}

let drawPending = false;

// However many things change at once, the page is drawn once a frame.
store.redraw = () => {
  if (drawPending) return;
  drawPending = true;
  requestAnimationFrame(() => {
    drawPending = false;
    draw();
  });
};

addEventListener("hashchange", () => {
  draw();
  scrollTo(0, 0);
  document.querySelector("h1")?.focus();
});
document.addEventListener("visibilitychange", watch);
draw();
watch();
