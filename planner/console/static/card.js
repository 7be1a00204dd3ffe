// The card for the chosen stop, zone, area or spot: its facts, and what can be done with it.

import { blank, find, setText, showList } from "./dom.js";
import { areaFacts, stopFacts, zoneFacts } from "./facts.js";
import { placeOf } from "./markers.js";
import { warn } from "./notices.js";
import { parsePosition, position } from "./words.js";

export class Card {
  #form = find("#card");
  #input = find("#position");
  #isEdited = false;
  #isBusy = false;
  #feed;
  #map;
  #orders;

  constructor(feed, map, orders) {
    [this.#feed, this.#map, this.#orders] = [feed, map, orders];
    find("#close").onclick = () => this.open(null);
    this.#input.oninput = () => {
      this.#isEdited = this.#input.value !== position(this.#content().place);
      this.refresh();
    };
    this.#form.onsubmit = (event) => event.preventDefault();
  }

  open(selection) {
    const map = this.#map;
    const hadFocus = this.#form.contains(document.activeElement);
    [map.selection, this.#isEdited] = [selection, false];
    const place = this.refresh();
    if (place && !map.camera.shows(map.camera.pixel(place), -40)) map.steer((camera) => camera.lookAt(place));
    this.#form.classList.toggle("low", Boolean(place) && map.camera.pixel(place)[1] < map.camera.height / 2);
    map.redraw();
    if (!this.#form.hidden) this.#form.focus();
    else if (hadFocus) map.canvas.focus();
  }

  /** Gives the place of whatever is chosen. */
  refresh() {
    const content = this.#content();
    this.#form.hidden = !content;
    if (!content) return (this.#map.selection = null);
    setText(find("h2", this.#form), content.title);
    setText(find("p", this.#form), content.text);
    find("label", this.#form).hidden = !content.isMovable;
    const shown = position(content.place);
    if (!this.#isEdited && this.#input.value !== shown) this.#input.value = shown;
    showList(find("div", this.#form), content.actions, ([name]) => name, blank("button"), (button, action) => {
      const [name, look, act] = action;
      setText(button, name);
      // Enter in the position field presses the primary button, and never another.
      Object.assign(button, { className: look, type: look === "primary" ? "submit" : "button" });
      button.disabled = !this.#feed.canSend || this.#isBusy;
      button.onclick = () => this.#carryOut(act);
    });
    return content.place;
  }

  async #carryOut(act) {
    const { selection } = this.#map;
    this.#isBusy = true;
    this.refresh();
    const hasWorked = await act();
    this.#isBusy = false;
    if (hasWorked && this.#map.selection === selection) this.open(null);
    else this.refresh();
    this.#map.canvas.focus();
  }

  #content() {
    const [{ status }, { selection }] = [this.#feed, this.#map];
    if (!status || !selection) return null;
    if (selection.place) return this.#spot(selection.place);
    const stop = status.stopsById.get(selection.stopId);
    const zone = status.zones.find(({ id, source }) => id === selection.zoneId && source === selection.source);
    const area = status.areas.find(({ id }) => id === selection.areaId);
    return (stop && this.#stop(stop)) ?? (zone && this.#zone(zone)) ?? (area && this.#area(area));
  }

  #withPosition(act) {
    const place = parsePosition(this.#input.value);
    if (place) return act(place);
    warn("Write the position in decimal degrees, latitude first, as in 47.3977, 8.5456");
    return false;
  }

  #spot(place) {
    const add = (urgent) => () => this.#withPosition((typed) => this.#orders.addStop(typed, urgent));
    const actions = [["Add stop", "primary", add(false)], ["Add urgent stop", "danger", add(true)]];
    return { title: "New stop", text: "An urgent stop is flown to next.", place, isMovable: true, actions };
  }

  #stop(stop) {
    const orders = this.#orders;
    const isOpen = stop.state !== "visited";
    const move = () => this.#withPosition((typed) => orders.moveStop(stop, typed));
    let actions = [
      [stop.urgent ? "Not urgent" : "Mark urgent", "", () => orders.setUrgent(stop, !stop.urgent)],
      ["Remove", "danger", () => orders.removeStop(stop)],
    ];
    if (stop.restorable) actions[0] = ["Restore", "", () => orders.restore(stop)];
    if (this.#isEdited) actions = [["Move here", "primary", move]];
    if (!isOpen) actions = [["Fly there again", "", () => orders.flyAgain(stop)]];
    return { title: stop.name, text: stopFacts(stop, this.#feed.status), place: placeOf(stop), isMovable: isOpen, actions };
  }

  #zone(zone) {
    return {
      title: zone.id,
      text: zoneFacts(zone),
      place: zone.center ?? zone.polygon[0],
      actions: zone.source === "operator" ? [["Lift zone", "danger", () => this.#orders.liftZone(zone)]] : [],
    };
  }

  #area(area) {
    const actions = [["Remove area", "danger", () => this.#orders.removeArea(area)]];
    return { title: area.id, text: areaFacts(area), place: area.polygon[0], actions };
  }
}
