// Talks to the console's server: follows the daemon's state, and sends it requests.

const POLL_MS = 200;
const POLL_TIMEOUT_MS = 5000;
const STALE_S = 3;
const MAX_TRACK_POINTS = 20000;
const MAX_NEWS = 30;

export class Feed {
  /** The daemon's last status, with `stopsById`, and each stop's `place` on its route. */
  status = null;
  settings = null;
  tracks = new Map();
  news = [];
  /** Whether `status` is older than the last change. */
  behind = false;
  daemonProblem = null;
  serverProblem = null;
  #run = "";
  #serial = 0;
  #heardAt = 0;
  #heldPaths = new Map();

  /** By the wall clock, because the other one stops while a tablet sleeps. */
  get ageS() {
    return Math.abs(Date.now() - this.#heardAt) / 1000;
  }

  get isLive() {
    return this.canSend && this.ageS < STALE_S;
  }

  /** A picture that is merely late must not stop the operator from acting. */
  get canSend() {
    return Boolean(this.status) && !this.serverProblem && !this.daemonProblem;
  }

  async follow(onWarning, onPolled) {
    for (;;) {
      try {
        await this.#poll(onWarning);
        this.serverProblem = null;
      } catch (error) {
        this.serverProblem = error;
      }
      onPolled();
      await new Promise((resume) => setTimeout(resume, POLL_MS));
    }
  }

  /** The daemon's answer. A refusal is thrown. */
  async request(message) {
    const answer = await call("api/request", { method: "POST", body: JSON.stringify(message) });
    if (!answer.ok) throw new Error(answer.error.message);
    return answer;
  }

  async #poll(onWarning) {
    const signal = AbortSignal.timeout(POLL_TIMEOUT_MS);
    const askedAt = Date.now();
    const update = await call(`api/update?run=${this.#run}&after=${this.#serial}`, { signal });
    if (update.run === this.#run) {
      update.news.filter((news) => news.warning).forEach((news) => onWarning(news.message));
    } else {
      this.settings = await call("api/settings", { signal });
      this.news = [];
    }
    [this.#run, this.#serial] = [update.run, update.serial];
    [this.behind, this.daemonProblem] = [update.behind, update.problem];
    if (update.age_s !== null) this.#heardAt = askedAt - 1000 * update.age_s;
    if (update.status) this.#take(update.status);
    this.news = [...update.news.reverse(), ...this.news].slice(0, MAX_NEWS);
    for (const [, systemId, lat, lon] of update.fixes) {
      if (!this.tracks.has(systemId)) this.tracks.set(systemId, []);
      const track = this.tracks.get(systemId);
      if (track.push([lat, lon]) > MAX_TRACK_POINTS) track.shift();
    }
  }

  /** Until a new route is confirmed, the previous one is what the drone is still flying. */
  #take(status) {
    for (const vehicle of status.vehicles) {
      if (vehicle.confirmed) this.#heldPaths.set(vehicle.system_id, vehicle.path);
      else vehicle.previous_path = this.#heldPaths.get(vehicle.system_id) ?? vehicle.previous_path;
    }
    this.status = indexed(status);
  }
}

function indexed(status) {
  status.stopsById = new Map(status.stops.map((stop) => [stop.id, stop]));
  for (const vehicle of status.vehicles) {
    vehicle.route.forEach((id, index) => (status.stopsById.get(id).place = index + 1));
  }
  for (const { id, reason } of status.skipped) status.stopsById.get(id).reason = reason;
  return status;
}

async function call(path, options) {
  const headers = { "Content-Type": "application/json", Authorization: `Bearer ${token()}` };
  const response = await fetch(path, { ...options, headers }).catch(() => {
    throw new Error("the console does not answer; is `warmtour console` running?");
  });
  const answer = await response.json();
  if (response.ok) return answer;
  throw Object.assign(new Error(answer.error.message), { status: response.status });
}

/** It comes in the address, and is taken out of there, where any onlooker could read it. */
function token() {
  const given = /^#token=([\w-]+)$/.exec(location.hash);
  if (given) {
    sessionStorage.setItem("token", given[1]);
    history.replaceState(null, "", location.pathname);
  }
  return sessionStorage.getItem("token") ?? "";
}
