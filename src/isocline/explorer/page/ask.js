// Requests to the server.

import { element, notify } from "./dom.js";

const GONE = "The explorer has stopped. Start it again with: isocline explore";

/** Resolves to the answer, or to {refusal: {message, place}}, or to null if it was withdrawn. */
export async function ask(question, parts, signal) {
  try {
    const body = JSON.stringify(parts);
    const response = await fetch(`ask/${question}`, { method: "POST", body, signal });
    const isFile = response.ok && question === "download";
    const answer = isFile ? { file: await response.blob() } : await response.json();
    return signal?.aborted ? null : response.ok ? answer : { refusal: answer };
  } catch {
    return signal?.aborted ? null : { refusal: { message: GONE } };
  }
}

/** One question at a time: asking again withdraws the last, so that a stale answer never lands. */
export class Line {
  #asking = new AbortController();

  ask(question, parts) {
    this.withdraw();
    return ask(question, parts, this.#asking.signal);
  }

  withdraw() {
    this.#asking.abort();
    this.#asking = new AbortController();
  }
}

export async function download(name, parts) {
  notify(`Preparing ${name}…`);
  const { file, refusal } = await ask("download", parts);
  notify(refusal?.message);
  if (!file) return;
  const href = URL.createObjectURL(file);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
