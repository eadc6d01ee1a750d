// The part of the graph that is in view. Time and distance zoom apart, so each has a scale of its own.

const SHORTEST_S = 300;
// With this much in view, a wait of a few minutes can be seen.
const READABLE_S = 4 * 3600;
// Pixels above the first location and below the last, for a band or a label there.
const MARGINS = [22, 28];

function within([low, high], [first, last]) {
  const length = Math.min(high - low, last - first);
  const start = Math.min(Math.max(low, first), last - length);
  return [start, start + length];
}

export class Viewport {
  x = d3.scaleLinear();
  y = d3.scaleLinear();

  frame(scene, plot) {
    [this.scene, this.depth] = [scene, scene.rows.at(-1).km || 1];
    this.x.range([plot.left, plot.right]);
    this.y.range([plot.top + MARGINS[0], plot.bottom - MARGINS[1]]);
  }

  show(times, kms = this.y.domain()) {
    this.x.domain(within(times, this.scene.limits));
    this.y.domain(within(kms, [0, this.depth]));
  }

  fit() {
    this.show([this.scene.start, this.scene.end], [0, this.depth]);
  }

  pan(dx, dy) {
    const moved = d3.zoomIdentity.translate(dx, dy);
    this.show(moved.rescaleX(this.x).domain(), moved.rescaleY(this.y).domain());
  }

  zoom(axis, factor, about = d3.mean(this[axis].range())) {
    const [low, high] = this[axis].domain();
    const allowed = Math.min(factor, (high - low) / (axis === "x" ? SHORTEST_S : this.depth / 40));
    const zoomed = d3.zoomIdentity.translate(about, about).scale(allowed).translate(-about, -about);
    if (axis === "x") this.show(zoomed.rescaleX(this.x).domain());
    else this.show(this.x.domain(), zoomed.rescaleY(this.y).domain());
  }

  /**
   * Move no more than it takes to make a period, and a distance, readable. Either may be left out.
   * `kms` is the stretch to show if the distance is out of view, or the scale is too small.
   */
  reveal(period, km, kms) {
    const [first, last] = this.x.domain();
    if (period) {
      const [start, end] = period;
      const longest = Math.max(READABLE_S, 12 * (end - start));
      const half = Math.max(Math.min(last - first, longest), 1.3 * (end - start)) / 2;
      if (start < first || end > last || last - first > longest)
        this.show([(start + end) / 2 - half, (start + end) / 2 + half]);
    }
    const [top, bottom] = this.y.domain();
    if (kms && (km < top || km > bottom || bottom - top > 2 * (kms[1] - kms[0])))
      this.show(this.x.domain(), kms);
  }
}
