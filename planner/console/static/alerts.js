// Every alert that stands, for as long as it does, and under them the warnings of the last moments.

import { blank, find, setText, showList } from "./dom.js";
import { said } from "./messages.js";
import { counted } from "./words.js";

const PASSING_MS = 10000;
const MOST_PASSING = 3;

/** A standing alert's figures change after it is announced. */
const gist = (message) => message.replace(/[\d.,]+/g, "");

export function showAlerts({ status, news }) {
  const standing = new Set(status.alerts.map(({ message }) => gist(message)));
  const recent = news.filter(({ warning, arrivedAt }) => warning && Date.now() - arrivedAt < PASSING_MS);
  for (const entry of recent) entry.hasStood ||= standing.has(gist(entry.message));
  const passing = recent.filter(({ hasStood }) => !hasStood).slice(0, MOST_PASSING);
  const lines = [
    ...status.alerts.map(({ kind, system_id, hazard, message }) => [`${kind} ${system_id}`, hazard ? "hazard" : "standing", message]),
    ...passing.map(({ key, message }) => [key, "passing", message]),
  ];
  showList(find("#alerts ul"), lines, ([key]) => key, blank("li"), (item, [, look, message]) => {
    item.className = look;
    setText(item, said(message));
  });
  const leftOut = status.stops.filter((stop) => stop.restorable).length;
  const canRestore = leftOut > 0 || status.alerts.some(({ kind }) => kind === "emptied");
  find("#restore").hidden = !canRestore;
  setText(find("#restore"), leftOut ? `Restore ${counted(leftOut, "stop")}` : "Restore the job");
  find("#alerts").hidden = !lines.length && !canRestore;
}
