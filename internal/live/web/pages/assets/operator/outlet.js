// One outlet in detail, and what the operator can do to it.

import { energyText, fallsShort, isFlowing, isShortOfPower, reasonText, requestDraft, requestFields, requestOf, scheduleStrip, shortLimitName } from "../charge.js";
import { h, onSubmit } from "../dom.js";
import * as format from "../format.js";
import { icon } from "../icons.js";
import { t, wordsFor } from "../text/current.js";
import { bar, facts, field, notice } from "../widgets.js";
import { checkButton } from "./check.js";
import { actInDialog, showDialog } from "./dialog.js";
import { actionButton } from "./parts.js";
import { Resource, api, links, outletKey, outletName, store } from "./store.js";
import { adoptForm, vehicleOptions } from "./vehicles.js";

/** @import { ActiveCharge, Outlet, OutletName, Session } from "../types.js" */

export const kinds = /** @type {const} */ ({
  charging: { tone: "good", icon: "bolt" },
  waiting: { tone: "info", icon: "clock" },
  done: { tone: "good", icon: "check" },
  free: { tone: "idle", icon: "plug" },
  trouble: { tone: "warn", icon: "warning" },
});

const TROUBLE = new Set(["unseen", "offline", "unavailable", "faulted", "not_authorized", "uncontrolled"]);

/** @param {Outlet} outlet */
export const isCharging = ({ status, session }) => session !== undefined && status !== "offline" && isFlowing(session);

/** @param {Outlet} outlet */
const needsAttention = ({ status, session }) => TROUBLE.has(status) || (session !== undefined && (TROUBLE.has(session.progress.reason) || fallsShort(session)));

/**
 * What an outlet is doing, whether or not it needs attention too.
 * @param {Outlet} outlet
 * @returns {keyof typeof kinds}
 */
function activity(outlet) {
  const { status, session } = outlet;
  if (isCharging(outlet)) return "charging";
  if (TROUBLE.has(status)) return "trouble";
  if (session) return session.progress.reason === "done" ? "done" : "waiting";
  return status === "available" || status === "online" ? "free" : status === "finishing" ? "done" : "waiting";
}

/**
 * The kind that an outlet's badge shows.
 * @param {Outlet} outlet
 */
export const kindOf = (outlet) => (needsAttention(outlet) ? "trouble" : activity(outlet));

/**
 * @param {Outlet} outlet
 * @param {keyof typeof kinds} kind
 */
export const isOfKind = (outlet, kind) => kindOf(outlet) === kind || activity(outlet) === kind;

/** @param {Outlet} outlet */
export function badge(outlet) {
  const kind = kinds[kindOf(outlet)];
  return h("span.badge", { class: kind.tone }, icon(outlet.session?.mode === "paused" ? "pause" : kind.icon));
}

/** @param {Outlet} outlet */
export function statusText({ status, session }) {
  return wordsFor(t().status, status) ?? (session ? t().status.online : t().status.occupied);
}

/**
 * Parks a virtual vehicle, and shows its outlet.
 * @param {OutletName} [at]
 */
export async function plugIn(at) {
  openOutlet(await api("POST", "/demo/plug-in", at ?? {}));
}

/** @param {OutletName} name */
export function openOutlet({ charger, connector }) {
  const name = { charger, connector };
  /** @type {Resource<Session>} */
  const detailed = new Resource(3000);
  let form = { of: "", draft: requestDraft(undefined) };
  showDialog((state) => {
    const outlet = state.outlets.find((outlet) => outletKey(outlet) === outletKey(name));
    if (!outlet) return undefined;
    const { session } = outlet;
    // The form starts afresh only when the request itself has changed. A timetable's energy drifts with each reading.
    const request = session?.request;
    const of = JSON.stringify([session?.id, request?.source === "timetable" ? request.departure : request]);
    if (form.of !== of) form = { of, draft: requestDraft(session) };
    const planned = session && detailed.read(`/sessions/${session.id}`);
    const driverURL = links()?.drivers.find((link) => outletKey(link) === outletKey(name))?.url;
    const driverLink = driverURL && h("a.button", { id: "driver-page", href: driverURL, target: "_blank", class: state.demo && session && "primary" }, icon("phone"), t().outlet.driverPage);
    const invite = state.demo && session && !session.request && !session.claimed;
    return {
      title: session?.vehicle ? `${session.vehicle} (${outletName(outlet)})` : outletName(outlet),
      content: [
        // The controls come before all that changes height, so that none moves from under the pointer.
        h("p.status", {}, badge(outlet), h("span", {}, session ? reasonText(session) : statusText(outlet))),
        session && !store.readOnly && controls(session, form.draft),
        outlet.check === "running" && checkButton(outlet),
        invite && h("div.invitation", {}, h("p", {}, t().demo.drive), driverLink),
        session && progressView({ ...session, schedule: planned?.id === session.id ? planned.schedule : undefined }),
        h("details", { key: "more", open: !session },
          h("summary", {}, t().outlet.more),
          chargerFacts(outlet),
          session && !store.readOnly && fleetControls(session),
          h("div.buttons", {}, !invite && driverLink, session ? rareActions(session) : startButton(outlet, state.demo), outlet.check !== "running" && checkButton(outlet),
            state.demo && session && unplugButton(name))),
      ],
    };
  });
}

/**
 * @param {Session & ActiveCharge} session
 * @param {ReturnType<typeof requestDraft>} draft
 */
