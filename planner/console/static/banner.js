// The one line that says whether the map can be trusted: is this what the drones will fly?

import { find, setText } from "./dom.js";
import { said } from "./messages.js";
import { planToApprove } from "./status.js";
import { counted, duration, sentence } from "./words.js";

/** [tone, headline, detail], for the worst thing that is so. */
function verdict(feed) {
  return feed.isLive ? routeVerdict(feed.status, feed.behind) : contactVerdict(feed);
}

function contactVerdict({ status, ageS, serverProblem, daemonProblem }) {
  const age = status ? `This picture is ${duration(ageS)} old. ` : "";
  if (serverProblem?.status === 401) return ["bad", "A token is needed", `${age}${sentence(serverProblem.message)}.`];
  if (serverProblem) return ["bad", "No contact with the console", `${age}Trying again.`];
  if (daemonProblem) return ["bad", "No contact with the planner", status ? `${age}Trying again.` : sentence(daemonProblem)];
  if (status) return ["bad", "Stale data", `${age}Waiting for the planner.`];
  return ["waiting", "Connecting", "Waiting for the planner."];
}

/** The worst concern is spelt out, and the others are named after it. */
function routeVerdict(status, behind) {
  const [worst, ...others] = [...dangers(status), ...departures(status), ...delays(status, behind)];
  if (!worst) return settled(status);
  const [tone, headline, detail] = worst;
  return [tone, headline, [detail, ...others.map(([, other]) => `${other}.`)].join(" ")];
}

function which(some, { vehicles }) {
  if (vehicles.length === 1) return "the drone";
  return `${some.length > 1 ? "drones" : "drone"} ${some.map((each) => each.system_id).join(", ")}`;
}

function* dangers({ alerts, vehicles }) {
  const hazards = alerts.filter((alert) => alert.hazard);
  if (hazards.length) {
    const headline = hazards.length > 1 ? `${hazards.length} HAZARDS` : "HAZARD";
    yield ["bad", headline, hazards.map(({ message }) => said(message)).join(" ")];
  }
  const silent = vehicles.filter((vehicle) => !vehicle.connected);
  if (silent.length) {
    const agoS = silent.length === 1 ? silent[0].heard_s_ago : null;
    const since = agoS === null ? "" : `Last heard ${duration(agoS)} ago. `;
    const ids = silent.map((vehicle) => vehicle.system_id).join(", ");
    yield ["bad", `No contact with ${silent.length > 1 ? "drones" : "drone"} ${ids}`, `${since}Position and route may have changed.`];
  }
}

/** The ways in which a drone is not flying the job. */
function* departures(status) {
  const inPhase = (phase) => status.vehicles.filter((vehicle) => vehicle.phase === phase);
  const subject = (some) => `${sentence(which(some, status))} ${some.length > 1 ? "are" : "is"}`;
  const [piloted, returning, fixed] = ["piloted", "returning", "unchangeable"].map(inPhase);
  const emptied = status.alerts.filter(({ kind }) => kind === "emptied");
  const leftOut = status.stops.filter((stop) => stop.restorable).length;
  if (piloted.length) yield ["waiting", `The pilot has ${which(piloted, status)}`, "The route and its times apply once the mission goes on."];
  if (emptied.length) yield ["waiting", "A mission has been cleared", "The job and its visits are kept. Restore sends the rest again."];
  else if (leftOut) yield ["waiting", `${counted(leftOut, "stop")} left out`, "The mission was changed from outside. Restore brings them back."];
  if (returning.length) yield ["waiting", `${subject(returning)} returning`, leftOver(status) || "The line and the times are those of the way down."];
  if (fixed.length) yield ["waiting", `${subject(fixed)} on a fixed mission`, "It cannot be changed in the air."];
}

/** The reasons why the job is not on the drones. */
function* delays(status, behind) {
  const unconfirmed = status.vehicles.filter((vehicle) => behind || !vehicle.confirmed);
  const held = unconfirmed.length ? `NOT confirmed on ${which(unconfirmed, status)}` : "confirmed";
  if (!status.vehicles.length) {
    yield ["waiting", "Waiting for a drone", "The planner has heard none yet."];
  } else if (status.advise) {
    yield ["waiting", "Advice only", "This planner never sends a route. The solid line is what will be flown."];
  } else if (status.paused) {
    yield ["waiting", `Paused: route ${held}`, "The flight goes on. No change is sent until you resume."];
  } else if (planToApprove(status)) {
    yield ["waiting", "A new route waits for your approval", "Until then the solid line is what will be flown."];
  } else if (unconfirmed.length) {
    const why = unconfirmed[0].blocker ?? (status.ready ? "planning and sending it" : "the planner is starting");
    yield ["waiting", `Route ${held}`, said(why)];
  }
}

/** It is green only while no alert stands. */
function settled(status) {
  const { vehicles, route, areas, alerts } = status;
  const tone = alerts.length ? "waiting" : "good";
  const notes = [leftOver(status), alerts.length && `${counted(alerts.length, "alert")}.`].filter(Boolean).join(" ");
  const open = areas.filter((area) => area.lines_left);
  if (!route.length && !open.length && !vehicles.some((vehicle) => vehicle.in_air)) {
    return [tone, "No stops to fly", notes || "Tap the map to add one, or drop a file on it."];
  }
  const work = [(route.length || !open.length) && `${counted(route.length, "stop")} to fly.`, open.length && `${counted(open.length, "area")} to search.`];
  const detail = notes || work.filter(Boolean).join(" ");
  const aside = vehicles.find((vehicle) => vehicle.in_air && vehicle.blocker && vehicle.route.length);
  const headline = `Route confirmed on ${vehicles.length > 1 ? "every drone" : "the drone"}`;
  return [tone, headline, aside ? `${detail} Drone ${aside.system_id}: ${said(aside.blocker)}` : detail];
}

function leftOver({ pending, skipped, stops }) {
  const counts = {
    waiting: pending.length,
    skipped: skipped.length,
    late: stops.filter((stop) => stop.late).length,
  };
  const parts = Object.entries(counts).filter(([, count]) => count);
  return parts.map(([what, count]) => `${counted(count, "stop")} ${what}.`).join(" ");
}

export function showBanner(feed) {
  const [tone, headline, detail] = verdict(feed);
  const banner = find("#banner");
  if (banner.dataset.tone !== tone) {
    banner.dataset.tone = tone;
    find("use", banner).setAttribute("href", `#${tone}`);
  }
  setText(find("strong", banner), headline);
  setText(find("span", banner), detail);
  banner.title = detail;
  setText(find("title"), `${headline} · warmtour`);
  const isStale = Boolean(feed.status) && !feed.isLive;
  document.body.classList.toggle("stale", isStale);
  find("#stale").hidden = !isStale;
  find("#hazard").hidden = isStale || !feed.status?.alerts.some((alert) => alert.hazard);
}
