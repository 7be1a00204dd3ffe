// What a tap or a drag on the map does, by the tool in hand.

import { apart } from "./camera.js";
import { find, setText } from "./dom.js";
import { distance, position } from "./words.js";

const SAME_TAP_PX = 8;
const DOUBLE_TAP_MS = 600;

export class Tools {
  /** "stop", "polygon", "circle", "area", or null for choosing and moving things. */
  #tool = null;
  #corners = [];
  #hovered = null;
  #isSubmitting = false;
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
    find("#back").onclick = () => this.#takeBackCorner();
    // The card may be gone by the second half of a double click, which must not count as a tap.
    find("#card").addEventListener("pointerup", ({ clientX, clientY }) => {
      const { left, top } = map.canvas.getBoundingClientRect();
      this.#noteTap([clientX - left, clientY - top]);
    });
    document.addEventListener("keydown", (event) => {
      if (find("#question").open) return;
      if (event.key === "Escape") this.#take(null);
      if (event.key === "Backspace" && event.target === map.canvas) this.#takeBackCorner();
    });
  }

  hover(pixel) {
    this.#hovered = pixel && this.#map.isPlaced ? this.#map.camera.place(pixel) : null;
    setText(find("#pointer"), this.#hovered ? position(this.#hovered) : "");
    if (this.#corners.length) this.#show();
  }

  tap(pixel, reachPx) {
    if (!this.#map.isPlaced || this.#isSubmitting) return;
    const [place, isRepeat] = [this.#map.camera.place(pixel), this.#noteTap(pixel)];
    if (this.#isOutlining) this.#tapCorner(place, pixel, reachPx, isRepeat);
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

  get #isOutlining() {
    return this.#tool === "polygon" || this.#tool === "area";
  }

  /** Gives whether it is the second of a double tap. */
  #noteTap(pixel) {
    const [{ camera }, last] = [this.#map, this.#lastTap];
    this.#lastTap = { pixel, place: camera.place(pixel), time: performance.now() };
    const isDouble = apart(last.pixel, pixel) < SAME_TAP_PX && performance.now() - last.time < DOUBLE_TAP_MS;
    return isDouble && apart(camera.pixel(last.place), pixel) < SAME_TAP_PX;
  }

  #takeBackCorner() {
    this.#corners.pop();
    this.#show();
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
    this.#submit({ polygon: [...this.#corners] });
  }

  /** A shape that is refused stays on the map, to be put right. */
  async #submit(shape) {
    const [orders, corners] = [this.#orders, this.#corners];
    const figure = (selector) => (find(selector).value ? find(selector).valueAsNumber : null);
    this.#isSubmitting = true;
    this.#show();
    const isArea = this.#tool === "area";
    const hasWorked = await (isArea ? orders.addArea({ ...shape, swath_m: figure("#swath"), alt: figure("#height") }) : orders.addZone(shape));
    this.#isSubmitting = false;
    if (hasWorked && corners === this.#corners) this.#take(null);
    else this.#show();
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
    map.sketch = corners.length ? { ...shape(), corners, isArea: tool === "area" } : null;
    map.canvas.classList.toggle("pointing", Boolean(tool));
    map.redraw();
    for (const button of this.#buttons) button.setAttribute("aria-pressed", button.dataset.tool === tool);
    find("#hint").hidden = !tool;
    find("#finish").hidden = find("#back").hidden = !this.#isOutlining;
    find("#sweep").hidden = tool !== "area";
    find("#back").disabled = !corners.length;
    find("#finish").disabled = corners.length < 3 || this.#isSubmitting;
    setText(find("#leave"), tool === "stop" ? "Done" : "Cancel");
    setText(find("#hint span"), this.#hint());
  }

  #hint() {
    if (this.#tool === "stop") return "Each tap on the map adds a stop.";
    if (this.#isOutlining) return "Tap each corner.";
    const radiusM = this.#map.sketch?.radius_m;
    if (!radiusM) return "Tap the centre of the circle.";
    return radiusM > 1 ? `Now tap its edge: ${distance(radiusM)}.` : "Now tap its edge.";
  }
}
