import { t } from "./text/current.js";

/**
 * Makes the address of one of the server's paths, such as /login. A proxy may have put the server under a path of its own.
 * @param {string} path
 */
export const address = (path) => new URL(`..${path}`, import.meta.url).href;

/** An answer other than success. Its status is 0 where none came at all. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} detail
   */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/**
 * Calls the server.
 * @template Answer
 * @param {string} method
 * @param {string} url
 * @param {unknown} [body] A file, or a value to send as JSON.
 * @returns {Promise<Answer>}
 */
export async function call(method, url, body) {
  const isFile = body instanceof Blob;
  const headers = body === undefined ? undefined : { "Content-Type": isFile ? "application/octet-stream" : "application/json" };
  const response = await fetch(url, { method, headers, body: isFile ? body : JSON.stringify(body), signal: AbortSignal.timeout?.(30_000) }).catch(() => {
    throw new Refusal(0, "");
  });
  const answer = await response.json().catch(() => undefined);
  if (!response.ok) throw new Refusal(response.status, answer?.errors?.[0]?.message ?? answer?.detail ?? response.statusText);
  return answer;
}

/**
 * Says in the reader's words why a call failed. Anything but a refusal is a fault of the page, and is thrown on.
 * @param {unknown} error
 */
export function explain(error) {
  if (!(error instanceof Refusal)) throw error;
  if (error.status === 0) return t().unreachable;
  return error.status === 429 ? t().tooFast : t().refused(error.message);
}
