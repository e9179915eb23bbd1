// A billing back end played by ocpp-rpc in strict mode, for strict.js. It keeps a record of all that it hears.
"use strict";
const { RPCServer } = require("ocpp-rpc");

class Backend {
  /**
   * @param {{version: string, password: string}} options
   * @param {(peer: import("node:events").EventEmitter) => void} watch
   */
  constructor({ version, password }, watch) {
    /** @type {Record<string, string[]>} By charger: each call, and each answer to a call of ours. */
    this.heard = {};
    /** @type {Map<string, any>} */
    this.clients = new Map();
    this.isAway = false;
    /** @type {PromiseWithResolvers<void> | undefined} While it is set, no call is answered. */
    this.stall = undefined;
    this.lastTransaction = 4710;
    this.server = new RPCServer({ protocols: [version], strictMode: true });
    this.server.auth((accept, reject, handshake) => {
      if (this.isAway) reject(503);
      else if (handshake.password?.toString() === password) accept();
      else reject(401);
    });
    this.server.on("client", (client) => {
      watch(client);
      this.clients.set(client.identity, client);
      const heard = (this.heard[client.identity] ??= []);
      client.on("message", ({ message, outbound }) => {
        const [type, , ...rest] = JSON.parse(message);
        if (!outbound) heard.push(JSON.stringify([type, ...rest]));
      });
      client.handle(async ({ method, params }) => {
        const answer = this.answer(method, params);
        await this.stall?.promise;
        return answer;
      });
    });
  }

  async listen() {
    return `ws://127.0.0.1:${(await this.server.listen(0, "127.0.0.1")).address().port}/billing`;
  }

  /** @param {string} method @param {any} params */
  answer(method, params) {
    const card = params.idTag ?? params.idToken?.idToken;
    const info = { status: card === "stolen" ? "Blocked" : "Accepted" };
    const verdict = card === undefined ? {} : params.idTag ? { idTagInfo: info } : { idTokenInfo: info };
    switch (method) {
      case "BootNotification":
        return { status: "Accepted", interval: 77, currentTime: new Date().toISOString() };
      case "Heartbeat":
        return { currentTime: new Date().toISOString() };
      case "StartTransaction":
        return { ...verdict, transactionId: ++this.lastTransaction };
      case "DataTransfer":
        return { status: "Accepted", data: `echo ${params.data}` };
      default:
        return verdict;
    }
  }

  /** @param {{charger: string, action: string, payload: object}} order */
  call({ charger, action, payload }) {
    return this.clients.get(charger).call(action, payload);
  }

  /** @param {{away: boolean}} order */
  async outage({ away }) {
    this.isAway = away;
    if (away) await Promise.all([...this.clients.values()].map((client) => client.close({ force: true })));
  }

  /** @param {{stalled: boolean}} order */
  slow({ stalled }) {
    this.stall?.resolve();
    this.stall = undefined;
    if (stalled) {
      let resolve;
      const promise = new Promise((done) => (resolve = done));
      this.stall = { promise, resolve };
    }
  }

  record() {
    return this.heard;
  }
}

module.exports = { Backend };
