// Chargers played by ocpp-rpc in strict mode, which checks every message in both directions against the official
// schemas. They share no code with the product. Each line of standard input is a JSON order, and gets one of output.
"use strict";
const readline = require("node:readline");
const { RPCClient, RPCServer } = require("ocpp-rpc");
const { Backend } = require("./backend.js");

/** @type {string[]} Every breach of a schema, and every frame that was no OCPP. */
const violations = [];
/** @type {Map<string, Charger>} */
const chargers = new Map();
/** @type {Backend | undefined} */
let backend;
/** The highest sum of the currents that running transactions were ever allowed. */
let peakAmps = 0;

const VOLTS = 230;
const MAX_AMPS = 32;

/** @param {import("node:events").EventEmitter} peer */
function watch(peer) {
  peer.on("strictValidationFailure", (e) => violations.push(`${e.method}: ${e.error.message}`));
  peer.on("badMessage", (e) => violations.push(`bad message: ${e.buffer}`));
}

function notePeak() {
  let amps = 0;
  for (const charger of chargers.values()) {
    for (const outlet of charger.transactions.keys()) amps += charger.limitAmps(outlet);
  }
  peakAmps = Math.max(peakAmps, amps);
}

class Charger {
  /** @param {{id: string, version: string, endpoint: string, password: string, watts?: boolean, epoch?: string}} options */
  constructor({ id, version, endpoint, password, watts, epoch }) {
    // With an epoch, the clock and the transaction ids only count, so that two runs send the same messages.
    let count = 0;
    this.now = () => new Date(epoch ? Date.parse(epoch) + count++ : Date.now()).toISOString();
    this.newID = () => (epoch ? `${id}-${count++}` : crypto.randomUUID());
    this.v16 = version === "ocpp1.6";
    this.unit = watts ? "W" : "A";
    /** @type {Map<number, {id: number | string, seqNo: number}>} By outlet. */
    this.transactions = new Map();
    /** @type {Map<number, any>} By profile id. */
    this.profiles = new Map();
    /** @type {Map<number, number>} When the transaction on each outlet began. */
    this.startedAt = new Map();
    /** @type {string[]} */
    this.commands = [];
    /** @type {[string, object] | undefined} The last transaction message, to send again. */
    this.last = undefined;
    this.client = new RPCClient({
      endpoint, identity: id, password, protocols: [version], strictMode: true,
      backoff: { initialDelay: 50, maxDelay: 200, factor: 2, randomisationFactor: 0 },
    });
    watch(this.client);
    this.client.handle(async ({ method, params }) => {
      // Let the answer that came just before this call be taken in first.
      await new Promise(setImmediate);
      this.commands.push(method);
      const result = this.obey(method, params);
      notePeak();
      return result;
    });
  }

  /** @param {string} method @param {any} params */
  obey(method, params) {
    const echo = (/** @type {any} */ { component, variable }) => ({ component, variable, attributeStatus: "Accepted" });
    switch (method) {
      case "SetChargingProfile":
        return { status: this.install(params.connectorId ?? params.evseId, params.csChargingProfiles ?? params.chargingProfile) };
      case "ClearChargingProfile":
        return { status: "Unknown" };
      case "GetConfiguration":
        return { configurationKey: [{ key: "ChargingScheduleAllowedChargingRateUnit", readonly: true, value: this.unit === "W" ? "Power" : "Current" }] };
      case "GetVariables":
        return {
          getVariableResult: params.getVariableData.map((/** @type {any} */ data) =>
            data.variable.name === "RateUnit" ? { ...echo(data), attributeValue: this.unit } : { ...echo(data), attributeStatus: "UnknownVariable" }),
        };
      case "SetVariables":
        return { setVariableResult: params.setVariableData.map(echo) };
      case "RemoteStopTransaction":
      case "RequestStopTransaction":
        return { status: [...this.transactions.values()].some(({ id }) => id === params.transactionId) ? "Accepted" : "Rejected" };
      case "UpdateFirmware":
        return this.v16 ? {} : { status: "Accepted" };
      default:
        return { status: "Accepted" };
    }
  }

