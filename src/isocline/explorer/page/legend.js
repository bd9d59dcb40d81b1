// A legend in plain HTML. Plotly's own would take longer than the figure.

import { element } from "./dom.js";

const STROKES = { solid: "solid", dot: "dotted" };
const GLYPHS = { x: "✖", cross: "✚", "triangle-up": "△" };

export function showLegend(list, keys) {
  const seen = JSON.stringify(keys);
  if (list.dataset.key === seen) return;
  list.dataset.key = seen;
  list.replaceChildren(...keys.map((key) => element("li", {}, sample(key), key.label)));
}

function sample({ line, marker, fillcolor }) {
  const span = element("span", { ariaHidden: "true" });
  if (line) {
    span.className = "line";
    const stroke = STROKES[line.dash] ?? "dashed";
    span.style.borderTop = `${Math.max(line.width, 1.5)}px ${stroke} ${line.color}`;
  } else if (marker?.symbol in GLYPHS) {
    span.append(GLYPHS[marker.symbol]);
    span.style.color = marker.color === "#ffffff" ? marker.line.color : marker.color;
  } else if (marker) {
    span.className = `mark ${marker.symbol}`;
    span.style.background = marker.color;
    span.style.border = `1.5px solid ${marker.line.color}`;
  } else {
    span.style.background = fillcolor;
  }
  return span;
}
