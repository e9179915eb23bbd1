// The known vehicles, and the cards that are nobody's yet.

import { byId, h, onSubmit } from "../dom.js";
import * as format from "../format.js";
import { icon } from "../icons.js";
import { t } from "../text/current.js";
import { notice, toast } from "../widgets.js";
import { actionButton, choices, table } from "./parts.js";
import { Resource, act, api, outletName, store } from "./store.js";
import { tripText } from "./trips.js";
import { openVehicle } from "./vehicle.js";

/** @import { Fleet, Vehicle } from "../fleet.js" */

const TRIPS_SHOWN = 2;

/** @type {Resource<Fleet>} */
const resource = new Resource(4000);
const fleet = () => resource.read("/vehicles");

/** @type {{tone: "info" | "bad", text: string} | undefined} The last import's outcome, which may be too long for a toast. */
let imported;

/** @param {import("../dom.js").Content} [actions] */
export function fleetViews(actions) {
  const views = choices(t().readiness.views, [["fleet", t().readiness.title], ["vehicles", t().vehicles.title]], location.hash.slice(1), (view) => (location.hash = view));
  return h("div.heading", {}, views, actions);
}

/** @param {string | undefined} id */
export function openVehicleByID(id) {
  const all = fleet()?.vehicles ?? [];
  const vehicle = all.find((other) => other.id === id);
  if (vehicle) openVehicle(vehicle, all);
}

export function vehiclesPage() {
  const words = t().vehicles;
  const all = fleet()?.vehicles.toSorted((a, b) => a.id.localeCompare(b.id, undefined, { numeric: true }));
  return [
    fleetViews(h("div.buttons", {},
      actionButton(words.add, undefined, { id: "add-vehicle", class: "primary", onclick: () => openVehicle(undefined, all ?? []) }),
      actionButton(words.import, undefined, { id: "import", onclick: () => byId("fleet-file").click() }),
      h("input", { id: "fleet-file", type: "file", hidden: true, accept: ".csv,.tsv,.txt,.xlsx", "aria-label": words.import, onchange: importFile }),
      h("a.button", { id: "export", href: "api/v1/fleet", download: true }, icon("download"), t().history.export))),
    h("div.stack", { id: "imported", role: "status" }, imported && notice(imported.tone, imported.tone === "bad" ? "warning" : "check", imported.text)),
    unknownTagsCard(),
    all?.length ? h("section.card", { id: "vehicles" }, vehicleTable(all)) : h("p.card.empty", {}, all ? words.nothing : t().loading),
  ];
}

/** @param {Event} event */
function importFile(event) {
  const input = /** @type {HTMLInputElement} */ (event.target);
  const file = input.files?.[0];
  if (!file) return;
  const upload = async () => {
    /** @type {{vehicles: number, notes: string[]}} */
    const { vehicles, notes } = await api("POST", `/fleet?${new URLSearchParams({ name: file.name })}`, file);
    imported = { tone: "info", text: [t().vehicles.imported(format.number(vehicles)), ...notes].join(" ") };
  };
  // Emptied, the input takes the same file again once it is corrected.
  act(upload, (text) => (imported = { tone: "bad", text })).then(() => (input.value = ""));
}

/** @param {Vehicle[]} all */
function vehicleTable(all) {
  const words = t().vehicles;
  return table(words.title, all, [
    [words.vehicle, "text", (vehicle) => [
      h("button.link", { type: "button", "aria-haspopup": "dialog", onclick: () => openVehicle(vehicle, all) }, vehicle.id), " ", h("span.note", {}, vehicle.name),
    ]],
    [words.knownBy, "text wide", ({ tags = [], bay, connector }) => [...tags, bay && (connector ? outletName({ charger: bay, connector }) : bay)].filter(Boolean).join(", ") || "–"],
    [words.timetable, "text trips", ({ departs = [] }) => [
      ...departs.slice(0, TRIPS_SHOWN).map((trip) => h("p", {}, tripText(trip))),
      departs.length > TRIPS_SHOWN && h("p.note", {}, words.andMore(format.number(departs.length - TRIPS_SHOWN))),
      departs.length === 0 && "–",
    ]],
    [t().outlet.battery, "wide", ({ battery_kwh: kwh }) => (kwh ? format.kwh(kwh) : "–")],
    [words.priority, "wide", ({ priority = 1 }) => format.brief(priority)],
  ]);
}

export function unknownTagsCard() {
  const words = t().vehicles;
  const unknown = fleet()?.unknown_tags ?? [];
  return unknown.length > 0 && !store.readOnly && h("section.card.setup", { key: "unknown", id: "unknown-tags" },
    h("h2", {}, words.unknown),
    h("p.note", {}, words.unknownAbout),
    h("ul.rows", {}, unknown.map(({ tag, charger, at }) =>
      h("li", { key: tag }, h("p", {}, h("code", {}, tag), " ", h("span.note", {}, words.seen(charger, format.when(at)))), adoptForm(tag, "page-vehicles", adoptOnPage)))),
    vehicleOptions("page-vehicles"));
}

/** @type {(action: () => Promise<unknown>, success: string) => Promise<unknown>} */
const adoptOnPage = async (action, success) => (await act(action)) && toast(success);

/**
 * Gives a tag to a vehicle, old or new, in one step.
 * @param {string} tag
 * @param {string} list The id of a `vehicleOptions`.
 * @param {typeof adoptOnPage} run
 */
export function adoptForm(tag, list, run) {
  const words = t().vehicles;
  const adopt = onSubmit((value) => {
    const id = value("vehicle").trim();
    run(() => api("POST", `/vehicles/${encodeURIComponent(id)}/tags`, { tag }), words.adopted(tag, id));
  });
  return h("form.inline.adopt", { onsubmit: adopt },
    h("input", { name: "vehicle", list, required: true, pattern: ".*\\S.*", autocomplete: "off", placeholder: words.vehicle, "aria-label": words.owner(tag) }),
    actionButton(words.adopt, undefined, { type: "submit" }));
}

/** @param {string} id */
export const vehicleOptions = (id) => h("datalist", { id }, (fleet()?.vehicles ?? []).map((vehicle) => h("option", { key: vehicle.id, value: vehicle.id }, vehicle.name)));
