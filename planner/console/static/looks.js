// How each thing on the map looks. Every state has its own shape, so colour is never needed.

export const INK = "#101820";
export const GREY = "#66717d";
export const RED = "#b3141c";
export const RISK = "#8a5a00";
export const AREA = { edge: "#0a6635", unsearched: "#ffb02e38", searched: "#2fae6690" };
export const FONT = "Inter, system-ui, sans-serif";
const DRONE_COLOURS = ["#0b4fd0", "#8a1fa8", "#00707a", "#9a4a00", "#4a5d00", "#a8135f"];

export const droneColour = (systemId) =>
  systemId === null ? GREY : DRONE_COLOURS[(systemId - 1) % DRONE_COLOURS.length];

export const LINES = {
  held: { width: 3.5, dash: [], casing: { width: 6, dash: [], colour: "white" } },
  proposed: { width: 3, dash: [10, 8], casing: { width: 11, dash: [], colour: "#ffd23f" } },
  previous: { width: 2.5, dash: [0.1, 6], colour: GREY },
  track: { width: 8, dash: [], colour: "#bcc5ce" },
};

export function lookOf(stop) {
  if (stop.state === "visited" || stop.state === "skipped") return stop.state;
  if (stop.late) return "late";
  return stop.urgent ? "urgent" : stop.state;
}

/** A plain line has no round ends or corners, which cost most of the time in a long one. */
export function stroke(context, { width, dash, colour, isPlain }, fallback) {
  [context.lineCap, context.lineJoin] = isPlain ? ["butt", "bevel"] : ["round", "round"];
  context.lineWidth = width;
  context.strokeStyle = colour ?? fallback;
  context.setLineDash(dash);
  context.stroke();
  context.setLineDash([]);
}

function paint(context, fill, edge, width, dash = []) {
  context.fillStyle = fill;
  context.fill();
  stroke(context, { width, dash }, edge);
}

function outline(context, size, corners) {
  context.beginPath();
  for (const [x, y] of corners) context.lineTo(x * size, y * size);
}

function shape(context, size, corners) {
  outline(context, size, corners);
  context.closePath();
}

function disc(context, radius) {
  context.beginPath();
  context.arc(0, 0, radius, 0, 2 * Math.PI);
}

function scribble(context, size, colour, ...lines) {
  for (const corners of lines) {
    outline(context, size, corners);
    stroke(context, { width: Math.max(size / 4.5, 1.2), dash: [] }, colour);
  }
}

/** Each draws about the origin, and returns the colour for a number on it, if it takes one. */
export const STOPS = {
  planned(context, radius, colour) {
    disc(context, radius);
    paint(context, "white", colour, Math.min(2.5, radius / 2));
    return colour;
  },
  frozen(context, radius, colour) {
    disc(context, radius + 1);
    paint(context, colour, "white", 1.5);
    return "white";
  },
  pending(context, radius) {
    disc(context, radius);
    paint(context, "white", INK, Math.min(2, radius / 2), [radius / 5, radius / 2.3]);
  },
  urgent(context, radius) {
    shape(context, radius * 1.45, [[0, -1], [1, 0], [0, 1], [-1, 0]]);
    paint(context, RED, "white", 1.5);
    return "white";
  },
  late(context, radius) {
    shape(context, radius * 1.4, [[0, -1.15], [1.05, 0.7], [-1.05, 0.7]]);
    paint(context, RED, "white", 1.5);
    return "white";
  },
  visited(context, radius) {
    disc(context, radius * 0.85);
    paint(context, GREY, "white", 1);
    scribble(context, radius * 0.85, "white", [[-0.45, 0.05], [-0.12, 0.38], [0.45, -0.32]]);
  },
  skipped(context, radius) {
    disc(context, radius * 0.85);
    paint(context, "white", RED, 1.5);
    scribble(context, radius, RED, [[-0.35, -0.35], [0.35, 0.35]], [[-0.35, 0.35], [0.35, -0.35]]);
  },
};

export function home(context) {
  shape(context, 12, [[0, -1.15], [1, -0.25], [1, 0.9], [-1, 0.9], [-1, -0.25]]);
  paint(context, INK, "white", 2);
  scribble(context, 9, "white", [[-0.4, -0.4], [-0.4, 0.65]], [[0.4, -0.4], [0.4, 0.65]], [[-0.4, 0.1], [0.4, 0.1]]);
}

export function rallyPoint(context) {
  shape(context, 9, [[-1, -1], [1, -1], [1, 1], [-1, 1]]);
  paint(context, "white", INK, 2);
  scribble(context, 9, INK, [[-0.35, 0.55], [-0.35, -0.55], [0.45, -0.25], [-0.35, 0.05]]);
}

export function drone(context, colour, courseDeg, isHeard) {
  disc(context, 19);
  paint(context, isHeard ? INK : "white", isHeard ? colour : RED, 4, isHeard ? [] : [3, 8]);
  context.rotate((courseDeg * Math.PI) / 180);
  shape(context, 12, [[0, -1.05], [0.75, 0.75], [0, 0.35], [-0.75, 0.75]]);
  context.fillStyle = isHeard ? "white" : GREY;
  context.fill();
}

export function ring(context, radius) {
  disc(context, radius);
  stroke(context, { width: 6, dash: [] }, "white");
  stroke(context, { width: 3, dash: [] }, INK);
}

/** Draw with the origin at a pixel. */
export function at(context, [x, y], draw) {
  context.save();
  context.translate(x, y);
  const result = draw();
  context.restore();
  return result;
}

/** Size a canvas for the screen's density, and give a context that counts in CSS pixels. */
export function sharpContext(canvas, width, height) {
  const density = window.devicePixelRatio;
  const size = [Math.max(Math.round(width * density), 1), Math.max(Math.round(height * density), 1)];
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const context = canvas.getContext("2d");
  context.setTransform(density, 0, 0, density, 0, 0);
  context.textBaseline = "middle";
  return context;
}
