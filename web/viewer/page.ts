// Ties the page's controls to the worker and the stage.

import type { Info } from "../src/pdec.js";
import { caveatsOf, count, factsOf, rounded, valueAt } from "./facts.js";
import type { Frame, Reply, Request, Shown } from "./messages.js";
import { COLOUR_MAPS, CUT_COLOUR, isPicture, SCALE_COLOURS } from "./painting.js";
import { compose, Stage } from "./stage.js";

declare const WORKER_SOURCE: string;
declare const SAMPLE: string;

const COARSEST_HALVINGS = 6;
const GROWTH_MILLISECONDS = 700;
const OWN_COLOURS = "colour";

const element = (id: string) => document.getElementById(id) as HTMLElement;
const control = (id: string) => element(id) as HTMLInputElement;
const workerUrl = URL.createObjectURL(new Blob([WORKER_SOURCE], { type: "text/javascript" }));

/** One file's. Only one request is under way, and the next takes the controls as they then are. */
interface Session {
  name: string;
  size: number;
  worker: Worker;
  asked?: Request;
  isStale: boolean;
  info?: Info;
  frame?: Frame;
  range: [number, number] | null;
}
let session: Session;
let growing: ReturnType<typeof setTimeout> | undefined;

const stage = new Stage(
  element("stage") as HTMLCanvasElement,
  (zoom) => {
    element("fit").textContent = `${rounded(100 * zoom, 3)}%`;
  },
  (column, row) => {
    const { frame, info } = session;
    element("value").textContent = frame && info ? valueAt(frame, info, column, row) : "";
  },
);

function say(message: string, isError = false): void {
  element("message").textContent = message;
  element("message").classList.toggle("error", isError);
}

function open(name: string, bytes: ArrayBuffer): void {
  session?.worker.terminate();
  stopGrowing();
  session = {
    name,
    size: bytes.byteLength,
    worker: new Worker(workerUrl),
    isStale: false,
    range: null,
  };
  session.worker.onmessage = ({ data }: MessageEvent<Reply>) => receive(data);
  session.worker.onerror = ({ message }) => receive({ error: message });
  document.title = `${name} – pdec`;
  element("name").textContent = name;
  element("value").textContent = "";
  element("panel").hidden = true;
  stage.scene = undefined;
  stage.fit();
  say("Decoding…");
  send({
    bytes,
    frame: 0,
    halvings: 0,
    withPoints: false,
    look: { band: 0, colourMap: "grey", range: null },
  });
}

function send(request: Request): void {
  session.asked = request;
  session.isStale = false;
  document.body.ariaBusy = "true";
  session.worker.postMessage(request, request.bytes ? [request.bytes] : []);
}

function update(): void {
  session.isStale = true;
  if (session.asked || !session.info) return;
  const band = control("band").value;
  send({
    frame: control("frame").valueAsNumber,
    halvings: Math.abs(control("growth").valueAsNumber),
    withPoints: control("points").checked,
    look: {
      band: band === OWN_COLOURS ? null : Number(band),
      colourMap: control("map").value,
      range: session.range,
    },
  });
}

function receive(reply: Reply): void {
  const asked = session.asked as Request;
  session.asked = undefined;
  document.body.ariaBusy = "false";
  if ("error" in reply) {
    stopGrowing();
    say(`${session.name}: ${reply.error}`, true);
    return;
  }
  session.frame = reply.frame ?? session.frame;
  if (session.info) show(reply, asked);
  else setUp(reply.info, session.frame as Frame);
  if (session.isStale) update();
}

function setUp(info: Info, frame: Frame): void {
  session.info = info;
  session.isStale = true;
  const rows = factsOf(info, session.size).flatMap(([name, value]) => [
    Object.assign(document.createElement("dt"), { textContent: name }),
    Object.assign(document.createElement("dd"), { textContent: value }),
  ]);
  element("facts").replaceChildren(...rows);
  const bands = Array.from({ length: frame.run }, (_, band) => new Option(`${band}`, `${band}`));
  element("band").replaceChildren(
    ...(info.colours === 3 ? [new Option("RGB", OWN_COLOURS)] : []),
    ...bands,
  );
  Object.assign(control("frame"), { max: info.frames - 1, value: 0 });
  control("growth").valueAsNumber = 0;
  control("map").value = info.dtype.startsWith("float") ? "viridis" : "grey";
  element("frames").hidden = info.frames === 1;
  element("bands").hidden =
    frame.run === 1 || (isPicture(info) && frame.run <= info.colours + +info.alpha);
  element("growing").hidden = info.model !== "cascade" || info.shape.length === 1;
  element("cut").hidden = info.model !== "edges";
  element("panel").hidden = false;
}

