// What is inside the graph's frame: the past, closures, trains, holds and their labels.
import { Labels } from "./labels.js";
import { projected, spanEnds } from "./scene.js";

const WIDTHS = { passenger: 1, freight: 1.3, interrupted: 2.3 };
// Beyond this many trains in view, only those that the job affects are named, and the rest are thin.
const CROWD = 160;

export function paintTrains(surface, view) {
  const { scene, x, y, selection, hovered } = view;
  const [start, end] = x.domain();
  const shown = scene.trains
    .filter((train) => train.end >= start && train.start <= end)
    .map((train) => ({
      train,
      lines: train.pieces.map((piece) => projected(piece, x, y)),
      planned: train.planned.map((piece) => projected(piece, x, y)),
      holds: train.holds.map((hold) => spanEnds(hold, scene.rows, x, y)),
    }));
  const picked = new Set([...(selection?.trains ?? []), hovered]);
  const inFront = ({ train }) => picked.has(train.id);
  const crowded = shown.length > CROWD;
  // In a long closure the trains that it does not touch would bury those that it does.
  const quiet = scene.now !== null && shown.length > CROWD / 2 ? 0.45 : 0.9;
  const dimmed = selection?.trains.length ? 0.35 : 1;
  paintPast(surface, view);
  for (const band of view.bands) paintBand(surface, view, band);
  surface.lines(
    shown.flatMap((it) => (it.train.trapped ? it.lines : [])),
    "trapped",
    11,
  );
  surface.lines(
    shown.flatMap((it) => (inFront(it) ? [] : it.holds)),
    "hold",
    8,
    { opacity: dimmed },
  );
  for (const it of shown.toReversed()) {
    const affected = it.train.rank > 1;
    if (!inFront(it))
      paintTrain(
        surface,
        it,
        affected ? dimmed : Math.min(quiet, dimmed + 0.1),
        crowded && !affected ? -1 : 0,
      );
  }
  for (const it of shown.filter(inFront)) {
    surface.lines(it.holds, "hold", 9);
    paintTrain(surface, it, 1, 1);
  }
  paintSelection(surface, view);
  const labels = new Labels(view.plot);
  for (const band of view.bands) labelBand(surface, view, labels, band);
  for (const it of [...shown.filter(inFront), ...shown.filter((other) => !inFront(other))]) {
    if (inFront(it) || it.train.rank > 1 || (!crowded && quiet > 0.5)) labelTrain(surface, labels, it);
  }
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

function paintTrain(surface, { train, lines, planned }, opacity, emphasis) {
  const width = emphasis < 0 ? 0.8 : WIDTHS[train.role] + emphasis;
  if (planned.length)
    surface.lines(planned, train.role, 1, { dash: [4, 3], opacity: opacity * (emphasis > 0 ? 1 : 0.7) });
  surface.lines(lines, train.role, width, { opacity });
  if (emphasis < 0 || opacity < 0.5) return;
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
  const stays = holds.filter((_, index) => train.holds[index].code === "hold");
  for (const points of [...stays, ...lines]) {
    const place = labels.along(points, width, 10, stays.includes(points) || train.trapped ? 5.5 : 2.5);
    if (place) return surface.label(text, place, `${train.role}-text`);
  }
}
