"use strict";
// Draws the report's two charts. An operation is an array indexed by the names below.
const [JOB, LEVEL, START, END, SETUP_START, SETUP_END, LEAVES, CRITICAL, DATES] = [0, 1, 2, 3, 4, 5, 6, 7, 8];
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { colours } = data;
const gantt = byId("gantt");
const tip = byId("tip");
const ROW = Math.max(14, Math.min(56, 620 / data.machines.length));
const LEFT = 16 + 7.5 * Math.min(24, data.machines.reduce((most, name) => Math.max(most, name.length), 0));
const WHOLE = data.makespan || 1;
const late = new Set(data.late);
const TICK_ROOM = 76;
let view = [0, WHOLE];
let pointedJob = null;
let foundJobs = null; // a set, while something is searched for
const families = [...new Set(data.families)].sort();
const labels = shortNames(data.jobs);

// Each machine has a second row for the earlier plan, while that is shown.
const rowHeight = () => (byId("with-earlier").checked ? 1.7 * ROW : ROW);

// The names without a beginning that all share, such as "SO-24". Some digits always stay.
function shortNames(names) {
  const shortest = names.reduce((least, name) => Math.min(least, name.length), Infinity);
  let shared = 0;
  while (shared < shortest - 1 && names.every((name) => name[shared] === names[0][shared])) shared += 1;
  const isInNumber = (place) => place > 0 && /\d/.test(names[0][place - 1]);
  while (shared > shortest - 3 && isInNumber(shared)) shared -= 1;
  return names.map((name) => name.slice(shared));
}

const isStressed = (job) => (pointedJob === null ? foundJobs === null || foundJobs.has(job) : pointedJob === job);

// Families that are called after colours get those, pale enough for a label.
const namedColour = (name) => `color-mix(in srgb, ${name} 45%, #e6e8ec)`;
const areColours = families.every((name) => /^[a-z]+$/i.test(name) && CSS.supports("color", namedColour(name)));

function familyColour(name) {
  return areColours ? namedColour(name) : colours.jobs[families.indexOf(name) % colours.jobs.length];
}

function colourOf(job) {
  return byId("by-family").checked ? familyColour(data.families[job]) : colours.jobs[job % colours.jobs.length];
}

function surface(canvas, height) {
  const ratio = window.devicePixelRatio || 1;
  canvas.style.height = `${height}px`;
  [canvas.width, canvas.height] = [canvas.clientWidth * ratio, height * ratio];
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle" });
  return pen;
}

