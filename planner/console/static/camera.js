// Which part of the world is on screen, in Web Mercator. A place is [lat, lon]; a pixel, [x, y].

const EQUATOR_M = 40075016.686;
const RADIANS = Math.PI / 180;
const [LEAST_WORLD_PX, MOST_WORLD_PX] = [2 ** 11, 2 ** 30];
const MOST_FITTED_WORLD_PX = 2 ** 26;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
/** The shorter way round, so that a job may straddle the 180th meridian. */
const wrapped = (turns) => turns - Math.round(turns);
const southOf = (lat) => -Math.asinh(Math.tan(clamp(lat, -89.9, 89.9) * RADIANS)) / (2 * Math.PI);
const rounded = (degrees) => Math.round(degrees * 1e7) / 1e7;

export class Camera {
  /** The centre, in widths of the world from 0° N 0° E. */
  east = 0;
  south = 0;
  worldPx = LEAST_WORLD_PX;
  width = 0;
  height = 0;

  get centre() {
    return [this.width / 2, this.height / 2];
  }

  pixel([lat, lon]) {
    return [
      this.width / 2 + wrapped(lon / 360 - this.east) * this.worldPx,
      this.height / 2 + (southOf(lat) - this.south) * this.worldPx,
    ];
  }

  place([x, y]) {
    const east = this.east + (x - this.width / 2) / this.worldPx;
    const south = this.south + (y - this.height / 2) / this.worldPx;
    return [Math.atan(Math.sinh(-2 * Math.PI * south)) / RADIANS, 360 * wrapped(east)].map(rounded);
  }

  metresPerPixel([lat] = this.place(this.centre)) {
    return (EQUATOR_M * Math.cos(lat * RADIANS)) / this.worldPx;
  }

  shows([x, y], marginPx = 0) {
    return x > -marginPx && y > -marginPx && x < this.width + marginPx && y < this.height + marginPx;
  }

  pan(rightPx, downPx) {
    this.east = wrapped(this.east - rightPx / this.worldPx);
    this.south = clamp(this.south - downPx / this.worldPx, -1, 1);
  }

  zoom(factor, [x, y] = this.centre) {
    const [right, down] = [x - this.width / 2, y - this.height / 2];
    this.pan(-right, -down);
    this.worldPx = clamp(this.worldPx * factor, LEAST_WORLD_PX, MOST_WORLD_PX);
    this.pan(right, down);
  }

  lookAt([lat, lon]) {
    [this.east, this.south] = [lon / 360, southOf(lat)];
  }

  fit(places, marginPx) {
    this.lookAt(places[0]);
    const easts = places.map(([, lon]) => wrapped(lon / 360 - this.east));
    const souths = places.map(([lat]) => southOf(lat));
    const [left, right, top, bottom] = [...extent(easts), ...extent(souths)];
    const room = (sizePx) => Math.max(sizePx - 2 * marginPx, sizePx / 2);
    const worldPx = Math.min(room(this.width) / (right - left), room(this.height) / (bottom - top));
    this.worldPx = clamp(worldPx || 0, LEAST_WORLD_PX, MOST_FITTED_WORLD_PX);
    [this.east, this.south] = [this.east + (left + right) / 2, (top + bottom) / 2];
  }
}

const extent = (values) => [
  values.reduce((a, b) => Math.min(a, b)),
  values.reduce((a, b) => Math.max(a, b)),
];

export const apart = ([x1, y1], [x2, y2]) => Math.hypot(x2 - x1, y2 - y1);
