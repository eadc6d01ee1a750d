// Where on the graph an order, a warning or any other notice is.
import { seconds } from "../time.js";

/** Whether the notice's train is running up the graph when the notice starts. */
function runsUpward(scene, { trains, start }) {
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

/** The query for a line that has the notice's place, or else for its train's own route. */
export function lineWith({ lines, line }, { location, segment, trains = [] }) {
  const found = lines.find((it) => it.locations.includes(location) || it.segments.includes(segment));
  return !found && trains.length ? { train: trains[0] } : { line: (found ?? line).line };
}
