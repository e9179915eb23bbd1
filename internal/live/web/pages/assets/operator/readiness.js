// Who will be ready to leave, soonest first.

import { limitName } from "../charge.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { icon } from "../icons.js";
import { t, wordsFor } from "../text/current.js";
import { bar } from "../widgets.js";
import { openOutlet } from "./outlet.js";
import { choices, figure } from "./parts.js";
import { Resource, outletName } from "./store.js";
import { fleetViews, openVehicleByID, unknownTagsCard } from "./vehicles.js";

/** @import { Departure, Readiness } from "../fleet.js" */

/** @type {Record<Departure["verdict"], {tone: string, icon: import("../icons.js").IconName}>} */
const looks = {
  ready: { tone: "good", icon: "check" },
  on_track: { tone: "info", icon: "clock" },
  not_ready: { tone: "bad", icon: "warning" },
  missing: { tone: "warn", icon: "plug" },
  unsure: { tone: "warn", icon: "clock" },
  away: { tone: "idle", icon: "leave" },
};

/** @type {Resource<Readiness>} */
const resource = new Resource(1500);
/** @type {"all" | "trouble"} */
let filter = "all";

export function readinessPage() {
  const words = t().readiness;
  const readiness = resource.read("/readiness");
  if (!readiness) return [fleetViews(), h("p.empty", {}, t().loading)];
  const all = readiness.departures;
  const troubled = all.filter(({ verdict }) => ["not_ready", "missing", "unsure"].includes(verdict));
  const shown = filter === "all" ? all : troubled;
  const counted = (/** @type {string} */ label, /** @type {Departure[]} */ rows) => [label, " ", h("small", {}, format.number(rows.length))];
  return [
    fleetViews(),
    all.length > 0 && figures(all),
    h("section.card.list", {},
      h("div.heading", {},
        h("h2", {}, words.departures),
        choices(t().list.show, [["all", counted(words.all, all)], ["trouble", counted(words.trouble, troubled)]], filter, (choice) => (filter = choice))),
      h("ul.outlets", { id: "departures" }, shown.map(row)),
      shown.length === 0 && h("p.empty", {}, all.length === 0 ? words.nothing : words.noTrouble)),
    h("p.note", {}, words[readiness.when_short]),
    unknownTagsCard(),
  ];
}

/** @param {Departure[]} all */
function figures(all) {
  const words = t().readiness;
  const count = (/** @type {string[]} */ ...verdicts) => all.filter(({ verdict }) => verdicts.includes(verdict)).length;
  /** @type {(label: string, verdict: Departure["verdict"]) => import("../dom.js").View} */
  const alarm = (label, verdict) => figure({ label, value: format.number(count(verdict)), tone: count(verdict) > 0 ? looks[verdict].tone : undefined });
  return h("dl.figures", {},
    figure({ label: words.good, value: format.number(count("ready", "on_track")), unit: t().of("", format.number(all.length)), note: words.goodAbout(format.number(count("ready"))) }),
    alarm(words.notReady, "not_ready"),
    alarm(words.missing, "missing"),
    figure({ label: words.away, value: format.number(count("away")) }));
}

/** @param {Departure} departure */
function row(departure) {
  const { vehicle, name, charger, connector = 1, priority = 1 } = departure;
  const look = looks[departure.verdict];
  const outlet = charger === undefined ? undefined : { charger, connector };
  const notes = [vehicle && outlet && outletName(outlet), priority !== 1 && t().readiness.priority(format.brief(priority))];
  return h("li.outlet.departure", { key: departure.session ?? `vehicle ${vehicle}`, "data-verdict": departure.verdict },
    h("div.name", {},
      h("span.badge", { class: look.tone }, icon(look.icon)),
      h("div", {},
        h("button", { type: "button", "aria-haspopup": "dialog", onclick: () => (outlet ? openOutlet(outlet) : openVehicleByID(vehicle)) }, name ?? vehicle ?? (outlet && outletName(outlet))),
        h("span.note", {}, notes.filter(Boolean).join(" · ")))),
    h("p.why", {}, verdictText(departure)),
    levels(departure, look.tone),
    h("p.power", {}, h("time", { datetime: departure.departure }, format.when(departure.departure))));
}

/** @param {Departure} departure */
function verdictText({ verdict, cause = "", limit, finish, returns, short_kwh: shortKWh }) {
  const words = t().readiness;
  const why = cause === "power" && !limit?.circuit ? t().cause.sitePower : (wordsFor(t().cause, cause, limitName(limit)) ?? cause);
  switch (verdict) {
    case "ready": return cause ? words.readyUnplugged : words.ready;
    case "on_track": return finish ? words.readyAt(format.finish(finish)) : words.onTrack;
    case "not_ready": return shortKWh ? words.short(format.kwh(shortKWh), why) : words.notReadyBecause(why);
    case "missing": return returns ? words.lateSince(format.when(returns)) : words.notPlugged;
    case "away": return returns ? words.backAt(format.when(returns)) : words.away;
    default: return words.unsure(why);
  }
}

/**
 * The battery's level where that is known, and else the share of the request.
 * @param {Departure} departure
 * @param {string} tone
 */
function levels({ soc_percent: now, target_soc_percent: target, departure_soc_percent: then, request_percent: share, need_kwh: needKWh }, tone) {
  const words = t().readiness;
  // Rounding down keeps a vehicle that falls just short from showing its target.
  const percent = (/** @type {number} */ value) => format.percent(Math.floor(value + 0.05) / 100);
  const present = now !== undefined ? words.now(percent(now)) : needKWh ? words.needs(format.kwh(needKWh)) : undefined;
  const planned = then !== undefined ? words.leavesWith(percent(then)) : share !== undefined ? words.ofRequest(percent(share)) : undefined;
  return h("div.progress", {},
    h("p.note", {}, h("span", {}, present), h("span", {}, planned ?? (target ? words.target(percent(target)) : undefined))),
    now !== undefined && bar(now / 100, tone, (then ?? 0) / 100));
}
