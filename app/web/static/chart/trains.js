// What is inside the graph's frame: the past, closures, trains, holds and their labels.
import { Labels } from "./labels.js";
import { projected, spanEnds } from "./scene.js";

const WIDTHS = { passenger: 1, freight: 1.3, interrupted: 2.3 };
// Beyond this many trains in view, lines are thinner, and only the trains that the job affects are named.
const CROWD = 160;
const CROWD_WITH_JOB = 80;

function inView({ scene, x, y, selection, hovered }) {
  const [start, end] = x.domain();
  const picked = new Set([...(selection?.trains ?? []), hovered]);
  return scene.trains
    .filter((train) => train.end >= start && train.start <= end)
    .map((train) => ({
      train,
      picked: picked.has(train.id),
      affected: train.interrupted || train.trapped || train.planned.length > 0,
      lines: train.pieces.map((piece) => projected(piece, x, y)),
      planned: train.planned.map((piece) => projected(piece, x, y)),
      holds: train.holds.map((hold) => spanEnds(hold, scene.rows, x, y)),
    }));
}

/** In a long closure, the trains that it does not touch would bury those that it does, so they fade. */
function penFor({ train, picked, affected }, { scene, selection }, crowded) {
  if (picked) return { width: WIDTHS[train.role] + 1, opacity: 1, planned: 1, hold: 9, rings: true };
  const faded = crowded && !affected && scene.now !== null;
  const opacity = faded ? 0.45 : selection?.trains.length ? 0.6 : 1;
  if (crowded) return { width: affected ? 1.5 : 0.8, opacity, planned: 0.4 * opacity, hold: 5, rings: false };
  return { width: WIDTHS[train.role], opacity, planned: 0.55 * opacity, hold: 8, rings: true };
}

export function paintTrains(surface, view) {
  const shown = d3.sort(inView(view), (it) => !it.picked);
  const crowded = shown.length > (view.scene.now === null ? CROWD : CROWD_WITH_JOB);
  const backToFront = shown.toReversed().map((it) => [it, penFor(it, view, crowded)]);
  paintPast(surface, view);
  for (const band of view.bands) paintBand(surface, view, band);
  for (const [{ train, lines, holds }, { hold, opacity }] of backToFront) {
    if (train.trapped) surface.lines(lines, "trapped", 11);
    if (holds.length) surface.lines(holds, "hold", hold, { opacity });
  }
  for (const [it, pen] of backToFront) paintTrain(surface, view, it, pen);
  paintLabels(surface, view, shown, crowded);
  paintSelection(surface, view);
}

/** The labels of other trains keep off the closure and off the trains that it affects. */
function paintLabels(surface, view, shown, crowded) {
  const labels = new Labels(view.plot);
  const matters = (it) => it.picked || it.affected;
  // The parts of one yard share a label.
  const distinct = d3.groups(view.bands, (it) => (it.code === "closure" ? `${it.start} ${it.label}` : it));
  for (const [, bands] of distinct) labelBand(surface, view, labels, bands.at(-1));
  for (const it of shown.filter(matters)) labelTrain(surface, labels, it);
  if (crowded) return;
  for (const band of view.bands) labels.keepOff(spanEnds(band, view.scene.rows, view.x, view.y));
  for (const it of shown.filter((other) => other.affected)) {
    for (const points of [...it.holds, ...it.lines]) labels.keepOff(points);
  }
  for (const it of shown) if (!matters(it)) labelTrain(surface, labels, it);
}

function paintPast(surface, { scene, x, plot }) {
  if (scene.now === null) return;
  const at = Math.min(Math.round(x(scene.now)), plot.right + 1);
  surface.box(0, plot.top, Math.max(at, 0), plot.bottom, "muted", 0.08);
  surface.lines(
    [
      [
        [at + 0.5, plot.top],
        [at + 0.5, plot.bottom],
      ],
    ],
    "muted",
    1,
    { dash: [2, 3] },
  );
  surface.font(11);
  surface.text("now", at + 5, plot.top + 9, "muted", "left");
}

function bandBox({ scene, x, y }, band) {
  const [[left, top], [right, bottom]] = spanEnds(band, scene.rows, x, y);
  const margin = top === bottom ? 6 : 0;
  return { left, right, top: top - margin, bottom: bottom + margin };
}

