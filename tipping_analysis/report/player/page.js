// This plays the films that page.py packed. Users' text reaches the page only through textContent.
"use strict";
const $ = id => document.getElementById(id);
const { sliders, networks, runs } = JSON.parse($("data").textContent);
const inputs = [...$("keys").querySelectorAll("input")];
const INK = getComputedStyle(document.documentElement).getPropertyValue("--ink");
const LONGEST_PAUSE = 250, PLAY_TIME = 12000; // In milliseconds: for one frame, and for a run that has many.
// Roles differ in shape as well as colour: discs, a diamond, a square and two triangles, as corners, reach and turn.
const SHAPES = [null, null, [4, 1.3, 0], [4, 1.25, 0.5], [3, 1.35, 0], [3, 1.35, 0.5]];

let run, network, frames; // What is on show. The last two are null for a run of too many people.
let frame = 0, playing = 0, hovered = null, followed = null;
let view; // What changes only with the run or the window's size.
let wanted = { ...runs[0].values }, wantedStep = 0, latestChoice;

const number = value => value.toLocaleString("en");
const lastFrame = () => run.steps.length - 1;
const endOf = each => each.steps.at(-1);
const roleOf = person => frames[3 * frame * network.x.length + person];
function nodeOf(person) {
  const size = network.x.length, start = 3 * frame * size + person;
  return frames[start + size] | frames[start + 2 * size] << 8;
}

