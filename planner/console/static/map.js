// The map: draws the feed and what the operator is doing, and says what lies under a pixel.

import { drawArea } from "./areas.js";
import { Camera, apart } from "./camera.js";
import { find, setText } from "./dom.js";
import { Tiles, drawGrid, gridStep } from "./ground.js";
import { drawPast, drawRoute, drawZone, rangeFences, zoneOutline } from "./lines.js";
import { AREA, RED, STOPS, at, ring, sharpContext } from "./looks.js";
import { drawMarkers, placeOf } from "./markers.js";
import { Names } from "./names.js";
import { distance } from "./words.js";

const FIT_MARGIN_PX = 92;
const MOST_SHRINK_FOR_SKIPPED = 2;
const [STILL_AFTER_MS, LONGEST_SLIDE_MS] = [150, 1000];

export class MapView {
  camera = new Camera();
  canvas = find("#map");
  /** One of {stopId}, {zoneId, source}, {areaId} and {place}, or null. */
  selection = null;
  /** A zone or (`isArea`) an area that is being drawn, with the `corners` given so far. */
  sketch = null;
  /** Where a stop is being dragged to. */
  ghost = null;
  isCrowded = false;
  #feed;
  #tiles = new Tiles(() => this.#redrawUnlessSliding());
  #isFrameAsked = false;
  #isSteered = false;
  #steeredAt = -Infinity;
  /** The view that was last drawn in full, while it is up to date. */
  #drawn = null;
  #copy = document.createElement("canvas");
  #fitted = { ids: new Set(), hasPlaces: false };