function ticks(low, high, count) {
  const rough = (high - low) / count || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  const length = Math.max(0, Math.floor(high / step) - first + 1);
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

// The labels of the time axis, as [place, text]: round numbers, or the dates that have room.
function timeTicks() {
  if (data.ticks.length === 0) return ticks(...view, span() / 90).map((time) => [time, `${time}`]);
  const chosen = [];
  for (const tick of data.ticks.filter(([place]) => view[0] <= place && place <= view[1])) {
    if (chosen.every(([place]) => Math.abs(toX(place) - toX(tick[0])) >= TICK_ROOM)) chosen.push(tick);
  }
  if (!data.ticks[0][1].includes("\n") || chosen.some(([, text]) => text.includes("\n"))) return chosen;
  // Within one day, the first label says which day that is.
  const days = data.ticks.filter(([place, text]) => place <= view[0] && text.includes("\n"));
  const day = days.sort((a, b) => a[0] - b[0]).pop()[1].split("\n")[1];
  return chosen.sort((a, b) => a[0] - b[0]).map(([place, text], i) => [place, i ? text : `${text}\n${day}`]);
}

function write(pen, text, x, y, align, colour = "#1c1c1c", room = undefined) {
  Object.assign(pen, { textAlign: align, fillStyle: colour });
  pen.fillText(text, x, y, room);
}

function box(pen, colour, ...rectangle) {
  pen.fillStyle = colour;
  pen.fillRect(...rectangle);
}

const span = () => gantt.clientWidth - LEFT - 20;
const toX = (time) => LEFT + ((time - view[0]) / (view[1] - view[0])) * span();
const toTime = (x) => view[0] + ((x - LEFT) / span()) * (view[1] - view[0]);

function drawBar(pen, colour, from, to, top, height, seam = 0) {
  const [left, right] = [Math.max(toX(from), LEFT), Math.min(toX(to), LEFT + span())];
  if (right > left) box(pen, colour, left, top, right - left - seam * (right - left > 5), height);
  return [left, right];
}

// The whole name if it fits, or else the short one: upright, or turned. Otherwise none.
function fittingLabel(pen, job, suffix, [left, right], middle, height) {
  const [whole, short] = [data.jobs[job] + suffix, labels[job] + suffix];
  const fits = (text, room) => pen.measureText(text).width + 3 < room;
  const label = { x: (left + right) / 2, y: middle, colour: isStressed(job) ? "#1c1c1c" : "#9a9fa8" };
  const upright = height >= 9 && [whole, short].find((text) => fits(text, right - left));
  if (upright) return [{ ...label, text: upright }];
  return right - left >= 10 && fits(short, height) ? [{ ...label, text: short, isTurned: true }] : [];
}

function writeLabel(pen, { text, x, y, colour, isTurned }) {
  pen.save();
  pen.translate(x, y);
  if (isTurned) pen.rotate(-Math.PI / 2);
  write(pen, text, 0, 0, "center", colour);
  pen.restore();
}

// Returns its label, if any, which is written once the breaks are shaded.
function drawOperation(pen, op, middle) {
  const bar = (colour, from, to, top, height, seam) => drawBar(pen, colour, from, to, middle + top * ROW, height * ROW, seam);
  pen.globalAlpha = isStressed(op[JOB]) ? 1 : 0.25;
  bar(colours.setup, op[SETUP_START], op[SETUP_END], -0.16, 0.32);
  bar(colours.blocked, op[END], op[LEAVES], -0.16, 0.32);
  const sides = bar(colourOf(op[JOB]), op[START], op[END], -0.32, 0.64, 1);
  const paleness = data.paleness[op[LEVEL] - 1];
  if (paleness) bar(`rgba(255, 255, 255, ${paleness})`, op[START], op[END], -0.32, 0.64);
  if (op[CRITICAL]) bar(colours.critical, op[START], op[END], 0.35, 0.1);
  if (late.has(op[JOB])) bar(colours.late, op[START], op[END], -0.43, 0.11);
  pen.globalAlpha = 1;
  const suffix = data.paleness.length > 1 ? `·${op[LEVEL]}` : "";
  return fittingLabel(pen, op[JOB], suffix, sides, middle, 0.64 * ROW);
}

function drawEarlier(pen, [job, start, end], top) {
  const height = 0.5 * ROW;
  pen.globalAlpha = isStressed(job) ? 0.6 : 0.15;
  const sides = drawBar(pen, colourOf(job), start, end, top, height, 1);
  pen.globalAlpha = 1;
  return fittingLabel(pen, job, "", sides, top + height / 2, height);
}

// Returns the labels of one machine's bars.
function drawMachine(pen, row) {
  const top = row * rowHeight();
  write(pen, data.machines[row].slice(0, 24), LEFT - 8, top + ROW / 2, "right", "#1c1c1c", LEFT - 8);
  const visible = data.rows[row].filter((op) => op[LEAVES] >= view[0] && op[SETUP_START] <= view[1]);
  const own = visible.flatMap((op) => drawOperation(pen, op, top + ROW / 2));
  if (!byId("with-earlier").checked) return own;
  write(pen, "earlier", LEFT - 8, top + 1.25 * ROW, "right", "#5b626c", LEFT - 8);
  return own.concat(data.earlier[row].flatMap((op) => drawEarlier(pen, op, top + ROW)));
}

function drawNow(pen, bottom) {
  if (data.now !== null && view[0] <= data.now && data.now <= view[1]) box(pen, "#1c1c1c", toX(data.now) - 1, 0, 2, bottom);
}

// The shade lies under work that runs on, and over work that pauses.
function shadeClosed(pen, whereWorkRunsOn) {
  for (const [row, from, to, runsOn] of data.closed) {
    const [left, right] = [Math.max(toX(from), LEFT), Math.min(toX(to), LEFT + span())];
    if (runsOn === whereWorkRunsOn && right > left) box(pen, `${colours.closed}cc`, left, row * rowHeight(), right - left, ROW);
  }
}

function drawGantt() {
  const bottom = rowHeight() * data.machines.length + 4;
  const pen = surface(gantt, bottom + (data.ticks.length ? 36 : 22));
  const axis = timeTicks();
  for (const [time, text] of axis) {
    box(pen, "#e6e8ec", toX(time), 0, 1, bottom);
    text.split("\n").forEach((line, i) => write(pen, line, toX(time), bottom + 11 + 14 * i, "center", "#5b626c"));
  }
  shadeClosed(pen, true);
  const names = data.rows.flatMap((_, row) => drawMachine(pen, row));
  shadeClosed(pen, false);
  for (const [from, to] of data.breaks) {
    const [left, right] = [Math.max(toX(from), LEFT), Math.min(toX(to), LEFT + span())];
    if (right > left) box(pen, `${colours.break}b0`, left, 0, right - left, bottom);
  }
  drawNow(pen, bottom);
  for (const name of names) writeLabel(pen, name);
  gantt.dataset.named = names.length;
  gantt.dataset.labels = axis.map(([, text]) => text.replace("\n", " ")).join("|");
  gantt.dataset.view = view.join(" ");
}

function drawTrace() {
  byId("progress").hidden = data.trace.length === 0;
  if (byId("progress").hidden) return;
  const canvas = byId("trace");
  const pen = surface(canvas, 220);
  const points = data.trace.filter((point) => point[1] !== null);
  const [low, high] = [points[0][2], points[0][1]];
  const margin = (high - low) * 0.08 || 1;
  const end = points[points.length - 1][0] || 1;
  const x = (time) => 76 + (time / end) * (canvas.clientWidth - 126);
  const y = (value) => 195 - ((value - low + margin) / (high - low + 2 * margin)) * 190;
  for (const value of ticks(low - margin, high + margin, 5)) {
    box(pen, "#e6e8ec", x(0), y(value), x(end) - x(0), 1);
    write(pen, value, x(0) - 8, y(value), "right", "#5b626c", 66);
  }
  for (const time of ticks(0, end, 5)) write(pen, `${time} s`, x(time), 210, "center", "#5b626c");
  for (const [entry, name, colour, lift] of [[1, "value", "#2f6fb5", -7], [2, "bound", "#c9701a", 7]]) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: 2 });
    pen.beginPath();
    points.forEach((point, i) => {
      pen.lineTo(x(point[0]), y(points[Math.max(i - 1, 0)][entry]));
      pen.lineTo(x(point[0]), y(point[entry]));
    });
    pen.stroke();
    box(pen, colour, x(end) - 3, y(points[points.length - 1][entry]) - 3, 6, 6);
    write(pen, name, x(end) + 8, y(points[points.length - 1][entry]) + lift, "left", colour);
  }
}

