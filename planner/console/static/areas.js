// Draws an area to search, and how much of it has been.

import { AREA, stroke } from "./looks.js";

export function drawArea(context, camera, { polygon, holes = [], searched = [], swath_m: swathM }, isSelected) {
  const outline = new Path2D();
  for (const corners of [polygon, ...holes]) {
    corners.forEach((corner, index) => outline[index ? "lineTo" : "moveTo"](...camera.pixel(corner)));
    outline.closePath();
  }
  context.fillStyle = AREA.unsearched;
  context.fill(outline, "evenodd");
  if (searched.length) {
    context.save();
    context.clip(outline, "evenodd");
    context.beginPath();
    for (const track of searched) {
      context.moveTo(...camera.pixel(track[0]));
      for (const place of track) context.lineTo(...camera.pixel(place));
    }
    stroke(context, { width: swathM / camera.metresPerPixel(polygon[0]), dash: [] }, AREA.searched);
    context.restore();
  }
  context.lineWidth = isSelected ? 5 : 2;
  context.strokeStyle = AREA.edge;
  context.stroke(outline);
}
