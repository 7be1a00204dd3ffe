// What the operator can ask for, as requests to the daemon.

import { reworded } from "./messages.js";
import { ask, tell, warn } from "./notices.js";
import { counted } from "./words.js";

const ROOM_FOR_FIELDS_BYTES = 4096;

export class Orders {
  #feed;
  #last = Promise.resolve();
  #ownRevision = 0;

  constructor(feed) {
    this.#feed = feed;
  }

  addStop([lat, lon], urgent = false) {
    return this.#inTurn("No stop was added", async () => {
      const id = unusedName("stop", (await this.#status()).stops);
      const undo = (revision) => this.#remove({ id, name: id }, { [id]: revision }, "Not undone");
      await this.#send({ op: "add_stops", stops: [{ id, lat, lon, urgent }], expect: { [id]: null } }, `Added ${id}.`, undo);
    });
  }

  moveStop(stop, [lat, lon]) {
    const undo = (revision) => {
      const message = { op: "add_stops", stops: [{ id: stop.id, lat: stop.lat, lon: stop.lon }], expect: { [stop.id]: revision } };
      return this.#order("Not undone", message, `Moved ${stop.name} back.`);
    };
    return this.#change(stop, { lat, lon }, `Moved ${stop.name}.`, undo);
  }

  setUrgent(stop, urgent) {
    return this.#change(stop, { urgent }, `${stop.name} is ${urgent ? "" : "no longer "}urgent.`);
  }

  flyAgain(stop) {
    return this.#change(stop, {}, `${stop.name} is in the job again.`);
  }

  /** There is no undo: a drawn stop's camera and speed commands would not come back with it. */
  async removeStop(stop) {
    const expect = this.#asShown(stop);
    if (!(await ask("Remove this stop?", `${stop.name} will not be flown.`, "Remove"))) return false;
    return this.#remove(stop, expect, "The stop was not removed");
  }

  /** With no stop, all that were left out. */
  restore(stop) {
    const message = { op: "restore_stops", ids: stop && [stop.id] };
    return this.#order("Nothing was restored", message, `Restored ${stop?.name ?? "what was left out"}.`);
  }

