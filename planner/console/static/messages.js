// Puts the daemon's messages, which are written for programs and terminals, in the page's terms.

import { sentence } from "./words.js";

/** A user's own text, which the daemon quotes. */
const QUOTED = /((?<!\w)'.*?'(?!\w)|(?<!\w)".*?"(?!\w))/;
const FIELDS = { lat: "latitude", lon: "longitude", alt: "height", swath_m: "line spacing", radius_m: "radius" };

const REWORDINGS = [
  [/\b(?:stops|zones|areas)\[\d+\]\.(\w+)(?:\[\d+\])*/g, (_, field) => `the ${FIELDS[field] ?? field}`],
  [/\b(?:stops|zones|areas|ids)\[\d+\]: /g, ""],
  [/\b(stop|zone|area)s\[\d+\]/g, "the $1"],
  [/, or raise job\.range_m|, or describe the camera in .*/g, ""],
  [/see --keep-order/g, "tick “Keep its order” to fly it as drawn"],
  [/ \([^()]*(?<![\w-])--[a-z][^()]*\)/g, ""],
  [/, (?:or|as) [^;]*(?<![\w-])--[a-z][^;]*/g, ""],
  [/; [^;]*(?<![\w-])--[a-z][^;]*/g, ""],
  [/`set_zones`/g, "zones"],
  [/`(pause|resume)`/g, (_, op) => sentence(op)],
  [/\bwriting (?:to the vehicles? )?(?:is|(was)) (?=still paused|paused|resumed)/g, (_, was) => `updates ${was ? "were" : "are"} `],
  [/(?<![\w/-])vehicle(?=s?\b(?![./-]\w))/g, "drone"],
  [/\bthe daemon\b/g, "the planner"],
];

export function reworded(message) {
  const quotes = [];
  const hidden = message.split(QUOTED).map((part, index) => (index % 2 ? `\0${quotes.push(part) - 1}\0` : part));
  const text = REWORDINGS.reduce((text, [from, to]) => text.replace(from, to), hidden.join(""));
  return text.replace(/\0(\d+)\0/g, (_, index) => quotes[index]);
}

export const said = (message) => `${sentence(reworded(message))}.`;
