// The figures: each drone, the wind, the last re-plan and the activity.

import { blank, find, fromTemplate, setText, showList } from "./dom.js";
import { droneColour } from "./looks.js";
import { reworded, said } from "./messages.js";
import { compassPoint, countdown, distance, duration, listed, percent, sentence } from "./words.js";

export function showReadouts({ status, behind, news }) {
  find("#vehicles").classList.toggle("fleet", status.vehicles.length > 1);
  showList(find("#vehicles"), status.vehicles, (v) => v.system_id, fromTemplate("#vehicle"), (box, vehicle) => {
    showVehicle(box, vehicle);
    const note = find(".held", box);
    note.hidden = status.vehicles.length === 1 || (vehicle.confirmed && !behind); // the banner says it
    setText(note, `Route NOT confirmed${vehicle.blocker ? `: ${reworded(vehicle.blocker)}` : ""}`);
  });
  showWind(status.wind);
  showLastPlan(status);
  showList(find("#news"), news, (entry) => entry.key, fromTemplate("#line"), (line, entry) => {
    setText(find("time", line), new Date(1000 * entry.time_s).toTimeString().slice(0, 8));
    setText(find("span", line), sentence(reworded(entry.message)));
    line.classList.toggle("alarm", entry.warning);
  });
}

function showVehicle(box, vehicle) {
  const { battery_percent: now, reserve_percent: reserve } = vehicle;
  // Nothing can be foretold of a drone that is not heard.
  const [left, finishS] = vehicle.connected ? [vehicle.held.battery_at_landing_percent, vehicle.held.finish_s] : [null, null];
  box.classList.toggle("silent", !vehicle.connected);
  const show = (selector, text, isAlarm = false) => {
    setText(find(selector, box), text);
    find(selector, box).classList.toggle("alarm", isAlarm);
  };
  const isShort = (left ?? now ?? 100) < reserve;
  box.style.setProperty("--drone", droneColour(vehicle.system_id));
  show(".name", `Drone ${vehicle.system_id}`);
  show(".doing", doing(vehicle), !vehicle.connected);
  show(".battery", percent(now), now !== null && now < reserve);
  show(".landing", percent(left), left !== null && isShort);
  show(".finish", countdown(finishS));
  show(".margin", `${isShort ? "BELOW the reserve of" : "Reserve"} ${percent(reserve)}`, isShort);
  for (const [name, value] of Object.entries({ now, left: left ?? now, reserve })) {
    find(`.gauge .${name}`, box).style.width = `${Math.min(value ?? 0, 100)}%`;
  }
}

function doing(vehicle) {
  if (!vehicle.connected) return "NO CONTACT";
  if (!vehicle.in_air) return `${vehicle.mode} · on the ground${vehicle.armed ? ", armed" : ""}`;
  return `${vehicle.mode} · ${Math.round(vehicle.alt ?? 0)} m · ${vehicle.speed_m_s.toFixed(1)} m/s`;
}

function showWind({ from_deg: fromDeg, speed_m_s: speed, source, expires_s: expiresS }) {
  const [box, isKnown] = [find("#wind"), source !== "none"];
  const isBlowing = isKnown && speed >= 0.05;
  const strength = isBlowing ? `Wind ${speed.toFixed(1)} m/s ${compassPoint(fromDeg)}` : "No wind";
  const origin = { operator: `set for ${duration(expiresS)}`, vehicle: "measured", none: "planned as calm" }[source];
  setText(find("strong", box), isKnown ? strength : "Wind unknown");
  setText(find("span", box), isBlowing ? `from ${Math.round(fromDeg)}°, ${origin}` : origin);
  find("svg", box).style.rotate = `${fromDeg}deg`;
  find("svg", box).toggleAttribute("hidden", !isBlowing);
}

function showLastPlan({ last_plan: plan, alerts, isStop, nameOf }) {
  find("#plan").hidden = !plan;
  if (!plan) return;
  const saving = plan.saved_s >= 1 ? `: re-ordering saves ${duration(plan.saved_s)}` : "";
  const approach = plan.closest_approach_m === null ? "" : ` Drones pass within ${distance(plan.closest_approach_m)}.`;
  setText(find("#plan small"), `${duration(plan.age_s)} ago`);
  setText(find("#reason"), said(plan.reason));
  setText(find("#outcome"), `${sentence(reworded(plan.outcome))}${saving}.${approach}`);
  const leftOut = plan.left_out.filter(({ id }) => isStop(id));
  const namesFor = (why) => listed(leftOut.filter(({ reason }) => reason === why).map(({ id }) => nameOf(id)));
  const drops = [...new Set(leftOut.map(({ reason }) => reason))].map((why) => `Left out ${namesFor(why)}: ${reworded(why)}.`);
  const isAlert = (warning) => alerts.some(({ message }) => message.includes(warning));
  const warnings = [...new Set([...drops, ...plan.warnings.filter((warning) => !isAlert(warning)).map(said)])];
  showList(find("#warnings"), warnings, String, blank("li"), (item, text) => setText(item, text));
}
