// Decides which entries of the traffic match what has been typed.

/** @import { Entry, Line } from "./api.js" */

/** @param {string} text */
function plain(text) {
  return text.toLowerCase().replace(/\s+/g, " ").trim();
}

/** @param {string} text */
function literal(text) {
  return text.replace(/[^\w\s]/g, "\\$&");
}

/**
 * The ways to name a line or a device in several words, the longest first.
 * @param {Line[]} lines
 */
function phrasesOf(lines) {
  const names = lines.flatMap(({ name, devices }) => [
    name,
    `line ${name}`,
    ...devices.flatMap((device) => [device.name, `device ${device.name}`]),
  ]);
  return names
    .map(plain)
    .filter((name) => name.includes(" "))
    .sort((a, b) => b.length - a.length);
}

/** @param {Entry} entry */
function textOf({ line, device, address, master, text, outcome, discarded, sent, received }) {
  const names = [`line ${line}`, device && `device ${device}`, `address ${address}`];
  return [...names, master, text, outcome, discarded, sent, received]
    .map((field) => plain(field ?? ""))
    .join("\n");
}

/**
 * Each word must occur. A number goes with the word before it, and must be whole, so that
 * "unit 7" finds neither unit 70 nor a reply that took 7 ms. The words of a name go together, so
 * that "hall a" does not find Hall B.
 * @param {string} filter
 * @param {Line[]} lines
 * @returns {(entry: Entry) => boolean}
 */
export function matcherFor(filter, lines) {
  const typed = plain(filter);
  if (!typed) return () => true;
  const phrases = phrasesOf(lines).filter((phrase) => typed.includes(phrase));
  const forms = [...phrases.map((phrase) => `${literal(phrase)}(?!\\S)`), "\\S+( \\d+(?!\\S))*"];
  const patterns = (typed.match(new RegExp(forms.join("|"), "g")) ?? []).map((term) => {
    const endsWhole = /\d$/.test(term) || phrases.includes(term);
    return new RegExp(
      `${/^\d/.test(term) ? "\\b" : ""}${literal(term)}${endsWhole ? "(?!\\w)" : ""}`,
    );
  });
  return (entry) => {
    const text = textOf(entry);
    return patterns.every((pattern) => pattern.test(text));
  };
}
