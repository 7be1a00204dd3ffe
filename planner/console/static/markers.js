// Draws stops, homes and drones, with as many names as there is room for.

import { searched, zoneTag } from "./facts.js";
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
  for (const place of status.vehicles.flatMap(({ limits }) => limits.rally_points)) {
    looks.at(context, camera.pixel(place), () => looks.rallyPoint(context));
    names.write("Rally point", camera.pixel(place), 15, looks.INK);
  }
  for (const { home } of status.vehicles.filter((vehicle) => vehicle.home)) {
    looks.at(context, camera.pixel(home), () => looks.home(context));
    names.avoid(camera.pixel(home), 13);
  }
  const named = shown.filter(({ radius }) => radius >= NUMBERED_FROM_PX).reverse().slice(0, MAX_NAMES);
  for (const { pixel, radius } of named) names.avoid(pixel, radius);
  drawDrones(context, camera, status.vehicles, names);
  for (const zone of status.zones.slice(0, MAX_NAMES)) {
    if (!zone.keep_in) names.write(zoneTag(zone), middle(camera, zone.polygon ?? [zone.center]), null, looks.RED);
  }
  for (const area of status.areas) names.write(searched(area), middle(camera, area.polygon), null, looks.AREA.edge);
  for (const { stop, look, pixel, radius } of named) {
    names.write(stop.name, pixel, radius + 8, look === "visited" ? "#4d5863" : looks.INK);
  }
  return usualRadius < NUMBERED_FROM_PX;
}

function middle(camera, places) {
  const pixels = places.map((place) => camera.pixel(place));
  return [0, 1].map((axis) => pixels.reduce((sum, pixel) => sum + pixel[axis], 0) / pixels.length);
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