function paintBand(surface, view, band) {
  const { left, top, right, bottom } = bandBox(view, band);
  surface.box(left, top, Math.max(right - left, 1), bottom - top, "band", band.code === "closure" ? 1 : 0.35);
}

function labelBand(surface, view, labels, band) {
  const { left, top, right, bottom } = bandBox(view, band);
  const { plot } = view;
  if (right < plot.left || left > plot.right) return;
  surface.font(11, true);
  const width = surface.measure(band.label);
  const middle = (Math.max(left, plot.left) + Math.min(right, plot.right)) / 2;
  const x = Math.min(Math.max(middle, plot.left + width / 2 + 4), plot.right - width / 2 - 4);
  const place = [bottom + 9, top - 9]
    .map((y) => ({ x, y, angle: 0, width, height: 12 }))
    .find((it) => labels.claim(it));
  if (place) surface.label(band.label, place, "ink");
}

/** The part of a line from `left` to `right`. Time never runs backwards along it. */
function between(points, left, right) {
  const part = [];
  for (const [from, to] of d3.pairs(points)) {
    if (to[0] < left || from[0] > right) continue;
    const at = (x) => [x, from[1] + ((to[1] - from[1]) * (x - from[0])) / (to[0] - from[0])];
    if (!part.length) part.push(from[0] < left ? at(left) : from);
    part.push(to[0] > right ? at(right) : to);
  }
  return part;
}

/** Up to its last report it is known; from there it is forecast, until its orders take over. */
function paintKnowledge(surface, { x }, { train, lines }, { width, opacity }) {
  const reported = train.reported_until === null ? -Infinity : x(train.reported_until);
  const ordered = Math.max(train.ordered_from === null ? Infinity : x(train.ordered_from), reported);
  const part = (left, right) => (left < right ? lines.map((points) => between(points, left, right)) : []);
  const known = part(-Infinity, reported);
  surface.lines(known, "reported", width, { opacity });
  surface.lines(part(reported, ordered), train.role, width, { opacity, dash: [2, 2.5] });
  surface.lines(part(ordered, Infinity), train.role, width, { opacity });
  const last = known.findLast((points) => points.length)?.at(-1);
  if (last && Math.abs(last[0] - reported) < 0.5)
    surface.ring(...last, width + 0.5, "reported", 1, "reported");
}

function paintTrain(surface, view, it, pen) {
  const { train, lines, planned, affected } = it;
  if (planned.length) surface.lines(planned, train.role, 1, { dash: [7, 4], opacity: pen.planned });
  if (affected || train.reported_until !== null) paintKnowledge(surface, view, it, pen);
  else surface.lines(lines, train.role, pen.width, { opacity: pen.opacity });
  if (!pen.rings) return;
  // A ring says that the train does not start or end here, but takes another line.
  train.pieces.forEach((piece, index) => {
    if (piece.joins && lines[index].length) surface.ring(...lines[index][0], 2.4, train.role, 1);
    if (piece.leaves && lines[index].length) surface.ring(...lines[index].at(-1), 2.4, train.role, 1);
  });
}

function paintSelection(surface, { selection, x, y }) {
  if (!selection?.mark) return;
  const ends = selection.mark.map(([time, km]) => [x(time), y(km)]);
  for (const end of ends) surface.ring(...end, 4.5, "accent", 2.5);
}

function labelTrain(surface, labels, { train, lines, holds }) {
  surface.font(10.5, train.interrupted || train.trapped);
  const text = surface.fitted(train.id, 120);
  const width = surface.measure(text);
  // On its longest hold, since beside it the name could be taken for that of the next station's train.
  const stays = holds.filter(
    ([from, to], index) => train.holds[index].code === "hold" && to[0] - from[0] > width + 8,
  );
  for (const points of [...d3.sort(stays, ([from, to]) => from[0] - to[0]), ...lines]) {
    const place = labels.along(points, width, 10, stays.includes(points) ? 0 : train.trapped ? 11 : 7.5);
    if (place) return surface.label(text, place, `${train.role}-text`);
  }
}
