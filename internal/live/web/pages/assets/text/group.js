/** @typedef {(...values: string[]) => string} Phrase */

/**
 * Gives every phrase of a group the same type, so that none needs an annotation of its own.
 * @template {Record<string, string | Phrase>} Group
 * @param {Group} words
 * @returns {{[Key in keyof Group]: Group[Key] extends string ? string : Phrase}}
 */
export const group = (words) => /** @type {never} */ (words);
