// Joins the page's parts.

import { showBanner } from "./banner.js";
import { Card } from "./card.js";
import { listenToControls, showControls } from "./controls.js";
import { Feed } from "./feed.js";
import { listenForGestures } from "./gestures.js";
import { drawLegend } from "./legend.js";
import { Lists } from "./lists.js";
import { MapView } from "./map.js";
import { warn } from "./notices.js";
import { Orders } from "./orders.js";
import { showReadouts } from "./readouts.js";
import { Tools } from "./tools.js";
import { sentence } from "./words.js";

const feed = new Feed();
const orders = new Orders(feed);
const map = new MapView(feed);
const card = new Card(feed, map, orders);
const lists = new Lists(feed, map, card);

function showTrust() {
  showBanner(feed);
  showControls(feed);
}

function showAll() {
  showTrust();
  if (!feed.status) return;
  map.refresh();
  card.refresh();
  lists.refresh();
  showReadouts(feed);
}

listenForGestures(map, new Tools(map, card, orders));
listenToControls(feed, map, orders);
drawLegend();
showTrust();
setInterval(showTrust, 500); // the picture goes stale on time even while a poll hangs
feed.follow((message) => warn(sentence(message)), showAll);
