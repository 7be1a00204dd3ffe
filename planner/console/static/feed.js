// Talks to the console's server: follows the daemon's state, and sends it requests.

import { indexed } from "./status.js";

const POLL_MS = 200;
const POLL_TIMEOUT_MS = 5000;
const REQUEST_TIMEOUT_MS = 60000;
const STALE_S = 3;
const MAX_TRACK_POINTS = 20000;
const MAX_NEWS = 30;

export class Feed {
  /** The daemon's last status, as `indexed` gives it. */
  status = null;
  settings = null;
  tracks = new Map();
  /** Newest first. The tab keeps it, so that it outlasts a restart of the console. */
  news = JSON.parse(sessionStorage.getItem("news") ?? "[]");
  /** Whether `status` is older than the last change. */
  behind = false;
  daemonProblem = null;
  serverProblem = null;
  #run = "";
  #serial = 0;
  #heardAt = 0;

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

  async follow(onPolled) {
    for (;;) {
      try {
        await this.#poll();
        this.serverProblem = null;
      } catch (error) {
        this.serverProblem = error;
      }
      onPolled();
      await new Promise((resume) => setTimeout(resume, POLL_MS));
    }
  }

  /**
   * The daemon's answer. A refusal is thrown. If the answer is lost the request is repeated, which
   * its id makes harmless; if that one is lost too, the error `isInDoubt`.
   */
  async request(message) {
    const body = JSON.stringify({ ...message, id: `console-${crypto.getRandomValues(new Uint32Array(3)).join("-")}` });
    const send = () => call("api/request", { method: "POST", body, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) });
    const answer = await send().catch((error) => (error.isInDoubt ? send() : Promise.reject(error)));
    if (!answer.ok) throw new Error(answer.error.message);
    return answer;
  }

  profile(query) {
    return call(`api/profile?${query}`, { signal: AbortSignal.timeout(POLL_TIMEOUT_MS) });
  }

  async #poll() {
    const signal = AbortSignal.timeout(POLL_TIMEOUT_MS);
    const askedAt = Date.now();
    const update = await call(`api/update?run=${this.#run}&after=${this.#serial}`, { signal });
    const isSameRun = update.run === this.#run;
    if (!isSameRun) this.settings = await call("api/settings", { signal });
    [this.#run, this.#serial] = [update.run, update.serial];
    [this.behind, this.daemonProblem] = [update.behind, update.problem];
    if (update.age_s !== null) this.#heardAt = askedAt - 1000 * update.age_s;
    if (update.status) this.status = indexed(update.status);
    if (update.news.length) this.#takeNews(update, isSameRun ? Date.now() : 0);
    for (const [, systemId, lat, lon] of update.fixes) {
      if (!this.tracks.has(systemId)) this.tracks.set(systemId, []);
      const track = this.tracks.get(systemId);
      if (track.push([lat, lon]) > MAX_TRACK_POINTS) track.shift();
    }
  }

  #takeNews({ run, news }, arrivedAt) {
    const fresh = news.map((entry) => ({ ...entry, key: `${run} ${entry.serial}`, arrivedAt })).reverse();
    const keys = new Set(fresh.map(({ key }) => key));
    this.news = [...fresh, ...this.news.filter(({ key }) => !keys.has(key))].slice(0, MAX_NEWS);
    sessionStorage.setItem("news", JSON.stringify(this.news));
  }
}

export function fetchWithToken(path, options) {
  const headers = { "Content-Type": "application/json", Authorization: `Bearer ${token()}` };
  return fetch(path, { ...options, headers });
}

async function call(path, options) {
  let response, answer;
  try {
    response = await fetchWithToken(path, options);
    answer = await response.json();
  } catch {
    throw Object.assign(new Error("the console does not answer"), { isInDoubt: true });
  }
  if (response.ok) return answer;
  const isInDoubt = response.status === 504;
  const message = isInDoubt ? "the planner does not answer" : answer.error.message;
  throw Object.assign(new Error(message), { status: response.status, isInDoubt });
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
