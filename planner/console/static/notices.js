// Tells the operator what came of an action, and asks before a drastic one.

import { find, setText } from "./dom.js";
import { sentence } from "./words.js";

const SHOWN_MS = 8000;
const box = find("#notice");
let timer;

function show(text, isError, undo) {
  clearTimeout(timer);
  box.hidden = false;
  box.classList.toggle("error", isError);
  setText(find("p", box), text);
  find("#undo").hidden = !undo;
  find("#undo").onclick = () => {
    box.hidden = true;
    undo();
  };
}

/** Notes stay until they are dismissed, as they need reading. */
export function tell(text, notes = [], undo = null) {
  show([text, ...notes.map(sentence)].join("\n"), false, undo);
  if (!notes.length) timer = setTimeout(() => (box.hidden = true), SHOWN_MS);
}

export const warn = (text) => show(text, true, null);

export function ask(title, text, yes) {
  const dialog = find("#question");
  setText(find("h2", dialog), title);
  setText(find("p", dialog), text);
  setText(find("#yes"), yes);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((answer) => (dialog.onclose = () => answer(dialog.returnValue === "yes")));
}

find("#dismiss").onclick = () => (box.hidden = true);
find("#yes").onclick = () => find("#question").close("yes");
find("#no").onclick = () => find("#question").close();
