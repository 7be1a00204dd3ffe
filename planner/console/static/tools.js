// What a tap or a drag on the map does, by the tool in hand.

import { apart } from "./camera.js";
import { find, setText } from "./dom.js";
import { distance, position } from "./words.js";

const SAME_TAP_PX = 8;
const DOUBLE_TAP_MS = 600;

export class Tools {
  /** "stop", "polygon", "circle", or null for choosing and moving things. */
  #tool = null;
  #corners = [];
  #hovered = null;
  #lastTap = { pixel: [0, 0], time: -Infinity };
  #map;
  #card;
  #orders;
  #buttons = document.querySelectorAll("[data-tool]");

  constructor(map, card, orders) {
    [this.#map, this.#card, this.#orders] = [map, card, orders];
    for (const button of this.#buttons) {
      const { tool } = button.dataset;
      button.onclick = () => this.#take(tool === this.#tool ? null : tool);
    }
    find("#finish").onclick = () => this.#finish();
    find("#leave").onclick = () => this.#take(null);
    document.addEventListener("keydown", (event) => {
      if (find("#question").open) return;
      if (event.key === "Escape") this.#take(null);
      if (event.key === "Backspace" && event.target === map.canvas) this.#corners.pop();
      this.#show();
    });
  }

  hover(pixel) {
    this.#hovered = pixel && this.#map.isPlaced ? this.#map.camera.place(pixel) : null;
    setText(find("#pointer"), this.#hovered ? position(this.#hovered) : "");
    if (this.#corners.length) this.#show();
  }

  tap(pixel, reachPx) {
    if (!this.#map.isPlaced) return;
    const place = this.#map.camera.place(pixel);
    const last = this.#lastTap;
    const isDouble = apart(last.pixel, pixel) < SAME_TAP_PX && performance.now() - last.time < DOUBLE_TAP_MS;
    const isRepeat = isDouble && apart(this.#map.camera.pixel(last.place), pixel) < SAME_TAP_PX;
    this.#lastTap = { pixel, place, time: performance.now() };
    if (this.#tool === "polygon") this.#tapCorner(place, pixel, reachPx, isRepeat);
    else if (isRepeat) return;
    else if (this.#tool === "circle") this.#tapCircle(place);
    else if (this.#tool === "stop") this.#orders.addStop(place);
    else this.#choose(place, pixel, reachPx);
  }

  /** A finger, or a mouse in a crowd, moves only the chosen stop, so that a pan changes nothing. */
  grab(pixel, reachPx, isFinger) {
    const map = this.#map;
    const stop = this.#tool ? null : map.stopAt(pixel, reachPx);
    if (!stop || stop.state === "visited") return null;
    if ((isFinger || map.isCrowded) && stop.id !== map.selection?.stopId) return null;
    const showAt = (place) => {
      map.ghost = place;
      map.redraw();
    };
    return {
      move: (to) => showAt(map.camera.place(to)),
      drop: (to) => this.#orders.moveStop(stop, map.camera.place(to)),
      cancel: () => showAt(null),
    };
  }

  #choose(place, pixel, reachPx) {
    const [stop, zone] = [this.#map.stopAt(pixel, reachPx), this.#map.noFlyZoneAt(pixel)];
    if (stop) this.#card.open({ stopId: stop.id });
    else if (zone) this.#card.open({ zoneId: zone.id, source: zone.source });
    else this.#card.open(this.#map.selection && !this.#map.selection.place ? null : { place });
  }

  #tapCorner(place, pixel, reachPx, isRepeat) {
    const corners = this.#corners;
    const closes = corners.length >= 3 && (isRepeat || apart(this.#map.camera.pixel(corners[0]), pixel) < reachPx);
    if (closes) return this.#finish();
    if (!isRepeat) corners.push(place);
    this.#show();
  }

  #tapCircle(place) {
    if (this.#corners.length) return this.#submit(this.#circleTo(place));
    this.#corners.push(place);
    this.#show();
  }

  #circleTo(edge) {
    const [{ camera }, [center]] = [this.#map, this.#corners];
    const metres = apart(camera.pixel(center), camera.pixel(edge)) * camera.metresPerPixel(center);
    return { center, radius_m: Math.max(Math.ceil(metres), 1) };
  }

  #finish() {
    this.#submit({ polygon: this.#corners });
  }

  #submit(shape) {
    this.#orders.addZone(shape);
    this.#take(null);
  }

  #take(tool) {
    [this.#tool, this.#corners] = [tool, []];
    this.#card.open(null);
    if (tool) this.#map.canvas.focus();
    this.#show();
  }

  #show() {
    const [map, tool, corners] = [this.#map, this.#tool, this.#corners];
    const reaching = this.#hovered ?? corners.at(-1);
    const shape = () => (tool === "circle" ? this.#circleTo(reaching) : { polygon: [...corners, reaching] });
    map.sketch = corners.length ? { ...shape(), corners } : null;
    map.canvas.classList.toggle("pointing", Boolean(tool));
    map.redraw();
    for (const button of this.#buttons) button.setAttribute("aria-pressed", button.dataset.tool === tool);
    find("#hint").hidden = !tool;
    find("#finish").hidden = tool !== "polygon";
    find("#finish").disabled = corners.length < 3;
    setText(find("#leave"), tool === "stop" ? "Done" : "Cancel");
    setText(find("#hint span"), this.#hint());
  }

  #hint() {
    if (this.#tool === "stop") return "Each tap on the map adds a stop.";
    if (this.#tool === "polygon") return "Tap each corner of the area.";
    const radiusM = this.#map.sketch?.radius_m;
    if (!radiusM) return "Tap the centre of the circle.";
    return radiusM > 1 ? `Now tap its edge: ${distance(radiusM)}.` : "Now tap its edge.";
  }
}
