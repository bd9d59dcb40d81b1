// Paints Plotly's traces on a canvas. While the axes stand still this is much quicker.

const DASHES = { solid: [], dot: [2, 3], dashdot: [7, 3, 2, 3] };
const CORNERS = {
  square: [[-1, -1], [1, -1], [1, 1], [-1, 1]],
  diamond: [[0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]],
};

/** `frame(id)` gives an axis's two ends on the canvas, and its `range`. */
export function sketch(canvas, [width, height], traces, frame) {
  const ratio = devicePixelRatio;
  const fine = { width: Math.round(width * ratio), height: Math.round(height * ratio) };
  if (canvas.width !== fine.width || canvas.height !== fine.height) Object.assign(canvas, fine);
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(ratio, ratio);
  pen.lineJoin = "bevel";
  for (const trace of traces) {
    const [across, up] = [frame(trace.xaxis), frame(trace.yaxis)];
    const [x, y] = [pixels(trace.x, across), pixels(trace.y, up)];
    const spare = trace.cliponaxis === false ? trace.marker.size : 0;
    const [[left, right], [bottom, top]] = [across.ends, up.ends];
    pen.save();
    pen.beginPath();
    pen.rect(left - spare, top - spare, right - left + 2 * spare, bottom - top + 2 * spare);
    pen.clip();
    if (trace.line || trace.fill) curve(pen, x, y, trace);
    if (trace.marker) x.forEach((_, i) => x[i] + y[i] && mark(pen, x[i], y[i], trace.marker));
    pen.restore();
  }
}

function pixels({ bdata }, { ends: [first, last], range: [low, high] }) {
  const values = new Float64Array((Uint8Array.fromBase64?.(bdata) ?? decoded(bdata)).buffer);
  const scale = (last - first) / (high - low);
  for (let i = 0; i < values.length; i++) values[i] = first + scale * (values[i] - low);
  return values;
}

function decoded(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

function curve(pen, x, y, { line, fillcolor }) {
  pen.beginPath();
  for (let i = 0; i < x.length; i++) {
    if (Number.isNaN(x[i - 1] + y[i - 1])) pen.moveTo(x[i], y[i]);
    else pen.lineTo(x[i], y[i]);
  }
  if (!line) return Object.assign(pen, { fillStyle: fillcolor }).fill();
  pen.setLineDash(DASHES[line.dash] ?? line.dash.split(",").map(parseFloat));
  Object.assign(pen, { strokeStyle: line.color, lineWidth: line.width }).stroke();
}

function mark(pen, x, y, { symbol, size, color, line }) {
  const r = size / 2;
  pen.beginPath();
  if (symbol in CORNERS) {
    CORNERS[symbol].forEach(([u, v]) => pen.lineTo(x + r * u, y + r * v));
    pen.closePath();
  } else if (symbol !== "x") pen.arc(x, y, r, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: color, strokeStyle: line.color, lineWidth: line.width }).fill();
  if (symbol.endsWith("x")) {
    for (const lean of [0.7 * r, -0.7 * r]) {
      pen.moveTo(x - 0.7 * r, y - lean);
      pen.lineTo(x + 0.7 * r, y + lean);
    }
  }
  if (symbol === "x") Object.assign(pen, { strokeStyle: color, lineWidth: 0.7 * r });
  if (line.width) pen.stroke();
}
