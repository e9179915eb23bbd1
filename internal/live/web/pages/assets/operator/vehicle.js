// The form of one vehicle.

import { h, onSubmit } from "../dom.js";
import { Refusal } from "../server.js";
import { t } from "../text/current.js";
import { field } from "../widgets.js";
import { actInDialog, showDialog } from "./dialog.js";
import { actionButton } from "./parts.js";
import { api, outletKey, outletName, store } from "./store.js";
import { tripFields, tripOf } from "./trips.js";

/** @import { Trip, Vehicle } from "../fleet.js" */
/** @import { Outlet } from "../types.js" */

/**
 * @param {Vehicle | undefined} known
 * @param {Vehicle[]} fleet
 */
export function openVehicle(known, fleet) {
  /** @type {Map<number, Trip>} */
  const trips = new Map((known?.departs ?? []).entries());
  let nextKey = trips.size;
  const addTrip = (/** @type {Trip} */ trip) => {
    trips.set(nextKey++, trip);
    store.redraw();
  };
  const removeTrip = (/** @type {number} */ key) => {
    trips.delete(key);
    store.redraw();
  };
  const path = (/** @type {string} */ id) => `/vehicles/${encodeURIComponent(id)}`;
  const thenClose = async (/** @type {() => Promise<unknown>} */ action) => (await actInDialog(action)) && showDialog(undefined);
  const save = onSubmit((value) => thenClose(async () => {
    const vehicle = { ...vehicleOf(value), departs: [...trips.keys()].map((key) => tripOf(value, key)) };
    if (!known && fleet.some(({ id }) => id === vehicle.id)) throw new Refusal(409, t().vehicles.idTaken);
    if (vehicle.departs.some(({ days, date }) => !days && !date)) throw new Refusal(422, t().vehicles.noDays);
    await api("PUT", path(vehicle.id), vehicle);
  }));
  showDialog(({ outlets }) => {
    const words = t().vehicles;
    const form = h("form.vehicle", { key: known?.id ?? "", onsubmit: save },
      h("fieldset", { disabled: store.readOnly },
        known && known.origin !== "api" && h("p.note", {}, words.fromFile),
        vehicleFields(known, outlets),
        h("h3", {}, words.timetable),
        h("ul.trips", {}, [...trips].map(([key, trip]) => tripFields(trip, key, () => removeTrip(key)))),
        h("div.buttons", {},
          actionButton(words.addWeekly, undefined, { id: "add-weekly", onclick: () => addTrip({ days: "mon-fri", at: "" }) }),
          actionButton(words.addSingle, undefined, { id: "add-single", onclick: () => addTrip({ date: "", at: "" }) })),
        h("p.note", {}, words.tripsAbout),
        field(words.except, { name: "except", value: known?.except?.join(", ") }),
        h("div.buttons", {},
          actionButton(words.save, undefined, { id: "save", type: "submit", class: "primary" }),
          known && known.origin !== "file" &&
            actionButton(known.origin === "api" ? words.remove : words.revert, undefined, { id: "remove", onclick: () => thenClose(() => api("DELETE", path(known.id))) }))));
    return { title: known ? (known.name ?? known.id) : words.add, content: [form] };
  });
}

/**
 * @param {Vehicle | undefined} known
 * @param {Outlet[]} outlets
 */
function vehicleFields(known, outlets) {
  const words = t().vehicles;
  const amount = { type: "number", inputmode: "decimal", min: 0, step: "any" };
  return [
    h("div.fields", {},
      field(words.id, { name: "id", required: true, pattern: ".*\\S.*", readonly: Boolean(known), autofocus: !known, value: known?.id }),
      field(words.name, { name: "name", value: known?.name })),
    field(words.tags, { name: "tags", autocomplete: "off", value: known?.tags?.join(", ") }),
    h("div.fields", {},
      bayField(known, outlets),
      field(words.battery, { name: "battery", ...amount, value: known?.battery_kwh }),
      field(words.power, { name: "power", ...amount, value: known?.max_kw }),
      field(words.phases, { name: "phases", type: "number", min: 1, max: 3, value: known?.phases }),
      field(words.priority, { name: "priority", ...amount, max: 100, placeholder: 1, value: known?.priority }),
      field(words.margin, { name: "margin", ...amount, max: 720, value: known?.margin && parseFloat(known.margin) })),
  ];
}

/**
 * Offers each charger, and each connector of those that have several. Connector 0 stands for any.
 * @param {Vehicle | undefined} known
 * @param {Outlet[]} outlets
 */
function bayField(known, outlets) {
  const own = known?.bay ? { charger: known.bay, connector: known.connector ?? 0 } : undefined;
  const bays = outlets.flatMap(({ charger, connector }) => [...(connector === 1 ? [{ charger, connector: 0 }] : []), ...(store.multiple.has(charger) ? [{ charger, connector }] : [])]);
  if (own && !bays.some((bay) => outletKey(bay) === outletKey(own))) bays.push(own);
  return h("label.field", {},
    h("span", {}, t().vehicles.bay),
    h("select", { name: "bay" },
      h("option", { value: "" }, t().vehicles.none),
      bays.map((bay) => h("option", { value: outletKey(bay), selected: own !== undefined && outletKey(bay) === outletKey(own) }, bay.connector ? outletName(bay) : bay.charger))));
}

/**
 * @param {(name: string) => string} value Reads the form.
 * @returns {Vehicle}
 */
function vehicleOf(value) {
  const list = (/** @type {string} */ name) => value(name).split(/[,;，；]/).map((item) => item.trim()).filter(Boolean);
  const [connector, ...charger] = value("bay").split("/");
  return {
    id: value("id").trim(), name: value("name"), tags: list("tags"), bay: charger.join("/"), connector: Number(connector),
    battery_kwh: Number(value("battery")), max_kw: Number(value("power")), phases: Number(value("phases")),
    priority: Number(value("priority")), margin: `${Number(value("margin"))}m`, except: list("except"),
  };
}
