// What a proposal would change for each drone, and the button that approves it.

import { blank, find, setText, showList } from "./dom.js";
import { planToApprove } from "./status.js";
import { countdown, duration, listed, percent } from "./words.js";

/** A plan that has just appeared cannot be approved by a press that was meant for the last one. */
const READING_MS = 700;

export class Proposal {
  #planId = null;
  #shownAt = 0;
  #feed;

  constructor(feed, orders) {
    this.#feed = feed;
    find("#approve").onclick = () => orders.approve(this.#planId);
  }

  refresh() {
    const { status, canSend } = this.#feed;
    const planId = planToApprove(status);
    if (planId !== this.#planId) [this.#planId, this.#shownAt] = [planId, performance.now()];
    find("#approve").hidden = !status.approve;
    find("#approve").disabled = !canSend || !planId || performance.now() - this.#shownAt < READING_MS;
    // Any other proposal is sent within a moment.
    const isHeldBack = status.approve || status.advise || status.paused;
    const vehicles = status.vehicles.filter(({ proposed, blocker }) => proposed && (isHeldBack || blocker));
    find("#proposal").hidden = !vehicles.length;
    setText(find("#proposal small"), planId ? "waits for your approval" : "not sent");
    showList(find("#proposal ul"), vehicles, (v) => v.system_id, blank("li"), (item, vehicle) => {
      const whose = status.vehicles.length > 1 ? `Drone ${vehicle.system_id}: ` : "";
      setText(item, `${whose}${changes(vehicle, status).join(" ")}\n${figures(vehicle).join(" ")}`);
    });
  }
}

function changes({ held, proposed }, { isStop, nameOf }) {
  const named = (verb, ids) => [
    ids.some(isStop) && `${verb} ${listed(ids.filter(isStop).map(nameOf))}.`,
    !ids.every(isStop) && `${verb} search lines.`,
  ];
  const differing = new Set([...proposed.added, ...proposed.dropped]);
  const [before, after] = [held, proposed].map(({ route }) => route.filter((id) => !differing.has(id)));
  const found = [
    ...named("Adds", proposed.added),
    ...named("Drops", proposed.dropped),
    before.some((id, index) => id !== after[index]) && "Changes the order.",
  ].filter(Boolean);
  return found.length ? found : ["The same stops, by another path."];
}

function figures({ held, proposed }) {
  const [before, after] = [held, proposed].map((route) => route.battery_at_landing_percent);
  const savedS = held.finish_s === null ? 0 : held.finish_s - proposed.finish_s;
  const saving = Math.abs(savedS) < 1 ? "" : `, ${duration(Math.abs(savedS))} ${savedS > 0 ? "sooner" : "later"}`;
  return [
    proposed.finish_s !== null && `Lands in ${countdown(proposed.finish_s)}${saving}.`,
    after !== null && `${percent(after)} at landing${before === null || percent(before) === percent(after) ? "" : `, against ${percent(before)}`}.`,
  ].filter(Boolean);
}
