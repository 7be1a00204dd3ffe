// Draws routes, tracks and zones.

import { apart } from "./camera.js";
import { zoneKind } from "./facts.js";
import { GREY, INK, LINES, RED, RISK, at, droneColour, stroke } from "./looks.js";

const OFF_SCREEN_PX = 20;
const ARROW_LEG_PX = 70;
const THIN_FROM_LEGS = 150;
const MAX_AVOIDED_LEGS = 600;

/** The part of a leg inside [left, top, right, bottom], or null (Liang and Barsky). */
export function clipped([from, to], box) {
  let [enter, leave] = [0, 1];
  for (const axis of [0, 1]) {
    const run = to[axis] - from[axis] || 1e-9;
    const [one, other] = [(box[axis] - from[axis]) / run, (box[axis + 2] - from[axis]) / run];
    enter = Math.max(enter, Math.min(one, other));
    leave = Math.min(leave, Math.max(one, other));
  }
  if (enter > leave) return null;
  const along = (share) => [from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1])];
  return [enter ? along(enter) : from, leave < 1 ? along(leave) : to];
}

/** Begin a path through these places, and give its legs on screen. Dashes off it would cost time. */
function trace(context, camera, places) {
  const screen = [-OFF_SCREEN_PX, -OFF_SCREEN_PX, camera.width + OFF_SCREEN_PX, camera.height + OFF_SCREEN_PX];
  const legs = [];
  let from;
  context.beginPath();
  for (const place of places) {
    const to = camera.pixel(place);
    if (from && apart(from, to) < 1.5) continue;
    const leg = from && clipped([from, to], screen);
    if (leg) {
      if (leg[0] !== legs.at(-1)?.[1]) context.moveTo(...leg[0]);
      context.lineTo(...leg[1]);
      legs.push(leg);
    }
    from = to;
  }
  return legs;
}

/** This and `drawRoute` give the legs that names should keep clear of. */
export function drawPast(context, camera, vehicle, track) {
  const isUnderWay = vehicle.in_air && vehicle.lat !== null;
  const flown = trace(context, camera, isUnderWay ? [...track, [vehicle.lat, vehicle.lon]] : track);
  stroke(context, LINES.track);
  const legs = trace(context, camera, vehicle.proposed ? [] : vehicle.previous_path);
  stroke(context, legs.length > THIN_FROM_LEGS ? { ...LINES.previous, width: 1, dash: [] } : LINES.previous);
  return flown.slice(-MAX_AVOIDED_LEGS);
}

/** `kind` is "held" or "proposed". */
export function drawRoute(context, camera, vehicle, kind) {
  const colour = vehicle.connected ? droneColour(vehicle.system_id) : GREY;
  const look = LINES[kind];
  const legs = trace(context, camera, vehicle[kind]?.path ?? []);
  if (legs.length > THIN_FROM_LEGS) {
    stroke(context, { width: 2, dash: look.dash.map((px) => px / 2), isPlain: true }, colour);
    return [];
  }
  stroke(context, look.casing);
  stroke(context, look, colour);
  context.fillStyle = colour;
  for (const [from, to] of legs.filter((leg) => apart(...leg) > ARROW_LEG_PX)) {
    at(context, [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2], () => {
      context.rotate(Math.atan2(to[1] - from[1], to[0] - from[0]));
      context.fill(new Path2D("M8 0L-6 7L-3 0L-6-7Z"));
    });
  }
  return legs;
}

export function zoneOutline(camera, zone) {
  const path = new Path2D();
  if (zone.polygon) {
    for (const corner of zone.polygon) path.lineTo(...camera.pixel(corner));
  } else {
    const radius = zone.radius_m / camera.metresPerPixel(zone.center);
    path.arc(...camera.pixel(zone.center), radius, 0, 2 * Math.PI);
  }
  path.closePath();
  return path;
}

/** The circle round home that the drone's own fence keeps it in, as a zone. */
export function rangeFences({ home, limits }) {
  return home && limits.max_distance_m ? [{ center: home, radius_m: limits.max_distance_m, keep_in: true }] : [];
}

function pattern(context, colour, mark) {
  const tile = Object.assign(document.createElement("canvas"), { width: 12, height: 12 });
  const pen = Object.assign(tile.getContext("2d"), { fillStyle: `${colour}14`, strokeStyle: `${colour}70` });
  pen.fillRect(0, 0, 12, 12);
  pen.lineWidth = 1.5;
  pen.stroke(new Path2D(mark));
  return context.createPattern(tile, "repeat");
}

const ZONES = {
  "No-fly": { colour: RED, mark: "M-1 13L13-1M-1 1L1-1M11 13L13 11" },
  Risk: { colour: RISK, mark: "M5 6h2" },
  "Keep inside": { colour: INK },
};

export function drawZone(context, camera, zone, isSelected) {
  const [look, path] = [ZONES[zoneKind(zone)], zoneOutline(camera, zone)];
  if (look.mark) {
    context.fillStyle = look.fill ??= pattern(context, look.colour, look.mark);
    context.fill(path);
  }
  context.lineWidth = isSelected ? 5 : 2;
  context.strokeStyle = look.colour;
  context.stroke(path);
}
