// What lies under the job: a grid in round metres, and layers of map tiles over it.

import { fetchWithToken } from "./feed.js";
import { roundStep } from "./words.js";

const TILE_PX = 256;
const MOST_SHRUNK_ZOOMS = 2;
const MAX_KEPT_TILES = 400;
const RETRY_TILE_MS = 15000;

/** A round number of metres that takes at most 130 pixels. */
export function gridStep(camera) {
  const metres = roundStep(130 * camera.metresPerPixel());
  return { metres, pixels: metres / camera.metresPerPixel() };
}

export function drawGrid(context, camera, anchor) {
  const { pixels } = gridStep(camera);
  const [left, top] = camera.pixel(anchor);
  context.fillStyle = "#f7f6f1";
  context.fillRect(0, 0, camera.width, camera.height);
  context.fillStyle = "#e2e0d7";
  for (let x = left % pixels; x < camera.width; x += pixels) context.fillRect(Math.round(x), 0, 1, camera.height);
  for (let y = top % pixels; y < camera.height; y += pixels) context.fillRect(0, Math.round(y), camera.width, 1);
}

export class Tiles {
  /** By address: a picture, null if there is none, or undefined while it is on its way. */
  #images = new Map();
  #onLoad;

  constructor(onLoad) {
    this.#onLoad = onLoad;
  }

  /** Paled, so that the job stands out. The grid shows through where a tile is missing. */
  draw(context, camera, { url, zooms }) {
    const wanted = Math.round(Math.log2(camera.worldPx / TILE_PX));
    const usable = zooms.filter((zoom) => zoom <= Math.max(wanted, zooms[0])).reverse();
    const [z] = usable;
    if (z > wanted + MOST_SHRUNK_ZOOMS) return;
    const [across, size] = [2 ** z, camera.worldPx / 2 ** z];
    const left = (camera.east + 0.5) * camera.worldPx - camera.width / 2;
    const top = (camera.south + 0.5) * camera.worldPx - camera.height / 2;
    const edge = (index, origin) => Math.round(index * size - origin);
    context.globalAlpha = 0.7;
    for (let y = Math.max(Math.floor(top / size), 0); y < across && y * size < top + camera.height; y++) {
      for (let x = Math.floor(left / size); x * size < left + camera.width; x++) {
        const part = this.#part(url, usable, (x + across) % across, y);
        const [x0, y0] = [edge(x, left), edge(y, top)];
        if (part) context.drawImage(...part, x0, y0, edge(x + 1, left) - x0, edge(y + 1, top) - y0);
      }
    }
    context.globalAlpha = 1;
  }

  /** A picture, and the square of it to show. A file may have fine tiles of only part of its map. */
  #part(template, zooms, x, y) {
    for (const z of isLocal(template) ? zooms : zooms.slice(0, 1)) {
      const times = 2 ** (zooms[0] - z);
      const place = { z, x: Math.floor(x / times), y: Math.floor(y / times) };
      const image = this.#image(template.replace(/\{([zxy])\}/g, (_, name) => place[name]));
      if (image === null) continue;
      const side = image?.width / times;
      return image && [image, (x % times) * side, (y % times) * side, side, side];
    }
    return null;
  }

  #image(url) {
    const images = this.#images;
    if (!images.has(url)) {
      const keep = (image) => {
        images.set(url, image);
        this.#onLoad();
      };
      images.set(url, undefined);
      load(url).then(keep, () => setTimeout(() => images.delete(url), RETRY_TILE_MS));
      if (images.size > MAX_KEPT_TILES) images.delete(images.keys().next().value);
    }
    return images.get(url);
  }
}

const isLocal = (url) => url.startsWith("api/");

/** The console's own tiles need the token, which no other server may be sent. */
async function load(url) {
  if (!isLocal(url)) {
    const image = Object.assign(new Image(), { src: url });
    return image.decode().then(() => image);
  }
  const response = await fetchWithToken(url);
  return response.status === 204 ? null : createImageBitmap(await response.blob());
}
