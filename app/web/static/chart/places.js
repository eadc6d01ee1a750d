// Where on the graph an order, a warning or any other notice is.
import { seconds } from "../time.js";

// So many locations fit on a laptop's screen with all their names.
const MOST_ROWS = 24;
const FEWEST_ROWS = 16;

/** Whether the notice's train is running up the graph when the notice starts. */
function runsUpward(scene, { trains = [], start }) {
  const piece = scene.byId.get(trains[0])?.pieces.findLast((it) => it.start <= seconds(start));
  const at = piece ? Math.min(d3.bisectRight(piece.times, seconds(start)), piece.times.length - 1) : 0;
  return at > 0 && piece.kms[at] < piece.kms[at - 1];
}

/** The distances at which a train enters and leaves a place, or null if the place is not on this line. */
function ends({ line, rows }, { location, segment }, upward) {
  const row = segment ? line.segments.indexOf(segment) : line.locations.indexOf(location);
  if (row < 0) return null;
  const kms = [rows[row].km, rows[segment ? row + 1 : row].km];
  return upward ? kms.reverse() : kms;
}

/** The distances of a notice's start and, if that is on this line too, its end. */
export function kmsOf(scene, notice) {
  const upward = runsUpward(scene, notice);
  const lastPlace = notice.route?.length
    ? { location: notice.route.at(-1) }
    : (notice.tracks?.at(-1) ?? notice);
  const [first, last] = [notice, lastPlace].map((place) => ends(scene, place, upward));
  return first && (last ? [first[0], last[1]] : [first[0]]);
}

/** The query for a line that has the notice's place, and if possible the yard too. */
export function lineWith({ lines, line, hub }, { location, segment }) {
  const found = lines.filter((it) => it.locations.includes(location) || it.segments.includes(segment));
  return { line: (found.find((it) => it.locations.includes(hub)) ?? found[0] ?? line).line };
}

const hubRow = ({ rows, hub }) => rows.findIndex((row) => row.location === hub);

/** The distances of the rows from `first` to `last`, with more on either side if they are few. */
function stretch({ rows }, first, last) {
  const spare = Math.max(2, Math.ceil((FEWEST_ROWS - (last - first)) / 2));
  const top = Math.max(0, Math.min(first - spare, rows.length - 1 - FEWEST_ROWS));
  const bottom = Math.min(rows.length - 1, Math.max(last + spare, FEWEST_ROWS));
  return [rows[top].km, rows[bottom].km || 1];
}

/** The hours and distances to open on: the yard and the holds near it, few enough rows to read each. */
export function approachOf(scene) {
  const { rows, now, start, end } = scene;
  const hub = hubRow(scene);
  const times = [now === null ? start : Math.max(start, now - Math.max(3600, (end - now) / 4)), end];
  if (hub < 0 || rows.length <= MOST_ROWS) return [times, [0, Infinity]];
  const held = scene.trains.flatMap((train) => train.holds.map((hold) => hold.start_row));
  let [first, last] = [hub, hub];
  for (const row of d3.sort(held, (it) => Math.abs(it - hub))) {
    if (Math.max(last, row) - Math.min(first, row) > MOST_ROWS) break;
    [first, last] = [Math.min(first, row), Math.max(last, row)];
  }
  return [times, stretch(scene, first, last)];
}

/** The distances at which to show a place: with the yard, if that is near. */
export function around(scene, km) {
  if (scene.rows.length <= MOST_ROWS) return [0, scene.rows.at(-1).km];
  const row = d3.leastIndex(scene.rows, (it) => Math.abs(it.km - km));
  const hub = hubRow(scene);
  const other = hub >= 0 && Math.abs(hub - row) <= MOST_ROWS ? hub : row;
  return stretch(scene, Math.min(row, other), Math.max(row, other));
}
