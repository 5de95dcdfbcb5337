// Draws the unfolded part of a system, and lets the reader step through it.
/* global dagre */

/** @typedef {[state: number, probability: number][]} Distribution */
/** @typedef {[label: number, isUndefined: boolean, target: Distribution]} Step */
/** @typedef {[term: string, isFrontier: boolean, steps: Step[]]} State */
/** @typedef {{root: number, steps: [source: number, step: number, target: number][]}} Trace */
/** @typedef {{x: number, y: number}} Point */

/** The most roots drawn. A system with twice as many states and branches opens whole; a layout of many more takes seconds. */
const WHOLE = 150;
/** The most branches drawn at once, and the most entries of a list. */
const DRAWN = 400;
const LISTED = 200;
/** The most characters in a box, and the width of one. */
const COLUMNS = 30;
const CHARACTER = 7.3;

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

const [first, ...lines] = (byId("system").textContent ?? "").trimEnd().split("\n");
/** @type {{labels: string[], probabilities: string[], initial: Distribution[], size: Record<string, number>, trace?: Trace}} */
const { labels, probabilities, initial, size, trace } = JSON.parse(first);
const traced = trace ? [trace.root, ...trace.steps.map((step) => step[2])] : [];
/** The states, transitions and branches of the trace. */
const marked = new Set([...traced.map(String), ...(trace?.steps ?? []).flatMap((step) => [step.slice(0, 2).join(), step.join()])]);
/** @type {(...key: number[]) => string} */
const mark = (...key) => (marked.has(key.join()) ? " traced" : "");
const roots = new Set(initial.flat().map(([state]) => state));
/** @type {(state: number) => State} */
const read = (state) => JSON.parse(lines[state]);
/** @type {(step: Step) => string} */
const caption = ([label, isUndefined]) => (isUndefined ? "? " : "") + labels[label];

/** The states whose transitions are drawn, oldest first. @type {Set<number>} */
let unfolded = new Set();
/** The states visited; the last is the current one. @type {number[]} */
let trail = [];
const current = () => trail[trail.length - 1];
const view = { x: 0, y: 0, scale: 1, width: 1, height: 1 };
/** @type {Map<number, Point>} */
const positions = new Map();

/** @type {(parent: Element, tag: string, attributes: Record<string, string | number>, text?: string) => Element} */
function shape(parent, tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.textContent = text;
  return parent.appendChild(element);
}

/** The graph of the unfolded states. If it would be too large, the oldest are folded again. */
function layOut() {
  const graph = new dagre.graphlib.Graph({ multigraph: true });
  graph.setGraph({ nodesep: 24, ranksep: 36, marginx: 16, marginy: 16 });
  /** @param {number} state */
  const node = (state) => {
    const term = [...read(state)[0]];
    const text = term.length > COLUMNS ? `${term.slice(0, COLUMNS - 1).join("")}…` : term.join("");
    graph.setNode(`s${state}`, { state, text, width: (Math.min(term.length, COLUMNS) + 4) * CHARACTER, height: 28 });
    return `s${state}`;
  };
  /** @type {(from: string, to: string, text: string, kind: string) => void} */
  const edge = (from, to, text, kind) => {
    graph.setEdge(from, to, { text, kind, width: text.length * CHARACTER, height: 12, labelpos: "c" }, `${graph.edgeCount()}`);
  };
  for (const state of [...roots].slice(0, WHOLE).concat(current())) node(state);
  for (const state of [...unfolded].toReversed()) {
    if (graph.edgeCount() > DRAWN) unfolded.delete(state);
    for (const [number, step] of unfolded.has(state) ? read(state)[2].entries() : []) {
      if (graph.edgeCount() > 2 * DRAWN) break;
      const [from, fan, target, kind] = [node(state), `f${state}.${number}`, step[2], step[1] ? "undefined" : mark(state, number)];
      if (target.length === 1) {
        edge(from, node(target[0][0]), caption(step), kind);
        continue;
      }
      graph.setNode(fan, { width: 6, height: 6 });
      edge(from, fan, caption(step), kind);
      for (const [to, probability] of target.slice(0, DRAWN)) edge(fan, node(to), probabilities[probability], `branch${mark(state, number, to)}`);
    }
  }
  dagre.layout(graph);
  return graph;
}

/** A smooth line that starts and ends on its points. @param {Point[]} points */
function curve(points) {
  const bends = points.slice(1, -1).map(({ x, y }, at) => `Q${x} ${y} ${(x + points[at + 2].x) / 2} ${(y + points[at + 2].y) / 2}`);
  const last = points[points.length - 1];
  return `M${points[0].x} ${points[0].y}${bends.join("")}L${last.x} ${last.y}`;
}

