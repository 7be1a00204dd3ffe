// What there is to say of a stop, a zone or an area.

import { reworded } from "./messages.js";
import { counted, distance, duration, kilograms, moment } from "./words.js";

const DATUMS = { home: "above home", ground: "above the ground", sea: "above the sea" };
const ZONE_SOURCES = {
  operator: "set by an operator",
  file: "from a file, so it cannot be lifted here",
  vehicle: "from the drone's own fence, so it cannot be lifted here",
};
const ACTIONS = {
  release: () => "release",
  grab: () => "grab",
  winch: ({ length_m: metres }) => `winch ${metres < 0 ? "in" : "out"} ${Math.abs(metres)} m`,
  servo: ({ channel, pwm }) => `set servo ${channel} to ${pwm}`,
  photo: () => "take a photo",
};

const joined = (facts) => facts.filter(Boolean).join(" ");

export function stopFacts(stop, { nameOf }) {
  return joined([
    fate(stop),
    `${Math.round(stop.alt)} m above home.`,
    stop.hold_s && `Waits ${duration(stop.hold_s)}.`,
    stop.earliest_s > 0 && `Opens in ${duration(stop.earliest_s)}.`,
    stop.deadline_s !== null && (stop.deadline_s > 0 ? `Due in ${duration(stop.deadline_s)}.` : "Overdue."),
    stop.deadline_unknown && "Its deadline was lost in a restart.",
    stop.late && "It cannot be reached in time.",
    stop.deliver_kg && `Delivers ${kilograms(stop.deliver_kg)}.`,
    stop.collect_kg && `Collects ${kilograms(stop.collect_kg)}.`,
    stop.after && `Comes after ${nameOf(stop.after)}.`,
    stop.actions.length && `There: ${stop.actions.map((action) => ACTIONS[action.do](action)).join(", ")}.`,
  ]);
}

function fate({ state, reason, heldBy, system_id: systemId, arrival_s: arrivalS }) {
  if (state === "visited") return "Visited.";
  if (state === "skipped" || state === "pending") {
    const still = heldBy && state === "skipped" ? ` It is still in the mission on drone ${heldBy.system_id}.` : "";
    return `${state === "skipped" ? "Skipped" : "Waiting"}${reason ? `: ${reworded(reason)}` : ""}.${still}`;
  }
  if (heldBy?.connected === false) return `On the route of drone ${systemId}, which is not being heard.`;
  const arrival = arrivalS === null ? `On the route of drone ${systemId}` : `Drone ${systemId} arrives in ${duration(arrivalS)}`;
  return state === "frozen" ? `${arrival}: locked in, as it is too near to re-order.` : `${arrival}.`;
}

export function zoneKind(zone) {
  if (zone.keep_in) return "Keep inside";
  return zone.risk === null ? "No-fly" : "Risk";
}

/** Its kind, and in a few letters whether it is bounded in height or in time. */
export function zoneTag(zone) {
  const [floor, ceiling] = [zone.floor_m, zone.ceiling_m].map((m) => (m === null ? null : Math.round(m)));
  const heights = ceiling === null ? floor && `over ${floor} m` : floor ? `${floor}–${ceiling} m` : `to ${ceiling} m`;
  return [zoneKind(zone), heights, (zone.starts || zone.ends) && "timed"].filter(Boolean).join(" · ");
}

export function zoneFacts(zone) {
  const size = zone.radius_m ? `, radius ${distance(zone.radius_m)}` : "";
  const risk = zone.risk === null ? "" : ` (${zone.risk} a km)`;
  return joined([
    `${zoneKind(zone)}${risk}${size}, ${ZONE_SOURCES[zone.source]}.`,
    zone.floor_m !== null && `Floor ${Math.round(zone.floor_m)} m ${DATUMS[zone.above]}.`,
    zone.ceiling_m !== null && `Ceiling ${Math.round(zone.ceiling_m)} m ${DATUMS[zone.ceiling_above ?? zone.above]}.`,
    zone.starts && `Starts ${moment(zone.starts)}.`,
    zone.ends && `Ends ${moment(zone.ends)}.`,
  ]);
}

/** Rounded down, so that 100% means all of it. */
export const searched = (area) => `${Math.floor(area.covered_percent)}% searched`;

export const areaFacts = (area) =>
  `${searched(area)}, with ${counted(area.lines_left, "line")} left. ` +
  `Lines are ${distance(area.swath_m)} apart, ${Math.round(area.alt)} m ${DATUMS[area.above]}.`;
