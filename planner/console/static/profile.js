// The chosen route from the side, with the ground, the zones and the limits on height.

import { blank, find, setText, showList } from "./dom.js";
import { FONT, GREY, INK, LINES, RED, RISK, STOPS, at, droneColour, ring, sharpContext, stroke } from "./looks.js";
import { distance, roundStep } from "./words.js";

const REFRESH_MS = 1000;
const MARGIN_PX = { left: 52, right: 14, top: 10, bottom: 20 };
const [EARTH, DARK_EARTH] = ["#d5c7ab", "#6b5630"];
const MOST_MARKED_STOPS = 150;

export class Profile {
  #box = find("#profile");
  #choice = find("#profile select");
  #askedAt = -Infinity;
  #isAsking = false;
  #chosenStopId = null;
  #feed;
  #map;

  constructor(feed, map) {
    [this.#feed, this.#map] = [feed, map];
    const showNow = () => {
      this.#askedAt = -Infinity;
      if (feed.status) this.refresh();
    };
    this.#choice.onchange = showNow;
    find("#heights").onclick = ({ currentTarget: button }) => {
      this.#box.hidden = !this.#box.hidden;
      button.setAttribute("aria-pressed", !this.#box.hidden);
      showNow();
    };
  }

  async refresh() {
    if (this.#box.hidden) return;
    const route = this.#chosenRoute();
    if (this.#isAsking || performance.now() - this.#askedAt < REFRESH_MS) return;
    [this.#isAsking, this.#askedAt] = [true, performance.now()];
    const canvas = find("canvas", this.#box);
    const answer = await (route ? this.#feed.profile(route.key).catch((error) => error) : null);
    this.#isAsking = false;
    const context = sharpContext(canvas, canvas.clientWidth, canvas.clientHeight);
    context.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
    if (answer?.path) draw(context, answer, route, this.#chosenStopId);
    setText(find("p", this.#box), answer?.path ? summary(answer) : (answer?.message ?? "There is no route."));
  }

  /** Choosing a stop chooses the route that it is on. */
  #chosenRoute() {
    const { vehicles, stopsById } = this.#feed.status;
    const routes = vehicles
      .flatMap((vehicle) => ["held", "proposed"].map((kind) => ({ vehicle, kind, key: `drone=${vehicle.system_id}&route=${kind}` })))
      .filter(({ vehicle, kind }) => vehicle[kind]?.path.length > 1);
    showList(this.#choice, routes, ({ key }) => key, blank("option"), (option, { vehicle, kind, key }) => {
      option.value = key;
      setText(option, `${kind === "held" ? "On" : "Proposed for"} drone ${vehicle.system_id}`);
    });
    const stopId = stopsById.get(this.#map.selection?.stopId)?.id ?? null;
    const itsRoute = stopId !== this.#chosenStopId && routes.find(({ vehicle, kind }) => vehicle[kind].route.includes(stopId));
    if (itsRoute) this.#choice.value = itsRoute.key;
    this.#chosenStopId = stopId;
    return routes.find(({ key }) => key === this.#choice.value);
  }
}

function summary({ path, ground_m: ground, zones }) {
  const highest = path.reduce((most, [, height]) => Math.max(most, height), -Infinity);
  const unknown = ground.every((m) => m === null) ? " The ground is not known." : " Some of the ground is not known.";
  const passed = zones.length ? ` In, over or under: ${zones.map(({ id }) => id).join(", ")}.` : "";
  return `${distance(path.at(-1)[0])}, up to ${Math.round(highest)} m above home.${ground.includes(null) ? unknown : ""}${passed}`;
}

function draw(context, profile, { vehicle, kind }, chosenStopId) {
  const frame = frameFor(context.canvas, profile, vehicle.limits);
  const { x, y } = frame;
  context.font = `12px ${FONT}`;
  drawAxes(context, frame);
  context.save();
  context.beginPath();
  context.rect(x(0), y(frame.high), x(frame.length) - x(0), y(frame.low) - y(frame.high));
  context.clip();
  drawZonesAndGround(context, frame, profile);
  drawLimits(context, frame, profile, vehicle.limits);
  context.restore();
  const colour = droneColour(vehicle.system_id);
  context.beginPath();
  for (const [along, height] of profile.path) context.lineTo(x(along), y(height));
  stroke(context, { width: 2, dash: LINES[kind].dash.map((px) => px / 2) }, colour);
  for (const [id, along, height] of profile.stops) {
    if (id === chosenStopId) at(context, [x(along), y(height)], () => ring(context, 8));
    if (profile.stops.length <= MOST_MARKED_STOPS) at(context, [x(along), y(height)], () => STOPS.planned(context, 3.5, colour));
  }
}

/** The heights in view. A limit is among them unless it is so far off that it would flatten the rest. */
function frameFor({ clientWidth: width, clientHeight: height }, { path, ground_m: ground }, limits) {
  const heights = [0, ...path.map(([, metres]) => metres), ...ground.filter((metres) => metres !== null)];
  const [least, most] = [Math.min, Math.max].map((pick) => heights.reduce((a, b) => pick(a, b)));
  const span = Math.max(most - least, 20);
  const top = limits.max_height_m !== null && limits.max_height_m < most + 3 * span ? Math.max(limits.max_height_m, most) : most;
  const [low, high, length] = [least - 0.08 * span, top + 0.25 * span, Math.max(path.at(-1)[0], 1)];
  const x = (along) => MARGIN_PX.left + (along / length) * (width - MARGIN_PX.left - MARGIN_PX.right);
  const y = (metres) => MARGIN_PX.top + ((high - metres) / (high - low)) * (height - MARGIN_PX.top - MARGIN_PX.bottom);
  return { x, y, low, high, length };
}

function drawAxes(context, { x, y, low, high, length }) {
  const [up, along] = [roundStep((high - low) / 2.5), roundStep(length / 4)];
  for (let metres = Math.ceil(low / up) * up; metres < high; metres += up) {
    context.fillStyle = "#e2e0d7";
    context.fillRect(x(0), Math.round(y(metres)), x(length) - x(0), 1);
    write(context, `${metres} m`, x(0) - 6, y(metres), "right", GREY);
  }
  for (let metres = along; metres < 0.97 * length; metres += along) {
    write(context, distance(metres), x(metres), y(low) + 11, "center", GREY);
  }
}

function drawZonesAndGround(context, { x, y, low, high }, { edges_m: edges, ground_m: ground, zones }) {
  const fillColumns = (columns, colour) => {
    context.beginPath();
    for (const [index, floor, ceiling] of columns) {
      const top = y(ceiling ?? high);
      context.rect(x(edges[index]), top, x(edges[index + 1]) - x(edges[index]), Math.max(y(floor ?? low) - top, 0));
    }
    context.fillStyle = colour;
    context.fill();
  };
  for (const { risk, columns } of zones) fillColumns(columns, `${risk === null ? RED : RISK}48`);
  fillColumns(ground.flatMap((metres, index) => (metres === null ? [] : [[index, low, metres]])), EARTH);
}

function drawLimits(context, { x, y, length }, profile, limits) {
  const { edges_m: edges, ground_m: ground } = profile;
  const overGround = (limit) => ground.map((metres, index) => [edges[index], metres === null ? null : metres + limit]);
  const level = (limit) => [[0, limit], [length, limit]];
  const lines = [
    ["clearance", profile.clearance_m, overGround, DARK_EARTH],
    ["height limit", profile.max_above_ground_m, overGround, INK],
    ["fence ceiling", limits.max_height_m, level, RED],
    ["fence floor", limits.min_height_m, level, RED],
  ];
  for (const [name, limit, pointsAt, colour] of lines.filter(([, limit]) => limit !== null)) {
    const points = pointsAt(limit);
    context.beginPath();
    points.forEach(([along, metres], index) => {
      if (metres !== null) context[points[index - 1]?.[1] === null ? "moveTo" : "lineTo"](x(along), y(metres));
    });
    stroke(context, { width: 1, dash: [4, 3], isPlain: true }, colour);
    const last = points.findLast(([, metres]) => metres !== null);
    if (last) write(context, `${name} ${Math.round(limit)} m`, x(last[0]) - 8, y(last[1]) - 12, "right", colour);
  }
}

function write(context, text, x, y, textAlign, fillStyle) {
  Object.assign(context, { textAlign, fillStyle }).fillText(text, x, y);
}