  constructor(feed) {
    this.#feed = feed;
    new ResizeObserver(() => {
      [this.camera.width, this.camera.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
      if (!this.#isSteered) this.fit();
      this.#draw();
    }).observe(this.canvas);
  }

  /** Whether the map is anywhere yet. Until a drone or a stop is known, it is not. */
  get isPlaced() {
    return this.#fitted.hasPlaces;
  }

  redraw() {
    this.#drawn = null;
    this.#askForFrame();
  }

  steer(move) {
    move(this.camera);
    [this.#isSteered, this.#steeredAt] = [true, performance.now()];
    this.#askForFrame();
  }

  /** A skipped stop is left out of view if it would make the rest much smaller. */
  fit() {
    const { stops = [], vehicles = [], areas = [] } = this.#feed.status ?? {};
    const flown = [...stops.filter(({ state }) => state !== "skipped").map(placeOf), ...areas.flatMap(({ polygon }) => polygon)];
    const drones = vehicles.flatMap((vehicle) => [
      ...[vehicle.home, vehicle.lat !== null && placeOf(vehicle)].filter(Boolean),
      ...vehicle.held.path,
      ...(vehicle.proposed?.path ?? []),
    ]);
    const worldPxFor = (places) => {
      this.camera.fit(places, FIT_MARGIN_PX);
      return this.camera.worldPx;
    };
    const [needed, all] = [[...flown, ...drones], [...flown, ...drones, ...stops.map(placeOf)]];
    const showsAll = !flown.length || worldPxFor(needed) <= MOST_SHRINK_FOR_SKIPPED * worldPxFor(all);
    if (all.length) worldPxFor(showsAll ? all : needed);
    this.#fitted = { ids: new Set([...stops, ...areas].map(({ id }) => id)), hasPlaces: all.length > 0 };
    this.#isSteered = false;
    this.redraw();
  }

  /** The map moves by itself only for a new job that is not in view, never under a finger. */
  refresh() {
    const { stops, areas } = this.#feed.status;
    const parts = [...stops, ...areas];
    const added = parts.filter(({ id }) => !this.#fitted.ids.has(id));
    const isHidden = (part) => !this.camera.shows(this.camera.pixel(part.polygon?.[0] ?? placeOf(part)));
    const isNewJob = added.length > parts.length / 2 && added.some(isHidden);
    if (!this.isPlaced || isNewJob) this.fit();
    else this.#fitted.ids = new Set(parts.map(({ id }) => id));
    this.#redrawUnlessSliding();
  }

  stopAt(pixel, reachPx) {
    let nearest = null;
    for (const stop of this.#feed.status?.stops ?? []) {
      const awayPx = apart(pixel, this.camera.pixel(placeOf(stop)));
      if (awayPx < reachPx) [nearest, reachPx] = [stop, awayPx];
    }
    return nearest;
  }

  noFlyZoneAt(pixel) {
    const plain = document.createElement("canvas").getContext("2d");
    const covers = (zone) => plain.isPointInPath(zoneOutline(this.camera, zone), ...pixel);
    return this.#feed.status?.zones.findLast((zone) => !zone.keep_in && zone.risk === null && covers(zone));
  }

  /** A later poll draws what this leaves out. */
  #redrawUnlessSliding() {
    const now = performance.now();
    const isSliding = this.isCrowded && now - this.#steeredAt < STILL_AFTER_MS;
    if (!isSliding || !(now - this.#drawn?.at < LONGEST_SLIDE_MS)) this.redraw();
  }

  #askForFrame() {
    if (this.#isFrameAsked) return;
    this.#isFrameAsked = true;
    requestAnimationFrame(() => {
      this.#isFrameAsked = false;
      if (this.#drawn && this.isCrowded) this.#slide();
      else this.#draw();
    });
  }

  /** A crowded map pans and zooms as a picture, until a poll has it drawn afresh. */
  #slide() {
    const [{ camera, canvas }, drawn] = [this, this.#drawn];
    if (!drawn.isCopied) {
      sharpContext(this.#copy, camera.width, camera.height).drawImage(canvas, 0, 0, camera.width, camera.height);
      drawn.isCopied = true;
    }
    const context = sharpContext(canvas, camera.width, camera.height);
    const scale = camera.worldPx / drawn.worldPx;
    const [[x, y], width, height] = [camera.pixel(drawn.centre), camera.width * scale, camera.height * scale];
    drawGrid(context, camera, drawn.anchor);
    context.drawImage(this.#copy, Math.round(x - width / 2), Math.round(y - height / 2), width, height);
    this.#showScale();
  }

  #draw() {
    const { camera } = this;
    const { status, settings, tracks } = this.#feed;
    const context = sharpContext(this.canvas, camera.width, camera.height);
    const anchor = status?.vehicles[0]?.home ?? (status?.stops[0] ? placeOf(status.stops[0]) : [0, 0]);
    this.#drawn = { anchor, centre: camera.place(camera.centre), worldPx: camera.worldPx, isCopied: false, at: performance.now() };
    drawGrid(context, camera, anchor);
    for (const layer of this.isPlaced ? settings.layers : []) this.#tiles.draw(context, camera, layer);
    this.#showScale();
    if (!status) return;
    for (const area of status.areas) drawArea(context, camera, area, area.id === this.selection?.areaId);
    for (const fence of status.vehicles.flatMap(rangeFences)) drawZone(context, camera, fence, false);
    for (const zone of status.zones) drawZone(context, camera, zone, zone.id === this.selection?.zoneId);
    const legs = [
      ...status.vehicles.flatMap((vehicle) => drawPast(context, camera, vehicle, tracks.get(vehicle.system_id) ?? [])),
      ...["proposed", "held"].flatMap((kind) => status.vehicles.flatMap((vehicle) => drawRoute(context, camera, vehicle, kind))),
    ];
    const names = new Names(context, camera, legs, ["#tools", "#wind", "#zoom"].map((id) => find(id)));
    const chosen = status.stopsById.get(this.selection?.stopId);
    if (chosen) at(context, camera.pixel(placeOf(chosen)), () => ring(context, 16));
    this.isCrowded = drawMarkers(context, camera, status, names);
    this.#drawHandiwork(context);
  }

  #drawHandiwork(context) {
    const { camera, selection, sketch } = this;
    for (const place of [selection?.place, this.ghost].filter(Boolean)) {
      at(context, camera.pixel(place), () => {
        ring(context, 16);
        STOPS.pending(context, 11);
      });
    }
    if (!sketch) return;
    (sketch.isArea ? drawArea : drawZone)(context, camera, { ...sketch, risk: null }, false);
    const colour = sketch.isArea ? AREA.edge : RED;
    for (const corner of sketch.corners) at(context, camera.pixel(corner), () => STOPS.frozen(context, 6, colour));
  }

  #showScale() {
    const [scale, { metres, pixels }] = [find("#scale"), gridStep(this.camera)];
    scale.hidden = !this.isPlaced;
    scale.style.width = `${Math.round(pixels)}px`;
    setText(scale, distance(metres));
  }
}
