// The map's legend, drawn by the code that draws the map.

import { find } from "./dom.js";
import { LINES, STOPS, at, droneColour, sharpContext, stroke } from "./looks.js";

const LINE_NAMES = { held: "On the drone", proposed: "Proposed", previous: "Replaced", track: "Flown" };
const STOP_NAMES = {
  frozen: "Locked in",
  pending: "Waiting",
  urgent: "Urgent",
  late: "Late",
  visited: "Visited",
  skipped: "Skipped",
};

function entry(name, width) {
  const [item, canvas] = ["li", "canvas"].map((tag) => document.createElement(tag));
  item.append(canvas, name);
  find("#legend").append(item);
  return sharpContext(canvas, width, 22);
}

export function drawLegend() {
  for (const [look, name] of Object.entries(LINE_NAMES)) {
    const context = entry(name, 32);
    context.moveTo(6, 11);
    context.lineTo(26, 11);
    if (LINES[look].casing) stroke(context, LINES[look].casing);
    stroke(context, LINES[look], droneColour(1));
  }
  for (const [look, name] of Object.entries(STOP_NAMES)) {
    const context = entry(name, 20);
    at(context, [10, 11], () => STOPS[look](context, 6.5, droneColour(1)));
  }
}