function controls(session, draft) {
  const words = t().outlet;
  const { id } = session;
  /** @type {(mode: string, label: string, name: "bolt" | "pause") => import("../dom.js").Leaf} */
  const modeButton = (mode, label, name) => {
    const toggle = () => actInDialog(() => api("PUT", `/sessions/${id}/mode`, { mode: session.mode === mode ? "smart" : mode }));
    return actionButton(label, name, { id: mode, "aria-pressed": session.mode === mode, onclick: toggle });
  };
  const save = onSubmit((value) => actInDialog(() => api("PUT", `/sessions/${id}/request`, requestOf(value)), words.saved));
  return h("div.session", { key: `controls ${id}` },
    h("div.buttons", {}, modeButton("boost", words.boost, "bolt"), modeButton("paused", words.pause, "pause")),
    h("form", { onsubmit: save }, requestFields(draft), actionButton(words.save, undefined, { id: "save", type: "submit" })));
}

/** @param {Session & ActiveCharge} session */
function progressView(session) {
  const words = t().outlet;
  const { progress, request } = session;
  const missing = format.kwh(progress.short_kwh);
  const allowed = format.kw(progress.setting_kw) + (progress.setting_amps ? ` (${format.amps(progress.setting_amps)})` : "");
  const cost = request?.energy_kwh ? words.expected(format.money(session.cost), format.money(progress.expected_cost)) : format.money(session.cost);
  return h("div.session", { key: "progress" },
    fallsShort(session) && session.mode !== "paused" &&
      notice("warn", "warning", isShortOfPower(session) ? words.shortBy(missing, shortLimitName(session)) : words.shortSlow(missing)),
    request?.energy_kwh ? bar(session.delivered_kwh / request.energy_kwh) : undefined,
    facts([
      [words.delivered, energyText(session)],
      [words.doubtful, session.doubtful_kwh ? words.doubt(format.kwh(session.doubtful_kwh)) : undefined],
      [words.battery, progress.soc_percent !== undefined && format.percent(progress.soc_percent / 100)],
      [words.power, Math.abs(progress.kw - progress.setting_kw) < 0.05 ? allowed : words.allowed(format.kw(progress.kw), allowed)],
      [words.limitFrom, progress.default_limit && words.defaultProfile],
      [words.finish, progress.finish && format.finish(progress.finish)],
      [words.cost, format.hasPrices() && cost],
    ]),
    scheduleStrip(session),
    !request && session.mode === "smart" && progress.reason !== "usually_stays" && h("p.note", {}, words.noRequest));
}

/** @param {Outlet} outlet */
function chargerFacts(outlet) {
  const words = t().outlet;
  const { session } = outlet;
  return facts([
    [words.fault, outlet.fault],
    [words.arrived, session && format.when(session.started)],
    [t().vehicles.vehicle, session?.vehicle],
    [words.tag, session?.tag],
    [words.source, session?.request && words[session.request.source]],
    [words.circuit, outlet.circuit],
    [words.rating, `${format.kw(outlet.max_kw)} · ${outlet.wiring}`],
    [words.safeShare, format.kw(outlet.safe_share_kw)],
    [words.strategy, h("code", {}, outlet.strategy)],
    [words.lastCheck, outlet.check && wordsFor(t().checkOutcomes, outlet.check)],
    [words.make, [outlet.vendor, outlet.model].filter(Boolean).join(" ")],
    [words.firmware, outlet.firmware],
    [words.protocol, outlet.protocol?.replace("ocpp", "OCPP ")],
  ]);
}

/** @param {Session} session */
function fleetControls({ id, tag, vehicle, priority }) {
  const words = t().vehicles;
  const setPriority = onSubmit((value) => actInDialog(() => api("PUT", `/sessions/${id}/priority`, { priority: Number(value("priority")) }), t().outlet.saved));
  return h("div", { key: id },
    h("form.inline", { onsubmit: setPriority },
      field(words.sessionPriority, { name: "priority", type: "number", inputmode: "decimal", min: 0, max: 100, step: "any", value: priority }),
      actionButton(words.setPriority, undefined, { id: "set-priority", type: "submit" })),
    tag && !vehicle && [adoptForm(tag, "dialog-vehicles", actInDialog), vehicleOptions("dialog-vehicles")]);
}

/** @param {Session} session */
function rareActions({ id, request, claimed }) {
  const words = t().outlet;
  /** @type {(label: string, method: string, path: string, success: string) => import("../dom.js").Leaf} */
  const button = (label, method, path, success) =>
    actionButton(label, undefined, { id: `session-${path}`, onclick: () => actInDialog(() => api(method, `/sessions/${id}/${path}`), success) });
  return [
    request && request.source !== "timetable" && button(words.clear, "DELETE", "request", words.saved),
    claimed && button(words.release, "DELETE", "claim", words.released),
    button(words.stop, "POST", "stop", words.stopped),
  ];
}

/**
 * @param {Outlet} outlet
 * @param {boolean | undefined} demo
 */
function startButton(outlet, demo) {
  const { charger, connector } = outlet;
  if (kindOf(outlet) === "trouble") return undefined;
  if (demo && outlet.status === "available") {
    return actionButton(t().demo.plugIn, "plug", { class: "primary", onclick: () => actInDialog(() => plugIn({ charger, connector })) });
  }
  const start = () => api("POST", `/chargers/${encodeURIComponent(charger)}/start?connector=${connector}`);
  return actionButton(t().outlet.start, "play", { id: "start", onclick: () => actInDialog(start, t().outlet.started) });
}

/** @param {OutletName} name */
function unplugButton(name) {
  return actionButton(t().demo.unplug, "plug", { id: "unplug", onclick: () => actInDialog(() => api("POST", "/demo/unplug", name)) });
}
