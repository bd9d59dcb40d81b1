// The equations: a transparent text area over a copy that shows comments and the mistake.

import { $, debounced, element } from "./dom.js";

const [area, underlay, mistake] = ["#editor", "#underlay", "#mistake"].map((id) => $(id));
let marked = null;

export function onEdit(action) {
  area.addEventListener("input", debounced(() => action(area.value), 180));
}

export function showText(text) {
  area.value = text;
  showMistake(null);
  // The equations matter more than the comments above them.
  const line = text.split("\n").findIndex((words) => /^[^#]*\S/.test(words.split("#")[0]));
  area.scrollTop = line > 2 ? (line + 0.4) * parseFloat(getComputedStyle(area).lineHeight) : 0;
}

export function showMistake(refusal) {
  const place = refusal?.place;
  // The server counts characters, and a browser counts some of them twice.
  const offset = (count) => [...area.value].slice(0, count).join("").length;
  marked = place ? [offset(place.start), offset(Math.max(place.end, place.start + 1))] : null;
  mistake.hidden = !refusal;
  mistake.textContent = refusal ? (place ? `Line ${place.line}: ` : "") + refusal.message : "";
  area.ariaInvalid = String(Boolean(refusal));
  paint();
}

function paint() {
  const text = area.value;
  const [start, end] = marked ?? [text.length, text.length];
  const commented = (part) =>
    part.split(/(#.*)/).map((words, i) => (i % 2 ? element("i", {}, words) : words));
  const words = text.slice(start, end).replace(/^\n?$/, " $&");
  const mark = marked ? element("mark", {}, words) : "";
  const parts = [...commented(text.slice(0, start)), mark, ...commented(text.slice(end)), "\n"];
  underlay.replaceChildren();
  parts.forEach((part) => underlay.append(part));
  follow();
}

function follow() {
  underlay.scrollTo(area.scrollLeft, area.scrollTop);
}

area.addEventListener("scroll", follow);
area.addEventListener("input", () => {
  marked = null;
  paint();
});
mistake.addEventListener("click", () => {
  if (marked) area.setSelectionRange(...marked);
  area.focus();
});
