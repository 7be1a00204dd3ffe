// What lies under the job: a grid in round metres, or map tiles.

const TILE_PX = 256;
const MAX_TILE_ZOOM = 19;
const MAX_KEPT_TILES = 400;
const RETRY_TILE_MS = 15000;

/** The longest of 1, 2, 5, 10, 20… metres that takes at most 130 pixels. */
export function gridStep(camera) {
  const mostM = 130 * camera.metresPerPixel();
  const power = 10 ** Math.floor(Math.log10(mostM));
  const metres = power * [5, 2, 1].find((times) => times === 1 || times * power <= mostM);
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
  #images = new Map();
  #onLoad;

  constructor(onLoad) {
    this.#onLoad = onLoad;
  }

  /** Paled, so that the job stands out. The grid shows through where a tile is missing. */
  draw(context, camera, template) {
    const z = Math.min(Math.round(Math.log2(camera.worldPx / TILE_PX)), MAX_TILE_ZOOM);
    const [across, size] = [2 ** z, camera.worldPx / 2 ** z];
    const left = (camera.east + 0.5) * camera.worldPx - camera.width / 2;
    const top = (camera.south + 0.5) * camera.worldPx - camera.height / 2;
    const edge = (index, origin) => Math.round(index * size - origin);
    context.globalAlpha = 0.7;
    for (let y = Math.max(Math.floor(top / size), 0); y < across && y * size < top + camera.height; y++) {
      for (let x = Math.floor(left / size); x * size < left + camera.width; x++) {
        const url = template.replaceAll("{z}", z).replaceAll("{x}", (x + across) % across).replaceAll("{y}", y);
        const image = this.#image(url);
        if (!image.complete || !image.naturalWidth) continue;
        const [x0, y0] = [edge(x, left), edge(y, top)];
        context.drawImage(image, x0, y0, edge(x + 1, left) - x0, edge(y + 1, top) - y0);
      }
    }
    context.globalAlpha = 1;
  }

  #image(url) {
    if (!this.#images.has(url)) {
      const onerror = () => setTimeout(() => this.#images.delete(url), RETRY_TILE_MS);
      this.#images.set(url, Object.assign(new Image(), { onload: this.#onLoad, onerror, src: url }));
      if (this.#images.size > MAX_KEPT_TILES) this.#images.delete(this.#images.keys().next().value);
    }
    return this.#images.get(url);
  }
}
