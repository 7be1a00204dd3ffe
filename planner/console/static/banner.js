// The one line that says whether the map can be trusted: is this what the drones will fly?

import { find, setText } from "./dom.js";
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

function routeVerdict(status, behind) {
  const { vehicles } = status;
  const silent = vehicles.find((vehicle) => !vehicle.connected);
  if (silent) {
    const since = silent.heard_s_ago === null ? "" : `Last heard ${duration(silent.heard_s_ago)} ago. `;
    return ["bad", `No contact with drone ${silent.system_id}`, `${since}Its position and route may have changed.`];
  }
  if (!vehicles.length) return ["waiting", "Waiting for a drone", "The planner has heard none yet."];
  if (status.advise) return ["waiting", "Advice only", "This planner never sends a route to a drone."];
  const unconfirmed = vehicles.filter((vehicle) => behind || !vehicle.confirmed);
  const where = (some) => (vehicles.length > 1 ? `drone ${some.map((v) => v.system_id).join(", ")}` : "the drone");
  if (status.paused) {
    const held = unconfirmed.length ? `NOT confirmed on ${where(unconfirmed)}` : "confirmed";
    return ["waiting", `Paused: route ${held}`, "The flight goes on. No change is sent until you resume."];
  }
  if (unconfirmed.length) {
    const why = unconfirmed[0].blocker ?? (status.ready ? "planning and sending it" : "the planner is starting");
    return ["waiting", `Route NOT confirmed on ${where(unconfirmed)}`, `${sentence(why)}.`];
  }
  if (!status.route.length && !vehicles.some((vehicle) => vehicle.in_air)) {
    return ["good", "No stops to fly", leftOver(status) || "Tap the map to add one, or drop a file on it."];
  }
  const detail = leftOver(status) || `${counted(status.route.length, "stop")} to fly.`;
  const aside = vehicles.find((vehicle) => vehicle.in_air && vehicle.blocker && vehicle.route.length);
  const headline = `Route confirmed on ${vehicles.length > 1 ? "every drone" : "the drone"}`;
  return ["good", headline, aside ? `${detail} Drone ${aside.system_id}: ${aside.blocker}.` : detail];
}

function leftOver({ pending, skipped, stops }) {
  const counts = {
    "waiting for a later flight": pending.length,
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
}
