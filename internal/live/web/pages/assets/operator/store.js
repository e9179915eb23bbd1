// What the operator's pages know of the site, kept fresh, and the one way in which they change it.

import * as format from "../format.js";
import { Refusal, address, call, explain } from "../server.js";
import { toast } from "../widgets.js";

/** @import { Links, OutletName, State } from "../types.js" */

// The server sends at least every 5 s.
const SILENCE_MS = 15_000, RETRY_MS = 2000;

export const store = {
  /** @type {State | undefined} */
  state: undefined,
  /** Counts the states that have come. */
  updates: 0,
  linkLost: false,
  /** The login may change nothing. */
  readOnly: "readOnly" in document.body.dataset,
  /** Counts the actions that are under way or waiting their turn. */
  pending: 0,
  /** Counts actions, after each of which all that was fetched is out of date. */
  actions: 0,
  /** @type {Set<string>} The chargers that have more than one connector. */
  multiple: new Set(),
  redraw() {},
};

/** @param {State} state */
function accept(state) {
  format.followSite(state);
  store.state = state;
  store.updates++;
  store.linkLost = false;
  store.multiple = new Set(state.outlets.filter((outlet) => outlet.connector > 1).map((outlet) => outlet.charger));
  store.redraw();
}

/** @param {OutletName} outlet */
export const outletName = ({ charger, connector }) => (connector > 1 || store.multiple.has(charger) ? `${charger} · ${connector}` : charger);

/** @param {OutletName} outlet */
export const outletKey = ({ charger, connector }) => `${connector}/${charger}`;

/**
 * Calls the API, and leaves for the login if that has ended.
 * @template Answer
 * @param {string} method
 * @param {string} path
 * @param {unknown} [body]
 * @returns {Promise<Answer>}
 */
export async function api(method, path, body) {
  try {
    return await call(method, address(`/api/v1${path}`), body);
  } catch (error) {
    if (error instanceof Refusal && error.status === 401) location.reload();
    throw error;
  }
}

/** @type {EventSource | undefined} */
let events;
let watchdog = 0;

/** Follows the site while the page is in view. A hidden tab gives up its stream, as a browser allows a host only six. */
export function watch() {
  events?.close();
  clearTimeout(watchdog);
  if (document.hidden && store.state) return;
  const lost = () => {
    events?.close();
    clearTimeout(watchdog);
    store.linkLost = true;
    store.redraw();
    // A stream never says why it failed. A plain call does, and keeps the page going where streams are blocked.
    watchdog = setTimeout(() => api("GET", "/state").then(accept, explain).finally(watch), RETRY_MS);
  };
  watchdog = setTimeout(lost, SILENCE_MS);
  events = new EventSource(address("/api/v1/events"));
  events.onerror = lost;
  events.onmessage = (event) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(lost, SILENCE_MS);
    accept(JSON.parse(event.data));
  };
}

/** @type {Promise<unknown>} */
let lastAction = Promise.resolve();

/**
 * Changes something once the actions before it are done, and resolves once the page shows the outcome.
 * @param {() => Promise<unknown>} action
 * @param {(problem: string) => void} [complain]
 * @returns {Promise<boolean>} Whether it worked.
 */
export function act(action, complain = toast) {
  const run = async () => {
    try {
      await action();
      store.actions++;
      accept(await api("GET", "/state"));
      return true;
    } catch (error) {
      complain(explain(error));
      return false;
    } finally {
      store.pending--;
      store.redraw();
    }
  };
  store.pending++;
  store.redraw();
  const outcome = lastAction.then(run, run);
  lastAction = outcome;
  return outcome;
}

/**
 * Something that a view fetches beside the state. Reading it fetches it again once it is old.
 * @template Value
 */
export class Resource {
  /** @type {Value | undefined} */
  #value;
  #path = "";
  #actions = 0;
  #fetchedAt = 0;
  #fetching = false;

  /** @param {number} freshMs */
  constructor(freshMs) {
    this.freshMs = freshMs;
  }

  /**
   * Gives the last answer, which may be that for an earlier path until the new one has come.
   * @param {string} path
   */
  read(path) {
    const stale = path !== this.#path || this.#actions !== store.actions || performance.now() - this.#fetchedAt > this.freshMs;
    if (stale && !this.#fetching && !store.linkLost) this.#fetch(path);
    return this.#value;
  }

  /** @param {string} path */
  async #fetch(path) {
    this.#fetching = true;
    this.#path = path;
    this.#actions = store.actions;
    try {
      this.#value = await api("GET", path);
    } catch (error) {
      toast(explain(error));
    }
    this.#fetchedAt = performance.now();
    this.#fetching = false;
    store.redraw();
  }
}

/** @type {Resource<Links>} */
const linksResource = new Resource(30_000);

export const links = () => linksResource.read("/links");
