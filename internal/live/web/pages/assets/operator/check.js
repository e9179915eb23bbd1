// For the installer: the guided check of a charger, and its result to print.

import { h, onSubmit } from "../dom.js";
import * as format from "../format.js";
import { icon } from "../icons.js";
import { t, wordsFor } from "../text/current.js";
import { facts, field, notice } from "../widgets.js";
import { actInDialog, showDialog } from "./dialog.js";
import { actionButton } from "./parts.js";
import { Resource, api, outletKey, outletName, store } from "./store.js";

/** @import { Check, Prompt, Step } from "../check.js" */
/** @import { Outlet, OutletName } from "../types.js" */
/** @typedef {["good" | "info" | "warn" | "bad", import("../icons.js").IconName]} Look */

/** @type {Record<string, Look | undefined>} A step's result or a check's outcome. Any other is a fault. */
const LOOKS = {
  running: ["info", "clock"],
  passed: ["good", "check"],
  not_needed: ["good", "check"],
  partly_passed: ["warn", "warning"],
  incomplete: ["warn", "warning"],
  undecided: ["warn", "warning"],
};

/** @type {(code: string) => Look} */
const lookOf = (code) => LOOKS[code] ?? ["bad", "close"];

/** @param {Outlet} outlet */
export function checkButton(outlet) {
  const label = outlet.check === "running" ? t().check.follow : t().check.open;
  return (outlet.check || !store.readOnly) && h("button", { id: "check", type: "button", onclick: () => openCheck(outlet) }, icon("check"), label);
}

/** @param {OutletName} name */
function openCheck(name) {
  const path = `/chargers/${encodeURIComponent(name.charger)}/check`;
  /** @type {Resource<Check>} */
  const resource = new Resource(500);
  showDialog((state) => {
    const outlet = state.outlets.find((outlet) => outletKey(outlet) === outletKey(name));
    if (!outlet) return undefined;
    const words = t().check;
    const check = outlet.check ? resource.read(path) : undefined;
    const start = () => actInDialog(() => api("POST", `${path}?connector=${name.connector}`));
    return {
      title: words.title(outletName(check ?? outlet)),
      content: [h("div.check", {},
        !outlet.check && [h("p", {}, words.about), h("p.note", {}, words.needs)],
        check?.prompt && promptView(check.prompt, path),
        check && !check.prompt && resultView(check, state.site),
        check && stepsView(check),
        h("div.buttons", {},
          outlet.check === "running"
            ? actionButton(words.cancel, undefined, { key: "cancel", id: "cancel-check", onclick: () => actInDialog(() => api("DELETE", path)) })
            : actionButton(outlet.check ? words.again : words.start, "play", { key: "start", id: "start-check", class: !outlet.check && "primary", onclick: start })))],
    };
  });
}

/**
 * @param {Prompt} prompt
 * @param {string} path
 */
function promptView({ step, code, text, answer }, path) {
  const words = t().check;
  const send = (/** @type {object} */ reply) => actInDialog(() => api("POST", `${path}/answer`, { step, ...reply }));
  return h("div.invitation", { key: `${step} ${code}`, id: "prompt" },
    h("p", { role: "status" }, wordsFor(t().checkPrompts, code) ?? text),
    answer === "go_on" && h("div.buttons", {},
      actionButton(words.goOn, undefined, { id: "go-on", class: "primary", onclick: () => send({ go_on: true }) }),
      actionButton(words.leaveOut, undefined, { id: "leave-out", onclick: () => send({ go_on: false }) })),
    answer && answer !== "go_on" && !store.readOnly && h("form.inline", { onsubmit: onSubmit((value) => send({ [answer]: Number(value("reading")) })) },
      field(words[answer], { name: "reading", type: "number", inputmode: "decimal", min: 0, step: "any", required: true }),
      actionButton(words.send, undefined, { id: "send-reading", type: "submit", class: "primary" })));
}

/**
 * @param {Check} check
 * @param {string} site
 */
function resultView(check, site) {
  const words = t().check;
  const startedMs = Date.parse(check.started);
  return h("div.session", { key: "result", id: "result" },
    notice(...lookOf(check.outcome), h("strong", {}, wordsFor(t().checkOutcomes, check.outcome)),
      h("button", { id: "print-check", type: "button", onclick: () => print() }, icon("print"), words.print)),
    check.findings.map(({ code, text }) => h("p", {}, wordsFor(t().checkFindings, code) ?? text)),
    check.site_lines && h("div", {}, h("h3", {}, words.lines), h("pre", {}, h("code", {}, check.site_lines))),
    facts([
      [words.site, site],
      [words.date, `${format.toField(startedMs).slice(0, 10)} ${format.clock(startedMs)}`],
      [t().outlet.make, [check.vendor, check.model].filter(Boolean).join(" ")],
      [words.serial, check.serial],
      [t().outlet.firmware, check.firmware],
      [t().outlet.strategy, check.strategy && h("code", {}, check.strategy)],
      [words.safeShare, amount(check.safe_share, check.unit)],
    ]));
}

/** @type {(value: number, unit: string) => string} */
const amount = (value, unit) => `${format.number(value, unit === "kWh" ? 2 : 1)}\u00a0${unit}`;

/** @param {Check} check */
function stepsView({ steps, unit }) {
  return h("ol.steps", { key: "steps", id: "steps" }, steps.map((step, i) => {
    const [tone, name] = lookOf(step.result);
    return h("li", {},
      step.strategy !== steps[i - 1]?.strategy && h("h3", {}, `${t().outlet.strategy} `, h("code", {}, step.strategy)),
      h("span.badge", { class: tone }, icon(name)),
      h("span", {}, wordsFor(t().checkSteps, step.kind), h("span.note", {}, figures(step, step.unit ?? unit))),
      h("span.verdict", { class: tone }, wordsFor(t().checkResults, step.result)));
  }));
}

/**
 * @param {Step} step
 * @param {string} unit
 */
function figures({ limit, measured, source, composite }, unit) {
  const words = t().check;
  return [
    limit !== undefined && words.limit(amount(limit, unit)),
    measured !== undefined && wordsFor(words, source ?? "", amount(measured, unit)),
    composite !== undefined && words.composite(amount(composite, unit)),
  ].filter(Boolean).join(" · ");
}
