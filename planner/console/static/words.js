// Times, distances and positions, worded for people.

export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const percent = (value) => (value === null ? "–" : `${Math.round(value)}%`);

export const distance = (metres) =>
  metres < 1000 ? `${Math.round(metres)} m` : `${Number((metres / 1000).toFixed(1))} km`;

export const kilograms = (kg) => `${Number(kg.toFixed(2))} kg`;

export function listed(names, most = 4) {
  const rest = names.length - most;
  return rest > 0 ? `${names.slice(0, most).join(", ")} and ${rest.toLocaleString("en")} more` : names.join(", ");
}

/** The largest of 1, 2, 5, 10, 20… that is at most this. */
export function roundStep(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * [5, 2, 1].find((times) => times === 1 || times * power <= most);
}

/** In this computer's time zone, which it names. */
export function moment(isoTime) {
  const parts = { year: "numeric", month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", timeZoneName: "short" };
  return new Date(isoTime).toLocaleString("en-GB", parts);
}

const twoDigits = (number) => String(number).padStart(2, "0");

export function duration(seconds) {
  const whole = Math.round(seconds);
  const minutes = Math.floor(whole / 60);
  if (minutes >= 60) return `${Math.floor(minutes / 60)} h ${twoDigits(minutes % 60)} min`;
  return minutes ? `${minutes} min ${twoDigits(whole % 60)} s` : `${whole} s`;
}

/** As on a stopwatch, for columns. */
export function countdown(seconds) {
  if (seconds === null) return "–";
  const whole = Math.round(seconds);
  const minutes = Math.floor(whole / 60);
  if (minutes >= 60) return `${Math.floor(minutes / 60)} h ${twoDigits(minutes % 60)}`;
  return `${minutes}:${twoDigits(whole % 60)}`;
}

export function compassPoint(degrees) {
  return ["N", "NE", "E", "SE", "S", "SW", "W", "NW"][Math.round(degrees / 45) % 8];
}

export const position = ([lat, lon]) => `${lat.toFixed(6)}, ${lon.toFixed(6)}`;

/** The [lat, lon] in a text such as "47.39, 8.54", or null. */
export function parsePosition(text) {
  const plain = text.replaceAll("−", "-").replaceAll("°", "").trim();
  const parts = /^([-+]?\d+(?:\.\d+)?)(?:\s*[,;]\s*|\s+)([-+]?\d+(?:\.\d+)?)$/.exec(plain);
  return parts && [Number(parts[1]), Number(parts[2])];
}
