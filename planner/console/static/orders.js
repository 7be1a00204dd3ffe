// What the operator can ask for, as requests to the daemon.

import { ask, tell, warn } from "./notices.js";
import { counted } from "./words.js";

const ROOM_FOR_FIELDS_BYTES = 4096;

export class Orders {
  #feed;
  #last = Promise.resolve();

  constructor(feed) {
    this.#feed = feed;
  }

  addStop([lat, lon], urgent = false) {
    return this.#inTurn("No stop was added", async () => {
      const id = unusedName("stop", (await this.#status()).stops);
      const stops = [{ id, lat, lon, urgent }];
      await this.#send({ op: "add_stops", stops }, `Added ${id}.`, () => this.removeStop(stops[0], false));
    });
  }

  moveStop({ id, lat, lon }, to) {
    const undo = () => this.#change({ id, lat, lon }, `Moved ${id} back.`);
    return this.#change({ id, lat: to[0], lon: to[1] }, `Moved ${id}.`, undo);
  }

  setUrgent({ id, lat, lon }, urgent) {
    return this.#change({ id, lat, lon, urgent }, `${id} is ${urgent ? "" : "no longer "}urgent.`);
  }

  flyAgain({ id, lat, lon }) {
    return this.#change({ id, lat, lon }, `${id} is in the job again.`);
  }

  /** There is no undo: a drawn stop's camera and speed commands would not come back with it. */
  async removeStop({ id }, shouldAsk = true) {
    if (shouldAsk && !(await ask("Remove this stop?", `${id} will not be flown.`, "Remove"))) return false;
    return this.#inTurn("The stop was not removed", () =>
      this.#send({ op: "remove_stops", ids: [id] }, `Removed ${id}.`),
    );
  }

  addZone(shape) {
    return this.#inTurn("No zone was added", async () => {
      const { zones } = await this.#status();
      const zone = { id: unusedName("zone", zones), ...shape };
      const message = { op: "set_zones", zones: [...operatorZones(zones), zone] };
      await this.#send(message, `Added ${zone.id}.`, () => this.liftZone(zone, false));
    });
  }

  async liftZone({ id }, shouldAsk = true) {
    if (shouldAsk && !(await ask("Lift this zone?", `Routes may then cross ${id}.`, "Lift"))) return false;
    return this.#inTurn("The zone was not lifted", async () => {
      const zones = operatorZones((await this.#status()).zones).filter((zone) => zone.id !== id);
      await this.#send({ op: "set_zones", zones }, `Lifted ${id}.`);
    });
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
    return this.#inTurn(`Could not ${op}`, () => this.#send({ op }, done));
  }

  load(file, keepOrder) {
    return this.#inTurn("The job is unchanged", async () => {
      const most = (this.#feed.settings.max_message_bytes * 3) / 4 - ROOM_FOR_FIELDS_BYTES;
      if (file.size > most) throw new Error(`${file.name} has more than ${counted(most, "byte")}`);
      const sent = { name: file.name, content_base64: await base64(file) };
      const { vehicles, route } = await this.#status();
      const mayBeFlying = vehicles.some((v) => v.armed || v.in_air || !v.connected);
      const warning = `${file.name} replaces the job, with its ${counted(route.length, "stop")} still to fly.`;
      if (mayBeFlying && !(await ask("Replace the job in flight?", warning, "Replace the job"))) return;
      await this.#send({ op: "load", file: sent, keep_order: keepOrder }, `Loaded ${file.name}.`);
    });
  }

  download(systemId, format) {
    return this.#inTurn("Nothing was downloaded", async () => {
      const { content } = await this.#feed.request({ op: "mission", system_id: systemId, format });
      const href = URL.createObjectURL(new Blob([content]));
      const download = systemId ? `drone-${systemId}.${format}` : `mission.${format}`;
      Object.assign(document.createElement("a"), { href, download }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
    });
  }

  #change(stop, done, undo) {
    return this.#inTurn("The stop is unchanged", () => this.#send({ op: "add_stops", stops: [stop] }, done, undo));
  }

  /** Fresher than the map's, so that a name is really unused and no new zone is overwritten. */
  #status() {
    return this.#feed.request({ op: "status" });
  }

  async #send(message, done, undo) {
    const reply = await this.#feed.request(message).catch((error) => {
      error.mayHaveApplied = error.status === 504;
      throw error;
    });
    tell(done, reply.notes, undo);
  }

  /** One at a time, as each may build on the last. Resolves to whether it worked. */
  #inTurn(failure, order) {
    this.#last = this.#last.then(async () => {
      try {
        if (!this.#feed.canSend) throw new Error("there is no contact with the planner");
        await order();
        return true;
      } catch (error) {
        const outcome = error.mayHaveApplied ? "Check the map before you try again" : failure;
        warn(`${outcome}: ${error.message}`);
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

function operatorZones(zones) {
  return zones
    .filter((zone) => zone.source === "operator")
    .map(({ id, polygon, center, radius_m, risk }) => ({ id, polygon, center, radius_m, risk }));
}

function base64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
    reader.onerror = () => reject(new Error(`${file.name} cannot be read`));
    reader.readAsDataURL(file);
  });
}
