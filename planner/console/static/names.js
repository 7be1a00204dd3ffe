// Writes names on the map: never over a marker or another name, and if possible off the lines.

import { clipped } from "./lines.js";
import { FONT } from "./looks.js";

const MAX_LENGTH = 28;
const HALF_HEIGHT_PX = 8;

export class Names {
  #context;
  #camera;
  #legs;
  #taken;

  /** `covers` are the elements that lie over the map. */
  constructor(context, camera, legs, covers) {
    [this.#context, this.#camera, this.#legs] = [context, camera, legs];
    this.#taken = covers.map(({ offsetLeft: x, offsetTop: y, offsetWidth: w, offsetHeight: h }) => [x, y, x + w, y + h]);
  }

  avoid([x, y], radius) {
    this.#taken.push([x - radius, y - radius, x + radius, y + radius]);
  }

  /** Beside the pixel at a gap or, with a gap of null, centred on it. */
  write(name, pixel, gap, colour) {
    const context = this.#context;
    const text = name.length > MAX_LENGTH ? `${name.slice(0, MAX_LENGTH - 1)}…` : name;
    context.font = `600 13px ${FONT}`;
    const { width } = context.measureText(text);
    const free = spots(pixel, gap, width)
      .map(([left, middle]) => [left, middle - HALF_HEIGHT_PX, left + width, middle + HALF_HEIGHT_PX])
      .filter((box) => this.#isFree(box));
    const box = free.find((each) => !this.#legs.some((leg) => clipped(leg, each))) ?? free[0];
    if (!box) return;
    this.#taken.push(box);
    Object.assign(context, { textAlign: "left", lineWidth: 4, lineJoin: "round", strokeStyle: "white", fillStyle: colour });
    context.strokeText(text, box[0], box[1] + HALF_HEIGHT_PX);
    context.fillText(text, box[0], box[1] + HALF_HEIGHT_PX);
  }

  #isFree([left, top, right, bottom]) {
    const misses = (box) => right < box[0] || bottom < box[1] || left > box[2] || top > box[3];
    return this.#camera.shows([left, top]) && this.#camera.shows([right, bottom]) && this.#taken.every(misses);
  }
}

/** Where the left end of a name may be, best first. */
function spots([x, y], gap, width) {
  const centred = x - width / 2;
  if (gap === null) return [[centred, y]];
  const [right, left, above, below] = [x + gap, x - gap - width, y - gap - 6, y + gap + 6];
  return [[right, y], [left, y], [centred, above], [centred, below], [x, above], [x, below], [x - width, above], [x - width, below]];
}
