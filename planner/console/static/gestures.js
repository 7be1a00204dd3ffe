// Turns mouse, touch and keyboard on the map into pans, zooms, taps and drags.

import { apart } from "./camera.js";

const TAP_SLOP_PX = { mouse: 5, finger: 12 };
const REACH_PX = { mouse: 14, finger: 26 };
const KEY_STEP_PX = { coarse: 40, fine: 5 };
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOM_KEYS = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };

/**
 * `hand` has tap(pixel, reachPx), hover(pixel), and grab(pixel, reachPx, isFinger), which gives
 * null to pan, or a drag with move(pixel), drop(pixel) and cancel().
 */
export function listenForGestures(map, hand) {
  listenToPointers(map, hand);
  listenToKeys(map, hand);
  const onWheel = (event) => {
    event.preventDefault();
    const turnedPx = event.deltaY * (event.deltaMode ? 30 : 1);
    map.steer((camera) => camera.zoom(Math.exp(-turnedPx / 400), pixelOf(event)));
  };
  map.canvas.addEventListener("wheel", onWheel, { passive: false });
}

const pixelOf = (event) => [event.offsetX, event.offsetY];

function listenToPointers(map, hand) {
  const { canvas } = map;
  const pointers = new Map();
  let press = null;

  function abandonPress() {
    press?.drag?.cancel();
    press = null;
  }

  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    const [pixel, kind] = [pixelOf(event), event.pointerType === "mouse" ? "mouse" : "finger"];
    pointers.set(event.pointerId, pixel);
    if (pointers.size > 1) abandonPress();
    else press = { pixel, kind, hasMoved: false, drag: hand.grab(pixel, REACH_PX[kind], kind === "finger") };
  };

  canvas.onpointermove = (event) => {
    const [from, to] = [pointers.get(event.pointerId), pixelOf(event)];
    if (!from) return hand.hover(to);
    if (press && !(press.hasMoved ||= apart(press.pixel, to) > TAP_SLOP_PX[press.kind])) return;
    pointers.set(event.pointerId, to);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (press?.drag) press.drag.move(to);
    else if (other) map.steer((camera) => pinch(camera, other, from, to));
    else map.steer((camera) => camera.pan(to[0] - from[0], to[1] - from[1]));
  };

  canvas.onpointerup = (event) => {
    if (!pointers.delete(event.pointerId) || !press) return;
    if (!press.hasMoved) hand.tap(press.pixel, REACH_PX[press.kind]);
    else if (map.camera.shows(pixelOf(event))) press.drag?.drop(pixelOf(event));
    abandonPress();
  };

  canvas.onpointercancel = (event) => {
    pointers.delete(event.pointerId);
    abandonPress();
  };

  canvas.onpointerleave = () => hand.hover(null);
  document.addEventListener("keydown", (event) => event.key === "Escape" && abandonPress());
}

function pinch(camera, still, from, to) {
  const middle = (moving) => [(still[0] + moving[0]) / 2, (still[1] + moving[1]) / 2];
  camera.pan((to[0] - from[0]) / 2, (to[1] - from[1]) / 2);
  camera.zoom(Math.max(apart(still, to), 1) / Math.max(apart(still, from), 1), middle(to));
}

function listenToKeys(map, hand) {
  map.canvas.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const stepPx = event.shiftKey ? KEY_STEP_PX.fine : KEY_STEP_PX.coarse;
    if (event.key in ARROWS) map.steer((camera) => camera.pan(...ARROWS[event.key].map((way) => way * stepPx)));
    else if (event.key in ZOOM_KEYS) map.steer((camera) => camera.zoom(ZOOM_KEYS[event.key]));
    else if (event.key === "0") map.fit();
    else if (event.key !== "Enter") return;
    else if (!event.repeat) hand.tap(map.camera.centre, REACH_PX.finger);
    event.preventDefault();
    hand.hover(map.camera.centre);
  };
}