function draw() {
  const [graph, drawing] = [layOut(), byId("drawing")];
  drawing.replaceChildren();
  positions.clear();
  for (const key of graph.edges()) {
    const { text, kind, points, x, y } = graph.edge(key);
    const group = shape(drawing, "g", { class: `edge ${kind}` });
    const box = graph.node(key.v);
    // The layout leaves room for a loop, but its points for one are of no use.
    const [right, far] = [box.x + box.width / 2, x + (x - box.x - box.width / 2) / 3];
    const d = key.v === key.w ? `M${right} ${box.y - 8}C${far} ${y - 30} ${far} ${y + 30} ${right} ${box.y + 8}` : curve(points);
    shape(group, "path", { d, "marker-end": key.w.startsWith("s") ? "url(#arrow)" : "none" });
    shape(group, "text", { x, y }, text);
  }
  for (const key of graph.nodes()) {
    const { state, text, x, y, width, height } = graph.node(key);
    if (state === undefined) {
      shape(drawing, "circle", { cx: x, cy: y, r: 4 });
      continue;
    }
    const [term, frontier, steps] = read(state);
    const marks = { state: true, root: roots.has(state), traced: mark(state), frontier, folded: steps.length > 0 && !unfolded.has(state), current: state === current() };
    const group = shape(drawing, "g", { class: Object.entries(marks).flatMap(([name, holds]) => (holds ? [name] : [])).join(" "), "data-state": state });
    shape(group, "title", {}, term);
    shape(group, "rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 8 });
    shape(group, "text", { x, y }, marks.folded ? `${text} +` : text);
    group.addEventListener("click", () => visit(state));
    positions.set(state, { x, y });
  }
  Object.assign(view, { width: graph.graph().width, height: graph.graph().height });
}

function place() {
  byId("drawing").setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.scale})`);
}

function fit() {
  const { width, height } = byId("graph").getBoundingClientRect();
  view.scale = Math.min(1.3, width / view.width, height / view.height);
  Object.assign(view, { x: (width - view.width * view.scale) / 2, y: (height - view.height * view.scale) / 2 });
  place();
}

/** Fits the drawing if it stays legible, and otherwise centres it on the current state. */
function follow() {
  fit();
  const [{ width, height }, at] = [byId("graph").getBoundingClientRect(), positions.get(current())];
  if (view.scale < 0.55 && at) Object.assign(view, { scale: 0.9, x: width / 2 - at.x * 0.9, y: height / 2 - at.y * 0.9 });
  place();
}

/** @type {(state: number, prefix: string) => HTMLElement} */
function link(state, prefix) {
  const button = Object.assign(document.createElement("button"), { type: "button", textContent: prefix + read(state)[0] });
  button.addEventListener("click", () => visit(state));
  return button;
}

/** @type {(...parts: (string | HTMLElement)[]) => HTMLElement} */
function item(...parts) {
  const element = document.createElement("li");
  element.append(...parts);
  return element;
}

/** The first entries of a list, and a word on the rest. @type {<T>(all: T[], show: (one: T) => HTMLElement) => HTMLElement[]} */
const some = (all, show) => all.slice(0, LISTED).map((one) => show(one)).concat(all.length > LISTED ? [item(`and ${all.length - LISTED} more`)] : []);

function show() {
  const [term, isFrontier, steps] = read(current());
  byId("heading").textContent = `State ${current()}`;
  byId("term").textContent = term;
  byId("status").textContent = isFrontier ? "On the frontier: its transitions were not computed." : `Transitions: ${steps.length}`;
  const entries = some(steps, (step) => {
    const branches = some(step[2], ([state, probability]) => link(state, step[2].length > 1 ? `${probabilities[probability]}: ` : ""));
    return Object.assign(item(caption(step), ...branches), { className: step[1] ? "undefined" : "" });
  });
  byId("steps").replaceChildren(...entries);
  byId("back").toggleAttribute("disabled", trail.length < 2);
  byId("random").toggleAttribute("disabled", steps.every((step) => step[1]));
  const isNew = !unfolded.has(current()) || !positions.has(current());
  unfolded.add(current());
  draw();
  if (isNew) follow();
}

/** @param {number} state */
function visit(state) {
  if (state !== current()) trail.push(state);
  show();
}

function reset() {
  const isSmall = size.states + size.branches + size.undefined <= 2 * WHOLE;
  unfolded = new Set(isSmall ? lines.keys() : traced);
  trail = trace ? [...traced] : [initial[0][0][0]];
  show();
  follow();
}

function randomStep() {
  const steps = read(current())[2].filter((step) => !step[1]);
  const target = steps[Math.floor(Math.random() * steps.length)][2];
  let left = Math.random();
  const drawn = target.find(([, probability]) => {
    const [numerator, denominator = "1"] = probabilities[probability].split("/");
    left -= Number((BigInt(numerator) << 52n) / BigInt(denominator)) / 2 ** 52;
    return left < 0;
  });
  visit((drawn ?? target[0])[0]);
}

function search() {
  const text = /** @type {HTMLInputElement} */ (byId("search")).value.trim();
  const escaped = JSON.stringify(text).slice(1, -1).replaceAll("<", "\\u003c");
  const found = text ? [...lines.keys()].filter((state) => lines[state].includes(escaped) && read(state)[0].includes(text)) : [];
  byId("found").replaceChildren(...(text && found.length === 0 ? [item("No term has this.")] : some(found, (state) => item(link(state, "")))));
}

byId("size").textContent = ["states", "transitions", "undefined", "frontier"]
  .flatMap((name, at) => (at < 2 || size[name] > 0 ? [`${name}: ${size[name]}`] : []))
  .join(", ");
if (trace) {
  const steps = some(trace.steps, ([source, step, target]) => item(caption(read(source)[2][step]), link(target, "")));
  byId("trace").replaceChildren(item(link(trace.root, "")), ...steps);
  byId("tracing").hidden = false;
}
byId("search").addEventListener("input", search);
byId("random").addEventListener("click", randomStep);
byId("fit").addEventListener("click", fit);
byId("reset").addEventListener("click", reset);
byId("back").addEventListener("click", () => {
  trail.pop();
  show();
});
byId("graph").addEventListener("pointermove", (event) => {
  if (event.buttons === 1) Object.assign(view, { x: view.x + event.movementX, y: view.y + event.movementY });
  place();
});
byId("graph").addEventListener("wheel", (event) => {
  event.preventDefault();
  const [factor, x, y] = [Math.exp(-event.deltaY / 500), event.clientX, event.clientY];
  Object.assign(view, { scale: view.scale * factor, x: x - (x - view.x) * factor, y: y - (y - view.y) * factor });
  place();
});
reset();