function show({ info, picture, range, points }: Shown, asked: Request): void {
  const frame = session.frame as Frame;
  const { width, height } = info.shape.length === 1 ? frame : info;
  stage.scene?.picture.close();
  stage.scene?.overlay?.close();
  const overlay = points?.drawing ?? null;
  stage.scene = {
    width,
    height,
    picture,
    scale: frame.scale,
    overlay,
    isUpsideDown: info.metadata.has("fits"),
  };
  stage.draw();
  say(caveatsOf(info, frame, asked.halvings).join(" "));
  element("frame-number").textContent = `${asked.frame} (0 to ${info.frames - 1})`;
  element("scale").textContent = asked.halvings ? `1/${2 ** asked.halvings}` : "whole";
  element("mapping").hidden = isPicture(info) && asked.look.band === null;
  element("maps").hidden = element("ramp").hidden = asked.look.band === null;
  element("ramp").style.background =
    `linear-gradient(to right, ${COLOUR_MAPS[asked.look.colourMap]})`;
  if (!session.range)
    [control("low").value, control("high").value] = [rounded(range[0]), rounded(range[1])];
  element("legend").hidden = !overlay;
  const stored = overlay
    ? `${count(points?.count ?? 0)} points`
    : "This frame has no points of its own to show.";
  element("stored").textContent = points ? stored : "";
  if (growing && !session.isStale) growing = setTimeout(grow, GROWTH_MILLISECONDS);
}

function stopGrowing(): void {
  clearTimeout(growing);
  growing = undefined;
}

function grow(): void {
  if (control("growth").valueAsNumber === 0) {
    stopGrowing();
    return;
  }
  control("growth").stepUp();
  update();
}

function save(): void {
  if (!stage.scene || !session.frame) return;
  const scale = session.frame.scale / 2 ** Math.abs(control("growth").valueAsNumber);
  const canvas = document.createElement("canvas");
  [canvas.width, canvas.height] = [
    Math.ceil(stage.scene.width / scale),
    Math.ceil(stage.scene.height / scale),
  ];
  const context = canvas.getContext("2d") as CanvasRenderingContext2D;
  context.scale(1 / scale, 1 / scale);
  compose(context, stage.scene);
  const download = `${session.name.replace(/\.pdec$/i, "")}.png`;
  canvas.toBlob((png) => {
    if (!png) return say("This browser cannot make so large a PNG.", true);
    Object.assign(document.createElement("a"), {
      href: URL.createObjectURL(png),
      download,
    }).click();
  });
}

function openFile(file: File | undefined): void {
  file?.arrayBuffer().then(
    (bytes) => open(file.name, bytes),
    () => say(`${file.name} cannot be read`, true),
  );
}

element("map").append(...Object.keys(COLOUR_MAPS).map((name) => new Option(name)));
for (const [index, swatch] of element("legend").querySelectorAll("i").entries())
  swatch.style.background = SCALE_COLOURS[index] ?? CUT_COLOUR;
for (const id of ["frame", "map", "points"]) element(id).oninput = update;
element("band").oninput = element("auto").onclick = () => {
  session.range = null;
  update();
};
element("low").oninput = element("high").oninput = () => {
  const range: [number, number] = [control("low").valueAsNumber, control("high").valueAsNumber];
  if (range.every(Number.isFinite)) session.range = range;
  if (session.range) update();
};
element("growth").oninput = () => {
  stopGrowing();
  update();
};
element("grow").onclick = () => {
  stopGrowing();
  control("growth").valueAsNumber = -COARSEST_HALVINGS;
  growing = setTimeout(update);
};
element("fit").onclick = () => stage.fit();
element("in").onclick = () => stage.zoomBy(2);
element("out").onclick = () => stage.zoomBy(1 / 2);
element("save").onclick = save;
element("open").onclick = () => element("file").click();
element("file").onchange = () => {
  openFile(control("file").files?.[0]);
  control("file").value = "";
};
document.ondragover = (event) => {
  event.preventDefault();
  document.body.classList.add("dropping");
};
document.ondragleave = () => document.body.classList.remove("dropping");
document.ondrop = (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  openFile(event.dataTransfer?.files[0]);
};
open("astronaut.pdec", Uint8Array.from(atob(SAMPLE), (letter) => letter.charCodeAt(0)).buffer);
