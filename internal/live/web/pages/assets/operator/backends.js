// For the installer: how each charger's link to its billing back end stands.

import { h } from "../dom.js";
import * as format from "../format.js";
import { t, wordsFor } from "../text/current.js";
import { table } from "./parts.js";
import { Resource } from "./store.js";

/** @import { Backend } from "../backends.js" */

/** @type {Resource<{backends: Backend[]}>} */
const resource = new Resource(2000);

export function backendsCard() {
  const words = t().backends;
  const links = resource.read("/backends")?.backends ?? [];
  return links.length > 0 && h("section.card.setup", { id: "backends" },
    h("h2", {}, words.title),
    h("p", {}, words.about),
    table(words.title, links, [
      [words.charger, "text", ({ charger }) => h("code", { title: charger }, charger)],
      [words.host, "text wide", ({ host }) => host],
      [words.link, "text wraps", linkCell],
      [words.since, "wide", ({ since }) => since && format.when(since)],
      [words.queued, "", ({ queued }) => format.number(queued)],
      [words.profiles, "wide", ({ profiles }) => format.number(profiles)],
    ]));
}

/** @param {Backend} link */
function linkCell({ charger, host, state, problem, set_aside, refused_setting }) {
  const words = t().backends;
  const messages = `api/v1/backends/${encodeURIComponent(charger)}/messages`;
  return [
    h("div", {}, host ? wordsFor(words, state) : words.removed),
    problem && h("div.note", { lang: "en" }, problem),
    set_aside > 0 && h("div.note", {}, h("a", { href: messages, target: "_blank" }, words.setAside(format.number(set_aside)))),
    refused_setting && h("div.note", {}, words.refusedSetting(refused_setting)),
  ];
}