  /** @param {number} outlet @param {any} profile */
  install(outlet, profile) {
    const schedule = this.v16 ? profile.chargingSchedule : profile.chargingSchedule[0];
    const purpose = profile.chargingProfilePurpose;
    // ocpp-rpc does not check this for 2.0.1, whose schema only describes it.
    for (const { limit } of schedule.chargingSchedulePeriod) {
      if (!/^\d+(\.\d)?$/.test(String(limit))) violations.push(`the limit ${limit} has more than one decimal`);
    }
    if (schedule.chargingRateUnit !== this.unit) return "Rejected";
    if (purpose === "TxProfile" && this.transactions.get(outlet)?.id !== profile.transactionId) return "Rejected";
    this.profiles.set(profile.chargingProfileId ?? profile.id, { outlet, purpose, validTo: profile.validTo, ...schedule });
    return "Accepted";
  }

  /** The current that an outlet may draw, this many seconds from now. @param {number} outlet */
  limitAmps(outlet, afterSeconds = 0) {
    const now = Date.now();
    const at = now + 1000 * afterSeconds;
    for (const purpose of ["TxProfile", "TxDefaultProfile"]) {
      for (const profile of this.profiles.values()) {
        // A Relative profile has no start. On a free outlet, it is read for a transaction that begins now.
        const start = Date.parse(profile.startSchedule) || (this.startedAt.get(outlet) ?? now);
        const elapsed = (at - start) / 1000;
        const lapsed = elapsed >= (profile.duration ?? Infinity) || at >= Date.parse(profile.validTo);
        const period = profile.chargingSchedulePeriod.findLast((/** @type {any} */ p) => p.startPeriod <= elapsed);
        if (profile.purpose !== purpose || ![0, outlet].includes(profile.outlet) || lapsed || !period) continue;
        return Math.min(MAX_AMPS, this.unit === "A" ? period.limit : period.limit / VOLTS / (period.numberPhases ?? 3));
      }
    }
    return MAX_AMPS;
  }

  async boot() {
    await this.client.connect();
    return this.client.call("BootNotification", this.v16
      ? { chargePointVendor: "Strict", chargePointModel: "One" }
      : { reason: "PowerUp", chargingStation: { vendorName: "Strict", model: "Two" } });
  }

  /** @param {{outlet: number, free?: boolean}} order */
  status({ outlet, free }) {
    return this.client.call("StatusNotification", this.v16
      ? { connectorId: outlet, errorCode: "NoError", status: free ? "Available" : "Preparing" }
      : { evseId: outlet, connectorId: 1, timestamp: this.now(), connectorStatus: free ? "Available" : "Occupied" });
  }

  /** @param {{tag: string}} order */
  async authorize({ tag }) {
    const answer = await this.client.call("Authorize", this.v16 ? { idTag: tag } : { idToken: { idToken: tag, type: "ISO14443" } });
    return (answer.idTagInfo ?? answer.idTokenInfo).status;
  }

  /** @param {{outlet: number, tag: string, wh: number}} order */
  async start({ outlet, tag, wh }) {
    await this.status({ outlet });
    if (this.v16) {
      const answer = await this.send("StartTransaction", { connectorId: outlet, idTag: tag, meterStart: wh, timestamp: this.now() });
      this.transactions.set(outlet, { id: answer.transactionId, seqNo: 0 });
      this.startedAt.set(outlet, Date.now());
    } else {
      this.transactions.set(outlet, { id: this.newID(), seqNo: 0 });
      this.startedAt.set(outlet, Date.now());
      await this.event(outlet, "Started", "Authorized", wh, { evse: { id: outlet, connectorId: 1 }, idToken: { idToken: tag, type: "ISO14443" } });
    }
    notePeak();
  }

  /** @param {{outlet: number, wh: number}} order */
  meter({ outlet, wh }) {
    if (!this.v16) return this.event(outlet, "Updated", "MeterValuePeriodic", wh);
    const meterValue = [{ timestamp: this.now(), sampledValue: [{ value: String(wh / 1000), unit: "kWh" }] }];
    return this.send("MeterValues", { connectorId: outlet, transactionId: this.transactions.get(outlet)?.id, meterValue });
  }

