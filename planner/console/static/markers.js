// Draws stops, homes and drones, with as many names as there is room for.

import { zoneKind } from "./lines.js";
import * as looks from "./looks.js";

const MAX_NAMES = 80;
const NUMBERED_FROM_PX = 10;
const SPRITE_MARGIN = 1.7;

export const placeOf = (thing) => [thing.lat, thing.lon];

/** Stops shrink as more are on screen. */
function radiusFor(count, camera) {
  const spacingPx = Math.sqrt((camera.width * camera.height) / Math.max(count, 1));
  return Math.round(Math.min(Math.max(spacingPx / 7.5, 3), 12));
}

const sprites = new Map();

/** Copying a picture a thousand times is much quicker than drawing it a thousand times. */
function sprite(look, radius, colour) {
  const key = `${look} ${radius} ${colour} ${window.devicePixelRatio}`;
  if (!sprites.has(key)) {
    const [canvas, half] = [document.createElement("canvas"), Math.ceil(radius * SPRITE_MARGIN) + 1];
    const context = looks.sharpContext(canvas, 2 * half, 2 * half);
    const ink = looks.at(context, [half, half], () => looks.STOPS[look](context, radius, colour));
    sprites.set(key, { canvas, half, ink });
  }
  return sprites.get(key);
}

const LAYERS = { visited: 0, pending: 1, planned: 2, skipped: 3, frozen: 4, late: 5, urgent: 6 };

/** Gives whether the stops were too many to number. */
export function drawMarkers(context, camera, status, names) {
  const shown = status.stops
    .map((stop) => ({ stop, look: looks.lookOf(stop), pixel: camera.pixel(placeOf(stop)) }))
    .filter(({ pixel }) => camera.shows(pixel, 20))
    .sort((a, b) => LAYERS[a.look] - LAYERS[b.look] || (b.stop.place ?? 0) - (a.stop.place ?? 0));
  const usualRadius = radiusFor(shown.length, camera);
  for (const marker of shown) {
    marker.radius = LAYERS[marker.look] >= LAYERS.frozen ? 12 : usualRadius;
    drawStop(context, marker);
  }
  for (const { home } of status.vehicles.filter((vehicle) => vehicle.home)) {
    looks.at(context, camera.pixel(home), () => looks.home(context));
    names.avoid(camera.pixel(home), 13);
  }
  const named = shown.filter(({ radius }) => radius >= NUMBERED_FROM_PX).reverse().slice(0, MAX_NAMES);
  for (const { pixel, radius } of named) names.avoid(pixel, radius);
  drawDrones(context, camera, status.vehicles, names);
  for (const zone of status.zones.slice(0, MAX_NAMES)) {
    const pixels = (zone.polygon ?? [zone.center]).map((place) => camera.pixel(place));
    const middle = [0, 1].map((axis) => pixels.reduce((sum, pixel) => sum + pixel[axis], 0) / pixels.length);
    if (!zone.keep_in) names.write(zoneKind(zone).toUpperCase(), middle, null, looks.RED);
  }
  for (const { stop, look, pixel, radius } of named) {
    names.write(stop.id, pixel, radius + 8, look === "visited" ? "#4d5863" : looks.INK);
  }
  return usualRadius < NUMBERED_FROM_PX;
}

function drawStop(context, { stop, look, pixel: [x, y], radius }) {
  const { canvas, half, ink } = sprite(look, radius, looks.droneColour(stop.system_id));
  const density = window.devicePixelRatio;
  const snapped = (px) => Math.round((px - half) * density) / density; // between pixels it blurs, slowly
  context.drawImage(canvas, snapped(x), snapped(y), canvas.width / density, canvas.height / density);
  if (ink && stop.place && radius >= NUMBERED_FROM_PX) {
    context.font = `700 ${stop.place < 100 ? radius + 0.5 : radius - 2.5}px ${looks.FONT}`;
    context.textAlign = "center";
    context.fillStyle = ink;
    context.fillText(stop.place, x, y + 0.5);
  }
}

function drawDrones(context, camera, vehicles, names) {
  for (const vehicle of vehicles.filter(({ lat }) => lat !== null)) {
    const [pixel, colour] = [camera.pixel(placeOf(vehicle)), looks.droneColour(vehicle.system_id)];
    looks.at(context, pixel, () => looks.drone(context, colour, vehicle.course_deg, vehicle.connected));
    names.avoid(pixel, 21);
    if (!vehicle.connected) names.write(`Drone ${vehicle.system_id}, last seen`, pixel, 27, looks.RED);
    else if (vehicles.length > 1) names.write(`Drone ${vehicle.system_id}`, pixel, 27, colour);
  }
}
