// What each drone is to be loaded with or has on board, when to launch it, and its own limits.

import { blank, find, setText, showList } from "./dom.js";
import { reworded } from "./messages.js";
import { counted, duration, kilograms, listed, sentence } from "./words.js";

const MOST_PARCELS = 12;

export function showLoadsAndLimits(status) {
  showLines("#loads", status, (vehicle) => loads(vehicle, status));
  showLines("#limits", status, ({ limits }) => limits.summary.map(reworded));
}

function showLines(selector, { vehicles }, linesOf) {
  const whose = (vehicle) => (vehicles.length > 1 ? `drone ${vehicle.system_id}: ` : "");
  const lines = vehicles.flatMap((vehicle) => linesOf(vehicle).map((line) => `${sentence(whose(vehicle) + line)}.`));
  find(selector).hidden = !lines.length;
  showList(find(`${selector} ul`), [...lines.entries()], ([index]) => index, blank("li"), (item, [, line]) => setText(item, line));
}

function loads(vehicle, { nameOf }) {
  const parcel = ({ kg, to }) => `${kilograms(kg)} for ${to === null ? "base" : nameOf(to)}`;
  const contents = ({ parcels }) => listed(parcels.map(parcel), MOST_PARCELS);
  const totalKg = vehicle.parcels.reduce((sum, { kg }) => sum + kg, 0);
  const total = kilograms(totalKg) + (vehicle.capacity_kg === null ? "" : ` of ${kilograms(vehicle.capacity_kg)}`);
  const later = vehicle.later_sorties.map((sortie, index) => {
    const load = sortie.parcels.length ? `, with ${contents(sortie)}` : "";
    return `flight ${index + 2} in ${duration(sortie.launch_in_s)}: ${counted(sortie.route.length, "stop")}${load}`;
  });
  return [
    vehicle.parcels.length && `${vehicle.in_air ? "on board" : "load"} ${total}: ${contents(vehicle)}`,
    vehicle.launch_in_s >= 1 && `launch in ${duration(vehicle.launch_in_s)}, or it will wait in the air`,
    ...(vehicle.parcels.length || vehicle.later_sorties.some(({ parcels }) => parcels.length) ? later : []),
  ].filter(Boolean);
}
