// The buttons that are not on the map, and dropping a file on the page.

import { blank, find, setText, showList } from "./dom.js";
import { warn } from "./notices.js";

export function listenToControls(feed, map, orders) {
  const load = (files) => {
    if (files.length > 1) warn("The job is unchanged: drop one file at a time");
    else if (find("#question").open) warn("The job is unchanged: answer the question first");
    else if (files.length) orders.load(files[0], find("#keep-order").checked);
  };
  find("#replan").onclick = () => orders.replan();
  find("#pause").onclick = () => orders.setPaused(!feed.status.paused);
  find("#restore").onclick = () => orders.restore();
  find("#reset").onclick = () => orders.reset();
  find("#download").onclick = () => orders.download(Number(find("#whose").value) || null, find("#format").value);
  find("#load").onclick = () => find("#file").click();
  find("#file").onchange = ({ target }) => {
    load([...target.files]);
    target.value = ""; // or choosing the same file again would do nothing
  };
  find("#zoom-in").onclick = () => map.steer((camera) => camera.zoom(1.6));
  find("#zoom-out").onclick = () => map.steer((camera) => camera.zoom(1 / 1.6));
  find("#fit").onclick = () => map.fit();
  listenForDrops(load);
}

function listenForDrops(load) {
  const onFiles = (act) => (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    find("#drop").hidden = event.type !== "dragover";
    act?.([...event.dataTransfer.files]);
  };
  document.ondragover = document.ondragleave = onFiles();
  document.ondrop = onFiles(load);
}

export function showControls({ canSend, status, settings }) {
  for (const button of document.querySelectorAll(".command")) button.disabled = !canSend;
  setText(find("#credit"), settings?.credit ?? "");
  find("#wind").hidden = !status;
  if (!status) return;
  const [pause, icon] = [find("#pause"), status.paused ? "#i-resume" : "#i-pause"];
  pause.hidden = status.advise;
  setText(find("span", pause), status.paused ? "Resume updates" : "Pause updates");
  pause.classList.toggle("primary", status.paused);
  if (find("use", pause).getAttribute("href") !== icon) find("use", pause).setAttribute("href", icon);
  find("#whose").hidden = status.vehicles.length < 2;
  showList(find("#whose"), status.vehicles, (v) => v.system_id, blank("option"), (option, vehicle) => {
    option.value = vehicle.system_id;
    setText(option, `Drone ${vehicle.system_id}`);
  });
}
