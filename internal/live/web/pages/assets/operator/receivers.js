// Who is told of warnings, and whether that works.

import { h } from "../dom.js";
import * as format from "../format.js";
import { t, wordsFor } from "../text/current.js";
import { explain } from "../server.js";
import { toast } from "../widgets.js";
import { actionButton } from "./parts.js";
import { Resource, api, store } from "./store.js";

/** @import { Receiver } from "../fleet.js" */

/** @type {Resource<{receivers: Receiver[]}>} */
const resource = new Resource(3000);

export function receiversCard() {
  const words = t().notify;
  const receivers = resource.read("/receivers")?.receivers;
  return receivers && h("section.card.setup", { id: "receivers" },
    h("h2", {}, words.title),
    h("p", {}, receivers.length > 0 ? words.about : words.nothing),
    receivers.length > 0 && h("ul.rows", {}, receivers.map(row)));
}

/**
 * A test does not queue with the page's actions, which a dead receiver would hold up.
 * @param {string} name
 */
async function test(name) {
  toast(t().loading);
  toast(await api("POST", `/receivers/${encodeURIComponent(name)}/test`).then(() => t().notify.tested(name), explain));
  store.actions++;
  store.redraw();
}

/** @param {Receiver} receiver */
function row({ name, channel, queued, last_sent: lastSent, problem }) {
  const words = t().notify;
  const state = problem ? h("p.problem", {}, words.failing(problem, format.number(queued))) : h("p.note", {}, lastSent ? words.sent(format.when(lastSent)) : words.unused);
  return h("li", { key: name },
    h("div", {}, h("p", {}, h("b", {}, name), " ", h("span.note", {}, wordsFor(words, channel))), state),
    actionButton(words.test, undefined, { onclick: () => test(name) }));
}
