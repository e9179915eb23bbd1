// The driver's page: it asks the server how its outlet stands, and shows the question or the answer.

import { requestDraft } from "../charge.js";
import { byId, h, render } from "../dom.js";
import * as format from "../format.js";
import { icon } from "../icons.js";
import { Refusal, call, explain } from "../server.js";
import { t } from "../text/current.js";
import { brand, notice, preferences, toast } from "../widgets.js";
import { answer, headline } from "./answer.js";
import { preset } from "./preset.js";
import { question } from "./question.js";
import { rememberAnswer } from "./usual.js";

/** @import { ActiveCharge, DriverView } from "../types.js" */
/** @import { Choices, Wish } from "./question.js" */

const POLL_MS = 2000;

/** @type {DriverView | undefined} */
let view;
/** @type {Choices | undefined} Set while the question is shown. */
let choices;
/** @type {ActiveCharge | undefined} The visitor's own charge, kept to say farewell with. */
let lastCharge;
let unknown = document.body.dataset.problem === "unknown";
let linkLost = false;
let sending = false;
/** @type {Parameters<Wish> | undefined} The last wish that was made while another was on its way. */
let queued;
// Counts wishes, so that a poll that crosses one cannot put an older view over its answer.
let wishes = 0;
let pollTimer = 0;

/** @param {DriverView} next */
function show(next) {
  format.followSite(next);
  // A request that someone else sets meanwhile is shown, not answered over.
  if (next.visit !== view?.visit || next.version !== view?.version) choices = undefined;
  if (!next.preset && (next.standing === "unclaimed" || next.charge?.mode === "smart")) choices ??= { draft: requestDraft(next.charge) };
  if (next.standing !== "vacant") lastCharge = next.charge;
  view = next;
  linkLost = false;
}

async function poll() {
  clearTimeout(pollTimer);
  if (document.hidden || unknown) return;
  const wishesBefore = wishes;
  try {
    /** @type {DriverView} */
    const next = await call("GET", `${location.pathname}/view`);
    if (wishes === wishesBefore && !sending) show(next);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    unknown = error.status === 404;
    linkLost = !unknown;
  }
  draw();
  clearTimeout(pollTimer);
  pollTimer = setTimeout(poll, POLL_MS);
}

/** @param {Parameters<Wish>[0]} asked */
async function wish(asked) {
  if (sending) {
    queued = [asked];
    return;
  }
  sending = true;
  draw();
  try {
    /** @type {DriverView} */
    const next = await call("PUT", `${location.pathname}/wish`, { visit: view?.visit, seen: view?.version, ...asked });
    if (asked.request) rememberAnswer(asked.request);
    choices = undefined;
    show(next);
  } catch (error) {
    const status = error instanceof Refusal && asked.request ? error.status : 0;
    toast({ 412: t().driver.unseen, 422: t().driver.impossible }[status] ?? explain(error));
  }
  wishes++;
  sending = false;
  const next = queued;
  queued = undefined;
  if (next && JSON.stringify(next[0]) !== JSON.stringify(asked)) wish(...next);
  else turnTo(choices);
}

/**
 * Shows the question, or else the answer, and leads keyboard and screen reader to its heading.
 * @param {Choices | undefined} next
 */
function turnTo(next) {
  choices = next;
  draw();
  document.querySelector("h2")?.focus();
}

/** @param {DriverView} view */
function content(view) {
  const words = t().driver;
  if (choices) return question(view, choices, { sending, wish, redraw: draw, cancel: () => turnTo(undefined) });
  const change = () => turnTo({ draft: requestDraft(view.charge ?? { request: view.preset }) });
  if (view.charge) return answer(view, view.charge, { wish, change });
  if (view.preset) return preset(view.preset, { follow: () => wish({ follow: true }), change });
  if (view.standing === "taken") return message("idle", "lock", words.taken, words.takenAbout);
  if (lastCharge) return message("good", "check", words.ended, farewell(lastCharge));
  if (!view.in_service) return message("warn", "offline", words.outOfService, words.outOfServiceAbout);
  return message("good", "plug", words.vacant, words.vacantAbout);
}

/** @param {ActiveCharge} charge */
function farewell({ delivered_kwh: kwh, cost }) {
  return t().driver.endedAbout(format.hasPrices() ? `${format.kwh(kwh)} (${format.money(cost)})` : format.kwh(kwh));
}

/** @param {Parameters<typeof headline>} parts */
const message = (...parts) => h("section.card.message", { key: "message" }, headline(...parts));

function draw() {
  const name = view ? view.charger + (view.connector ? ` · ${view.connector}` : "") : "";
  document.body.classList.toggle("busy", sending);
  document.title = name ? `${name} · Evenwatt` : "Evenwatt";
  render(
    byId("page"),
    h("header", {}, brand(view?.site || "Evenwatt"), preferences(draw)),
    h("main", {},
      name && h("h1", {}, icon("plug"), name),
      h("div", { role: "alert" }, linkLost && notice("warn", "offline", view ? t().linkLost(format.clock(format.nowMs())) : t().connecting)),
      unknown ? message("warn", "warning", t().driver.unknown, t().driver.unknownAbout) : view && content(view)),
  );
}

document.addEventListener("visibilitychange", poll);
draw();
poll();