function inflated(text) {
  const bytes = Uint8Array.from(atob(text), letter => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

async function unpacked(chosen) {
  if (!networks[chosen.network]) return [null, null];
  const drawn = await inflated(networks[chosen.network]).json();
  const bytes = new Uint8Array(await inflated(chosen.frames).arrayBuffer()), length = 3 * drawn.x.length;
  for (let at = length; at < bytes.length; at++) bytes[at] ^= bytes[at - length];
  return [drawn, bytes];
}

// Drawing

/** Give a canvas the screen's own pixels, and return a pen that works in those of CSS. */
function penFor(canvas, width, height) {
  canvas.width = Math.max(1, Math.round(width * devicePixelRatio));
  canvas.height = Math.max(1, Math.round(height * devicePixelRatio));
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

/** Draw a role's marker once, to be stamped. */
function marker(role, radius) {
  const half = Math.ceil(1.35 * radius + 1), pen = penFor(document.createElement("canvas"), 2 * half, 2 * half);
  if (SHAPES[role]) {
    const [corners, reach, turn] = SHAPES[role];
    for (let corner = 0; corner < corners; corner++) {
      const angle = 2 * Math.PI * (corner + turn) / corners;
      pen.lineTo(half + reach * radius * Math.sin(angle), half - reach * radius * Math.cos(angle));
    }
  } else pen.arc(half, half, radius, 0, 2 * Math.PI);
  pen.closePath();
  Object.assign(pen, { fillStyle: run.legend[role][1], strokeStyle: "#0005", lineWidth: radius / 9 });
  pen.fill();
  pen.stroke();
  return pen.canvas;
}

function networkView() {
  const side = $("network").clientWidth, size = network.x.length;
  const radius = Math.min(side / 28, network.across ? 0.37 * side / network.across : 0.14 * side / Math.sqrt(size));
  const margin = 1.35 * radius + 6, placed = values => values.map(value => margin + value / 1000 * (side - 2 * margin));
  const x = placed(network.x), y = placed(network.y), [from = [], to = []] = network.ties;
  const ties = penFor(document.createElement("canvas"), side, side);
  Object.assign(ties, { strokeStyle: "#888", lineWidth: 0.8, globalAlpha: Math.min(0.55, 14 / Math.sqrt(from.length)) });
  from.forEach((node, tie) => {
    ties.beginPath();
    ties.moveTo(x[node], y[node]);
    ties.lineTo(x[to[tie]], y[to[tie]]);
    ties.stroke();
  });
  const markers = run.legend.map((_, role) => marker(role, radius));
  return { side, radius, x, y, markers, ties: ties.canvas, pen: penFor($("network"), side, side) };
}

function drawNetwork() {
  const { side, radius, x, y, markers, ties, pen } = view.network, width = markers[0].width / devicePixelRatio;
  pen.clearRect(0, 0, side, side);
  pen.drawImage(ties, 0, 0, side, side);
  const byRole = markers.map(() => []);
  for (let person = 0; person < x.length; person++) byRole[roleOf(person)].push(nodeOf(person));
  byRole.forEach((nodes, role) => {
    for (const node of nodes) pen.drawImage(markers[role], x[node] - width / 2, y[node] - width / 2, width, width);
    $("legend").children[role].lastChild.textContent = number(nodes.length);
  });
  const person = hovered ? personAt(hovered) ?? followed : followed, tip = $("tip");
  tip.hidden = person === null;
  if (tip.hidden) return;
  const node = nodeOf(person), ring = 1.35 * radius + 3;
  pen.beginPath();
  pen.arc(x[node], y[node], ring, 0, 2 * Math.PI);
  pen.lineWidth = 2;
  pen.stroke();
  write(tip.firstChild, network.names?.[person] ?? `person ${person}`);
  write(tip.lastChild, run.legend[roleOf(person)][0]);
  const above = y[node] - ring - 4 - tip.offsetHeight;
  tip.style.left = `${Math.max(0, Math.min(side - tip.offsetWidth, x[node] - tip.offsetWidth / 2))}px`;
  tip.style.top = `${above < 0 ? y[node] + ring + 4 : above}px`;
}

/** A screen reader would repeat text that is set again. */
function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function personAt([left, top]) {
  const { x, y, radius } = view.network;
  let nearest = null, least = Math.max(1.5 * radius, 16);
  for (let person = 0; person < x.length; person++) {
    const node = nodeOf(person), distance = Math.hypot(x[node] - left, y[node] - top);
    if (distance < least) [nearest, least] = [person, distance];
  }
  return nearest;
}

function line(pen, points, strokeStyle, lineWidth) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  Object.assign(pen, { strokeStyle, lineWidth, lineJoin: "round" }).stroke();
}

function curveView() {
  const { clientWidth: width, clientHeight: height } = $("curve");
  const pen = penFor(document.createElement("canvas"), width, height);
  // The runs share an axis, except one that would be squeezed against its start.
  const longest = Math.max(1, ...runs.map(endOf)), span = 10 * endOf(run) < longest ? 2 * endOf(run) || 1 : longest;
  const left = 50, right = width - 18, top = 10, bottom = height - 40;
  const x = step => left + step / span * (right - left), y = share => bottom - share * (bottom - top);
  const pointsOf = ({ curve: [steps, shares] }) => steps.map((step, at) => [x(step), y(shares[at])]);
  Object.assign(pen, { font: "13px system-ui, sans-serif", fillStyle: "#444", textAlign: "right" });
  for (const share of [0, 0.25, 0.5, 0.75, 1]) {
    line(pen, [[left - 4, y(share)], [left, y(share)]], "#333", 1);
    if (share * 2 % 1 === 0) pen.fillText(share, left - 7, y(share) + 4);
  }
  const rough = Math.max(1, span * Math.max(60, 11 * number(span).length) / Math.max(1, right - left));
  const gap = [1, 2, 5, 10].map(each => each * 10 ** Math.floor(Math.log10(rough))).find(each => each >= rough);
  pen.textAlign = "center";
  for (let step = 0; step <= span; step += gap) {
    line(pen, [[x(step), bottom], [x(step), bottom + 4]], "#333", 1);
    pen.fillText(number(step), Math.min(x(step), width - pen.measureText(number(step)).width / 2), bottom + 18);
  }
  pen.fillText("step t", (left + right) / 2, height - 4);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText("adoption A(t)", -(top + bottom) / 2, 12);
  pen.restore();
  line(pen, [[left, top], [left, bottom], [right, bottom]], "#333", 1);
  pen.clip(new Path2D(`M0 0H${right}V${height}H0Z`));
  for (const other of runs) if (other !== run) line(pen, pointsOf(other), "#d4d4d4", 1);
  const points = pointsOf(run);
  pen.globalAlpha = 0.45;
  line(pen, points, INK, 2);
  return { width, height, top, bottom, points, axes: pen.canvas, pen: penFor($("curve"), width, height) };
}

function drawCurve(reached) {
  const { width, height, top, bottom, points, axes, pen } = view.curve, [x, y] = points[reached];
  pen.clearRect(0, 0, width, height);
  pen.drawImage(axes, 0, 0, width, height);
  line(pen, [[x, top], [x, bottom]], "#777", 1);
  line(pen, points.slice(0, reached + 1), INK, 2.5);
  pen.beginPath();
  pen.arc(x, y, 4.5, 0, 2 * Math.PI);
  pen.fillStyle = INK;
  pen.fill();
}

function draw() {
  const step = run.steps[frame], reached = run.curve[0].indexOf(step), share = run.curve[1][reached];
  $("time").value = frame;
  $("step").textContent = `step ${number(step)} of ${number(endOf(run))}`;
  // Rounding must not say that all have adopted, or none, unless they have.
  $("share").textContent = (share % 1 ? Math.min(0.999, Math.max(0.001, share)) : share).toFixed(3);
  $("time").setAttribute("aria-valuetext", `${$("step").textContent}, adoption ${$("share").textContent}`);
  drawCurve(reached);
  if (network) drawNetwork();
}

function redraw() {
  view = { network: network && networkView(), curve: curveView() };
  draw();
}

/** List the first three roles, and any other that this run has. */
function listRoles() {
  const present = new Set([0, 1, 2]), size = network.x.length;
  for (let start = 0; start < frames.length; start += 3 * size) {
    for (let at = start; at < start + size; at++) if (frames[at] > 2) present.add(frames[at]);
  }
  $("legend").replaceChildren(...run.legend.map(([name], role) => {
    const item = Object.assign(document.createElement("li"), { hidden: !present.has(role) });
    item.append(marker(role, 6), `${name}:`, document.createElement("b"));
    return item;
  }));
}

// Controls

async function choose(chosen) {
  latestChoice = chosen;
  const parts = await unpacked(chosen);
  if (chosen !== latestChoice) return;
  if (chosen.network !== run?.network) followed = null;
  [run, network, frames] = [chosen, ...parts];
  frame = run.steps.findLastIndex(step => step <= wantedStep);
  sliders.forEach(({ key, levels }, at) => {
    const input = inputs[at], text = run.values[key] ?? "does not apply";
    input.disabled = !(key in run.values);
    input.value = levels.indexOf(run.values[key] ?? wanted[key]);
    input.setAttribute("aria-valuetext", input.parentNode.querySelector("b").textContent = text);
  });
  $("name").textContent = run.name;
  $("time").max = lastFrame();
  const shares = run.curve[1];
  $("curve").setAttribute("aria-label", `Adoption goes from ${shares[0]} to ${shares.at(-1)} in ${endOf(run)} steps.`);
  $("people").hidden = !network;
  $("unplayable").hidden = true;
  document.querySelector("main").hidden = false;
  if (network) listRoles();
  redraw();
}

/** Not every combination need have a run. Of those with this key's value, find the nearest to the other sliders. */
function nearestRun(moved) {
  const distance = ({ values }) => sliders.reduce((sum, { key, levels }) => {
    const gap = key in values && key in wanted ? levels.indexOf(values[key]) - levels.indexOf(wanted[key]) : 0;
    return sum + Math.abs(gap) / levels.length;
  }, 0);
  const fitting = runs.filter(each => each.values[moved] === wanted[moved]);
  return fitting.reduce((best, each) => distance(each) < distance(best) ? each : best);
}

/** Another setting opens at the same step, or at its own end if this is the end. */
function goTo(next) {
  frame = next;
  wantedStep = frame && frame === lastFrame() ? Infinity : run.steps[frame];
  draw();
}

function pause() {
  cancelAnimationFrame(playing);
  playing = 0;
  $("play").textContent = "Play";
}

function play() {
  if (frame === lastFrame()) goTo(0);
  let shownAt = performance.now();
  $("play").textContent = "Pause";
  playing = requestAnimationFrame(function tick(now) {
    if (frame === lastFrame()) return pause();
    playing = requestAnimationFrame(tick);
    if (now - shownAt < Math.min(LONGEST_PAUSE, PLAY_TIME / run.steps.length)) return;
    shownAt = now;
    goTo(frame + 1);
  });
}

$("play").onclick = () => playing ? pause() : play();
$("time").oninput = event => { pause(); goTo(event.target.valueAsNumber); };
sliders.forEach(({ key, levels }, at) => inputs[at].oninput = () => {
  wanted = { ...wanted, ...latestChoice.values, [key]: levels[inputs[at].valueAsNumber] };
  choose(nearestRun(key));
});
Object.assign($("network"), {
  onpointermove(event) { hovered = event.pointerType === "touch" ? null : [event.offsetX, event.offsetY]; drawNetwork(); },
  onpointerleave() { hovered = null; drawNetwork(); },
  onclick(event) {
    const person = personAt([event.offsetX, event.offsetY]);
    followed = person === followed ? null : person;
    drawNetwork();
  },
  onkeydown(event) {
    const size = network.x.length, by = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
    if (!by && event.key !== "Escape") return;
    event.preventDefault();
    hovered = null;
    followed = !by ? null : followed === null ? 0 : (followed + by + size) % size;
    drawNetwork();
  },
});
choose(runs[0]).then(() => {
  new ResizeObserver(redraw).observe($("curve"));
  // In a notebook, the frame takes the page's height.
  const fit = () => window.frameElement?.style.setProperty("height", `${document.documentElement.offsetHeight + 1}px`);
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(document.documentElement);
});
