// Places labels so that none covers another. A label that finds no room is left out.

const CELL = 4;
const SHARES = [0.3, 0.5, 0.7, 0.15, 0.85, 0.4, 0.6, 0.06, 0.94];

function pointAt(points, lengths, distance) {
  const reach = Math.min(Math.max(distance, 0), lengths.at(-1));
  const index = Math.min(d3.bisectRight(lengths, reach), points.length - 1);
  const share = (reach - lengths[index - 1]) / (lengths[index] - lengths[index - 1] || 1);
  return d3.interpolateArray(points[index - 1], points[index])(share);
}

export class Labels {
  constructor(plot) {
    this.plot = plot;
    this.columns = Math.ceil(plot.right / CELL) + 1;
    this.taken = new Uint8Array(this.columns * (Math.ceil(plot.bottom / CELL) + 1));
  }

  /** Take the rectangle about (x, y), if it is inside the plot and free. */
  claim({ x, y, angle, width, height }) {
    const [cos, sin, cells, plot] = [Math.cos(angle), Math.sin(angle), [], this.plot];
    for (let along = -width / 2 - 3; along <= width / 2 + 3; along += 2) {
      for (let across = -height / 2; across <= height / 2; across += 2) {
        const [px, py] = [x + along * cos - across * sin, y + along * sin + across * cos];
        const cell = this.#cell(px, py);
        if (px < plot.left || px > plot.right || py < plot.top || py > plot.bottom || this.taken[cell])
          return false;
        cells.push(cell);
      }
    }
    for (const cell of cells) this.taken[cell] = 1;
    return true;
  }

  keepOff(points) {
    const { left, right, top, bottom } = this.plot;
    for (const [from, to] of d3.pairs(points)) {
      const steps = Math.min(Math.ceil(Math.hypot(to[0] - from[0], to[1] - from[1]) / CELL), 5000);
      for (let step = 0; step < steps; step++) {
        const [x, y] = [0, 1].map((axis) => from[axis] + ((to[axis] - from[axis]) * step) / steps);
        if (x >= left && x <= right && y >= top && y <= bottom) this.taken[this.#cell(x, y)] = 1;
      }
    }
  }

  #cell(x, y) {
    return Math.floor(y / CELL) * this.columns + Math.floor(x / CELL);
  }

  /** A place on a path, or `away` pixels above. Shares are of the path, so labels travel with it in a pan. */
  along(points, width, height, away) {
    if (points.length < 2) return null;
    const lengths = d3.cumsum(points, ([x, y], index) =>
      index ? Math.hypot(x - points[index - 1][0], y - points[index - 1][1]) : 0,
    );
    const total = lengths.at(-1);
    if (total < width / 2) return null;
    const entering = (this.plot.left + width - points[0][0]) / total;
    for (const share of entering > 0 && entering < 1 ? [...SHARES, entering] : SHARES) {
      const [[x0, y0], [x1, y1]] = [-1, 1].map((side) =>
        pointAt(points, lengths, share * total + (side * width) / 2),
      );
      // Text on a bend would lie across its own line.
      if (Math.hypot(x1 - x0, y1 - y0) < 0.9 * Math.min(width, total / 2)) continue;
      const angle = Math.atan2(y1 - y0, x1 - x0);
      const place = {
        x: (x0 + x1) / 2 + away * Math.sin(angle),
        y: (y0 + y1) / 2 - away * Math.cos(angle),
        angle,
        width,
        height,
      };
      if (this.claim(place)) return place;
    }
    return null;
  }
}