  /** @param {{outlet: number, wh: number, departure: string}} order */
  needs({ outlet, wh, departure }) {
    const acChargingParameters = { energyAmount: wh, evMinCurrent: 6, evMaxCurrent: 32, evMaxVoltage: 400 };
    return this.client.call("NotifyEVChargingNeeds", {
      evseId: outlet, chargingNeeds: { requestedEnergyTransfer: "AC_three_phase", departureTime: departure, acChargingParameters },
    });
  }

  /** @param {{outlet: number, wh: number}} order */
  async stop({ outlet, wh }) {
    const sent = this.v16
      ? this.send("StopTransaction", { transactionId: this.transactions.get(outlet)?.id, meterStop: wh, timestamp: this.now() })
      : this.event(outlet, "Ended", "EVDeparted", wh);
    this.transactions.delete(outlet);
    this.startedAt.delete(outlet);
    for (const [id, profile] of this.profiles) {
      if (profile.purpose === "TxProfile" && profile.outlet === outlet) this.profiles.delete(id);
    }
    await sent;
    await this.status({ outlet, free: true });
  }

  /** Sends the last transaction message again, under a new message id, as after a lost answer. */
  async repeat() {
    const answer = await this.client.call(...this.last);
    if (answer.transactionId && ![...this.transactions.values()].some(({ id }) => id === answer.transactionId)) {
      throw new Error(`a repeated start got the new id ${answer.transactionId}`);
    }
  }

  /** @param {{action: string, payload: object}} order */
  call({ action, payload }) {
    return this.client.call(action, payload);
  }

  /** Sends a call without waiting for its answer. @param {{action: string, payload: object}} order */
  post(order) {
    this.call(order).catch(() => {});
  }

  /** @param {{outlet: number}} order */
  transaction({ outlet }) {
    return this.transactions.get(outlet)?.id;
  }

  /** @param {{outlet: number, afterSeconds?: number}} order */
  limit({ outlet, afterSeconds }) {
    return this.limitAmps(outlet, afterSeconds);
  }

  /** Returns the commands received since it was last asked. */
  heard() {
    return this.commands.splice(0);
  }

  /** As the specification allows, only the first event names the EVSE. */
  event(/** @type {number} */ outlet, /** @type {string} */ eventType, /** @type {string} */ triggerReason, /** @type {number} */ wh, rest = {}) {
    const transaction = this.transactions.get(outlet);
    return this.send("TransactionEvent", {
      eventType, triggerReason, timestamp: this.now(), seqNo: transaction.seqNo++, transactionInfo: { transactionId: transaction.id },
      meterValue: [{ timestamp: this.now(), sampledValue: [{ value: wh }] }], ...rest,
    });
  }

  /** @param {string} action @param {object} payload */
  send(action, payload) {
    this.last = [action, payload];
    return this.client.call(action, payload);
  }
}

/**
 * Listens on loopback and passes every call on, so that both ends of a conversation are checked.
 * @param {{endpoint: string, version: string}} order
 */
async function relay({ endpoint, version }) {
  const server = new RPCServer({ protocols: [version], strictMode: true });
  server.on("client", (/** @type {any} */ charger) => {
    const central = new RPCClient({ endpoint, identity: charger.identity, protocols: [version], strictMode: true, reconnect: false });
    const connected = central.connect();
    for (const [from, to] of [[charger, central], [central, charger]]) {
      watch(from);
      from.handle(async (/** @type {any} */ { method, params }) => connected.then(() => to.call(method, params)));
    }
  });
  return `ws://127.0.0.1:${(await server.listen(0, "127.0.0.1")).address().port}`;
}

/** @param {any} order */
function carryOut(order) {
  if (order.do === "report") return { violations, peakAmps };
  if (order.do === "relay") return relay(order);
  if (order.id === "backend") return (backend ??= new Backend(order, watch))[order.do](order);
  if (order.do === "boot") chargers.set(order.id, new Charger(order));
  return chargers.get(order.id)[order.do](order);
}

(async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    try {
      console.log(JSON.stringify({ result: await carryOut(JSON.parse(line)) }));
    } catch (error) {
      console.log(JSON.stringify({ error: String(error) }));
    }
  }
  process.exit();
})();