function show(from, length) {
  length = Math.min(WHOLE, Math.max(length, WHOLE / 1e5));
  from = Math.max(0, Math.min(from, WHOLE - length));
  view = [from, from + length];
  drawGantt();
}

function zoom(factor, about = (view[0] + view[1]) / 2) {
  show(about - (about - view[0]) * factor, (view[1] - view[0]) * factor);
}

function describe(op, row) {
  const when = (moment) => (op[DATES] ? op[DATES][moment - START] : op[moment]);
  const lines = [`${data.jobs[op[JOB]]} on ${data.machines[row]}`, `${when(START)} to ${when(END)}`];
  if (data.paleness.length > 1) lines[0] += `, level ${op[LEVEL]}`;
  if (families.length) lines.push(`family ${data.families[op[JOB]]}`);
  if (op[SETUP_END] > op[SETUP_START]) lines.push(`setup ${when(SETUP_START)} to ${when(SETUP_END)}`);
  if (op[LEAVES] > op[END]) lines.push(`blocked until ${when(LEAVES)}`);
  if (late.has(op[JOB])) lines.push("this job is late");
  return lines.concat(op[CRITICAL] ? ["on the critical path"] : []).join("\n");
}

function point(event) {
  const frame = gantt.getBoundingClientRect();
  const depth = event.clientY - frame.top;
  const row = depth % rowHeight() < ROW ? Math.floor(depth / rowHeight()) : -1;
  const time = toTime(event.clientX - frame.left);
  const within = (op, from, to) => op[from] <= time && time < op[to];
  const operations = event.type === "pointerleave" || time < view[0] ? [] : data.rows[row] || [];
  const op = operations.find((one) => within(one, START, LEAVES) || within(one, SETUP_START, SETUP_END));
  tip.hidden = !op;
  if (op) {
    tip.textContent = describe(op, row);
    tip.style.left = `${Math.min(event.clientX + 14, window.innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${event.clientY + 14}px`;
  }
  if (pointedJob !== (op ? op[JOB] : null)) {
    pointedJob = op ? op[JOB] : null;
    drawGantt();
  }
}

