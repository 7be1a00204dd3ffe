// Tells the operator what came of an action, and asks before a drastic one.

import { find, setText } from "./dom.js";
import { said } from "./messages.js";

const SHOWN_MS = 15000;
// Each has its own box, so that a refusal never takes away an Undo or a file's notes.
const [done, refusal] = [find("#done"), find("#refusal")];
let timer;
let lastQuestion = Promise.resolve();

/** Notes stay until they are dismissed, as they need reading. */
export function tell(text, notes = [], undo = null) {
  clearTimeout(timer);
  [done.hidden, refusal.hidden] = [false, true];
  setText(find("p", done), [text, ...notes.map(said)].join("\n"));
  find("#undo").hidden = !undo;
  find("#undo").onclick = () => {
    done.hidden = true;
    undo();
  };
  if (!notes.length) timer = setTimeout(() => (done.hidden = true), SHOWN_MS);
}

export function warn(text) {
  refusal.hidden = false;
  setText(find("p", refusal), text);
}

/** Questions wait their turn, so that each gets its own answer. */
export function ask(title, text, yes) {
  lastQuestion = lastQuestion.then(() => {
    const dialog = find("#question");
    setText(find("h2", dialog), title);
    setText(find("p", dialog), text);
    setText(find("#yes"), yes);
    dialog.returnValue = "";
    dialog.showModal();
    return new Promise((answer) => (dialog.onclose = () => answer(dialog.returnValue === "yes")));
  });
  return lastQuestion;
}

for (const box of [done, refusal]) find("[aria-label]", box).onclick = () => (box.hidden = true);
find("#yes").onclick = () => find("#question").close("yes");
find("#no").onclick = () => find("#question").close();
