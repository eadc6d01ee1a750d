// What the graph shows, in seconds and kilometres: the timetable's trains, with a job's laid over them.

const RANK = { passenger: 0, freight: 1, interrupted: 3 };

/**
 * For each point, by how many seconds the line would be wrong without it (Douglas and Peucker's order).
 * Zoomed out, most points are worth less than a pixel, and leaving them out keeps panning smooth.
 */
function significance({ times, kms }) {
  const worth = new Float32Array(times.length).fill(Infinity);
  const spans = [[0, times.length - 1, Infinity]];
  while (spans.length) {
    const [first, last, limit] = spans.pop();
    const pace = (times[last] - times[first]) / (kms[last] - kms[first]);
    let [worst, at] = [-1, 0];
    for (let point = first + 1; point < last; point++) {
      const error = Math.abs(times[first] + (kms[point] - kms[first]) * pace - times[point]);
      if (!(error <= worst)) [worst, at] = [Number.isNaN(error) ? Infinity : error, point];
    }
    if (!at) continue;
    worth[at] = Math.min(worst, limit);
    spans.push([first, at, worth[at]], [at, last, worth[at]]);
  }
  return worth;
}

function shaped(piece, rows) {
  const shape = {
    ...piece,
    kms: piece.rows.map((row) => rows[row].km),
    start: piece.times[0],
    end: piece.times.at(-1),
  };
  return Object.assign(shape, { worth: significance(shape) });
}

export function shapedTrains({ trains, rows }) {
  return trains.map((train) => {
    const role = train.interrupted ? "interrupted" : train.kind;
    const [pieces, planned] = [train.pieces, train.planned].map((all) =>
      all.map((piece) => shaped(piece, rows)),
    );
    const spans = [...pieces, ...planned, ...train.holds];
    return {
      ...train,
      role,
      pieces,
      planned,
      rank: RANK[role] + Boolean(planned.length) + 4 * train.trapped,
      start: Math.min(...spans.map((span) => span.start)),
      end: Math.max(...spans.map((span) => span.end)),
    };
  });
}

/** `diagram` gives the frame and the trains that a job affects; `background` has every train as planned. */
export function sceneOf(diagram, background, cancelled = []) {
  const trains = new Map([...background.trains, ...shapedTrains(diagram)].map((train) => [train.id, train]));
  for (const id of cancelled) trains.delete(id);
  return {
    ...diagram,
    limits: [Math.min(background.start, diagram.start), Math.max(background.end, diagram.end)],
    byId: trains,
    trains: [...trains.values()].sort((one, other) => other.rank - one.rank),
  };
}

/** The piece in pixels: its part within the axis, without the points that would not show. */
export function projected(piece, x, y) {
  const [start, end] = x.domain();
  const [left, right] = x.range();
  const perSecond = (right - left) / (end - start);
  const top = y(0);
  const perKm = y(1) - top;
  const points = [];
  if (piece.end < start || piece.start > end) return points;
  for (let index = 0; index < piece.times.length; index++) {
    if (piece.worth[index] * perSecond < 0.6) continue;
    const time = piece.times[index];
    if (time < start) points.length = 0;
    points.push([left + (time - start) * perSecond, top + piece.kms[index] * perKm]);
    if (time > end) break;
  }
  return points;
}

export const spanEnds = (span, rows, x, y) => [
  [x(span.start), y(rows[span.start_row].km)],
  [x(span.end), y(rows[span.end_row].km)],
];

function distance([px, py], [x0, y0], [x1, y1]) {
  const along = ((px - x0) * (x1 - x0) + (py - y0) * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2 || 1);
  const share = Math.min(Math.max(along, 0), 1);
  return Math.hypot(px - x0 - share * (x1 - x0), py - y0 - share * (y1 - y0));
}

/** The train under the pointer. Of two as near, the one that matters more. */
export function trainAt(scene, pointer, x, y, reach = 7) {
  const [early, late] = [x.invert(pointer[0] - reach), x.invert(pointer[0] + reach)];
  let [nearest, least] = [null, reach];
  for (const train of scene.trains) {
    if (train.end < early || train.start > late) continue;
    const lines = [
      ...train.pieces.map((piece) => projected(piece, x, y)),
      ...train.holds.map((hold) => spanEnds(hold, scene.rows, x, y)),
    ];
    for (const points of lines) {
      for (let index = 1; index < points.length; index++) {
        const apart = distance(pointer, points[index - 1], points[index]) - train.rank / 2;
        if (apart < least) [nearest, least] = [train, apart];
      }
    }
  }
  return nearest;
}

/** The train's call nearest to a point: its row, its times, and how late it is there. */
export function callAt(train, pointer, x, y) {
  const points = train.pieces.flatMap((piece) => piece.times.map((_, index) => ({ piece, index })));
  const nearest = d3.least(points, ({ piece, index }) => {
    const here = [x(piece.times[index]), y(piece.kms[index])];
    const stays = piece.rows[index + 1] === piece.rows[index];
    return distance(pointer, here, stays ? [x(piece.times[index + 1]), here[1]] : here) + (stays ? 0 : 0.01);
  });
  if (!nearest) return null;
  const { piece, index } = nearest;
  const row = piece.rows[index];
  const last = piece.rows[index + 1] === row ? index + 1 : index;
  return {
    row,
    arrival: piece.times[index],
    departure: piece.times[last],
    delay: piece.delays_s.length ? piece.delays_s[last] : 0,
    starts: index === 0 && !piece.joins,
    ends: last === piece.times.length - 1 && !piece.leaves,
  };
}