// A whole name finds that order alone, and a part of one finds all that have it.
function find() {
  const wanted = byId("find").value.trim().toLowerCase();
  const names = data.jobs.map((name) => name.toLowerCase());
  const fits = (name) => (names.includes(wanted) ? name === wanted : name.includes(wanted));
  foundJobs = wanted ? new Set([...names.keys()].filter((job) => fits(names[job]))) : null;
  gantt.dataset.found = foundJobs === null ? "" : foundJobs.size;
  drawGantt();
}

function addKey(name, colour, key = "key") {
  const swatch = document.createElement("i");
  swatch.style.background = colour;
  byId(key).append(swatch, name);
}

const some = (test) => data.rows.some((operations) => operations.some(test));
if (some((op) => op[SETUP_END] > op[SETUP_START])) addKey("Setup", colours.setup);
if (some((op) => op[LEAVES] > op[END])) addKey("Blocked", colours.blocked);
if (late.size) addKey("Late", colours.late);
if (data.breaks.length) addKey("Break (long ones shortened)", colours.break);
if (data.closed.length) addKey("Machine closed", colours.closed);
if (data.now !== null) addKey("Now", "#1c1c1c");
addKey("Critical path", colours.critical);
if (data.paleness.length > 1) addKey("Later levels are paler", `${colours.jobs[0]}66`);
for (const name of families) addKey(name, familyColour(name), "families");
byId("colouring").hidden = families.length === 0;
byId("comparing").hidden = data.earlier.length === 0;

byId("with-earlier").addEventListener("change", drawGantt);
byId("find").addEventListener("input", find);
byId("by-family").addEventListener("change", () => {
  byId("families").hidden = !byId("by-family").checked;
  drawGantt();
});
gantt.addEventListener("pointerleave", point);
gantt.addEventListener("pointermove", (event) => {
  const length = view[1] - view[0];
  if (event.buttons) show(view[0] - (event.movementX / span()) * length, length);
  point(event);
});
gantt.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 0.8 : 1.25, toTime(event.clientX - gantt.getBoundingClientRect().left));
}, { passive: false });
byId("in").addEventListener("click", () => zoom(0.5));
byId("out").addEventListener("click", () => zoom(2));
byId("all").addEventListener("click", () => show(0, WHOLE));
window.addEventListener("resize", () => [drawGantt(), drawTrace()]);
drawGantt();
drawTrace();
