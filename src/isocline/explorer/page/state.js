// Everything that the user has chosen. It is kept in the address, so a link restores the view.

import { debounced } from "./dom.js";

const fresh = () => ({
  text: "",
  values: {}, // those that differ from the text
  until: null,
  starts: [], // of the earlier orbits
  kinds: {}, // for each view, the figure that was picked
  zoom: {}, // for each view, its axes
  parameter: "", // of the diagram
});

export const state = fresh();

export function begin(text, chosen = {}) {
  Object.assign(state, fresh(), { text });
  for (const [key, usual] of Object.entries(fresh())) {
    const fits = chosen?.[key]?.constructor === (usual ?? 0).constructor;
    if (fits && key !== "text") state[key] = chosen[key];
  }
}

export function setting() {
  const { text, values, until, starts } = state;
  return { text, values: { ...values }, until, starts };
}

/** Take the state from the address, and say whether it held one. */
export function restore() {
  const fields = new URLSearchParams(location.hash.slice(1));
  if (!fields.has("model")) return false;
  try {
    begin(fields.get("model"), JSON.parse(fields.get("view")));
  } catch {
    begin(fields.get("model"));
  }
  return true;
}

export function address() {
  const { text, ...view } = state;
  return `#${new URLSearchParams({ model: text, view: JSON.stringify(view) })}`;
}

// Rewriting the address costs the browser more than a figure does, so it waits for a pause.
export const remember = debounced(() => history.replaceState(null, "", address()), 500);