  addZone(shape) {
    return this.#inTurn("No zone was added", async () => {
      const { zones } = await this.#status();
      const zone = { id: unusedName("zone", zones), ...shape };
      const message = { op: "set_zones", zones: [...operatorZones(zones), zone] };
      await this.#send(message, `Added ${zone.id}.`, () => this.#lift(zone));
    });
  }

  async liftZone(zone) {
    return (await ask("Lift this zone?", `Routes may then cross ${zone.id}.`, "Lift")) && this.#lift(zone);
  }

  addArea(fields) {
    return this.#inTurn("No area was added", async () => {
      const id = unusedName("area", (await this.#status()).areas);
      await this.#send({ op: "add_areas", areas: [{ id, ...fields }] }, `Added ${id}.`);
    });
  }

  async removeArea({ id }) {
    if (!(await ask("Remove this area?", `What was searched of ${id} is forgotten too.`, "Remove"))) return false;
    return this.#order("The area was not removed", { op: "remove_areas", ids: [id] }, `Removed ${id}.`);
  }

  approve(planId) {
    return this.#inTurn("Not approved", () =>
      this.#send({ op: "approve", plan_id: planId }, "Approved.").catch((error) => {
        error.message = error.message.replace(/^plan_id: .*? as (.*);[^;]*$/, "$1. Look at the new proposal");
        throw error;
      }),
    );
  }

  async reset() {
    const warning = "This clears the job with its visits, the pause, the wind you set and the zones you drew.";
    if (!(await ask("Clear everything?", warning, "Clear everything"))) return false;
    return this.#order("Nothing was cleared", { op: "reset" }, "Cleared.");
  }

  replan() {
    return this.#inTurn("No re-plan", async () => {
      const warning = "This job keeps the order it was given in. A re-plan frees that order for good.";
      if (this.#feed.status.keep_order && !(await ask("Re-order the stops?", warning, "Re-order"))) return;
      await this.#send({ op: "replan" }, "Asked for a re-plan.");
    });
  }

  setPaused(paused) {
    const [op, done] = paused
      ? ["pause", "Updates are paused. This does not stop the drone."]
      : ["resume", "Updates are resumed."];
    return this.#order(`Could not ${op}`, { op }, done);
  }

  load(file, keepOrder) {
    return this.#inTurn("The job is unchanged", async () => {
      const most = (this.#feed.settings.max_message_bytes * 3) / 4 - ROOM_FOR_FIELDS_BYTES;
      if (file.size > most) throw new Error(`${file.name} has more than ${counted(most, "byte")}`);
      const message = { op: "load", file: { name: file.name, content_base64: await base64(file) }, keep_order: keepOrder };
      await this.#question({ ...message, check_only: true }).catch((error) => {
        if (/ --[a-z]/.test(error.message)) error.message += "; `warmtour ctl load` has options for such a file";
        throw error;
      });
      const { vehicles, route } = await this.#status();
      const mayBeFlying = vehicles.some((v) => v.armed || v.in_air || !v.connected);
      const warning = `${file.name} replaces the job, with its ${counted(route.length, "stop")} still to fly.`;
      if (mayBeFlying && !(await ask("Replace the job in flight?", warning, "Replace the job"))) return;
      await this.#send(message, `Loaded ${file.name}.`);
    });
  }

  download(systemId, format) {
    return this.#inTurn("Nothing was downloaded", async () => {
      const { content } = await this.#question({ op: "mission", system_id: systemId, format });
      const href = URL.createObjectURL(new Blob([content]));
      const download = systemId ? `drone-${systemId}.${format}` : `mission.${format}`;
      Object.assign(document.createElement("a"), { href, download }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
    });
  }

  /** An `expect`, so that a stop that was visited or changed after it was drawn is left alone. */
  #asShown({ id, state }) {
    if (state === "visited" || state === "skipped") return {};
    return { [id]: Math.max(this.#feed.status.revision, this.#ownRevision) };
  }

  #change(stop, fields, done, undo) {
    const { id, lat, lon } = stop;
    const message = { op: "add_stops", stops: [{ id, lat, lon, ...fields }], expect: this.#asShown(stop) };
    return this.#order("The stop is unchanged", message, done, undo);
  }

  #remove({ id, name }, expect, failure) {
    return this.#order(failure, { op: "remove_stops", ids: [id], expect }, `Removed ${name}.`);
  }

  #lift(zone) {
    return this.#inTurn("The zone was not lifted", async () => {
      const zones = operatorZones((await this.#status()).zones);
      const others = zones.filter((other) => other.id !== zone.id || extent(other) !== extent(zone));
      if (others.length === zones.length) throw new Error(`'${zone.id}' has been changed or lifted since`);
      await this.#send({ op: "set_zones", zones: others }, `Lifted ${zone.id}.`);
    });
  }

  /** Fresher than the map's, so that a name is really unused and no new zone is overwritten. */
  #status() {
    return this.#question({ op: "status" });
  }

  /** A request that changes nothing, so that a lost answer leaves no doubt. */
  #question(message) {
    return this.#feed.request(message).catch((error) => Promise.reject(new Error(error.message)));
  }

  #order(failure, message, done, undo) {
    return this.#inTurn(failure, () => this.#send(message, done, undo));
  }

  /** `undo` is given the revision that the change made. */
  async #send(message, done, undo) {
    const { notes, revision } = await this.#feed.request(message);
    this.#ownRevision = revision;
    tell(done, notes, undo && (() => undo(revision)));
  }

  /** One at a time, as each may build on the last. Resolves to whether it worked. */
  #inTurn(failure, order) {
    this.#last = this.#last.then(async () => {
      try {
        if (!this.#feed.canSend) throw new Error("there is no contact with the planner");
        await order();
        return true;
      } catch (error) {
        if (error.isInDoubt) warn(`Cannot tell whether that worked: ${error.message}. Check before you try again.`);
        else warn(`${failure}: ${reworded(error.message)}.`);
        return false;
      }
    });
    return this.#last;
  }
}

function unusedName(kind, things) {
  const numbers = things.map(({ id }) => Number(new RegExp(`^${kind}-(\\d{1,9})$`).exec(id)?.[1] ?? 0));
  return `${kind}-${Math.max(0, ...numbers) + 1}`;
}

/** As `set_zones` takes them, with their heights and hours. */
function operatorZones(zones) {
  return zones.filter((zone) => zone.source === "operator").map(({ source, keep_in, ...fields }) => fields);
}

const extent = (zone) =>
  JSON.stringify(["polygon", "center", "radius_m", "risk", "floor_m", "ceiling_m", "starts", "ends"].map((field) => zone[field]));

function base64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
    reader.onerror = () => reject(new Error(`${file.name} cannot be read`));
    reader.readAsDataURL(file);
  });
}
