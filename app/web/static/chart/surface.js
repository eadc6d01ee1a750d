// A canvas that is sharp at any pixel density, in the colours of the page's theme.

const COLOURS = [
  "surface",
  "raised",
  "ink",
  "muted",
  "border",
  "rule",
  "accent",
  "passenger",
  "passenger-text",
  "freight",
  "freight-text",
  "interrupted",
  "interrupted-text",
  "hold",
  "reported",
  "trapped",
  "band",
];
let palette = null;

export function forgetColours() {
  palette = null;
}

/** A custom property holds both themes' values; only a real property resolves to one. */
function colours(canvas) {
  if (palette) return palette;
  palette = { family: getComputedStyle(canvas).fontFamily };
  for (const name of COLOURS) {
    canvas.style.color = `var(--${name})`;
    palette[name] = getComputedStyle(canvas).color;
  }
  return palette;
}

export class Surface {
  constructor(canvas) {
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.colours = colours(canvas);
    this.context = canvas.getContext("2d", { alpha: false });
    this.context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    Object.assign(this.context, { lineJoin: "bevel", textBaseline: "middle", globalAlpha: 1 });
    this.box(0, 0, this.width, this.height, "surface");
  }

  box(left, top, width, height, colour, opacity = 1) {
    Object.assign(this.context, { fillStyle: this.colours[colour], globalAlpha: opacity });
    this.context.fillRect(left, top, width, height);
    this.context.globalAlpha = 1;
  }

  /** One stroke for each line: a single path of them all is far slower to rasterise. */
  lines(lines, colour, width, { dash = [], opacity = 1 } = {}) {
    const { context } = this;
    Object.assign(context, { strokeStyle: this.colours[colour], lineWidth: width, globalAlpha: opacity });
    context.setLineDash(dash);
    for (const points of lines) {
      context.beginPath();
      for (const [x, y] of points) context.lineTo(x, y);
      context.stroke();
    }
    context.setLineDash([]);
    context.globalAlpha = 1;
  }

  ring(x, y, radius, colour, width, inside = "surface") {
    const { context } = this;
    Object.assign(context, {
      strokeStyle: this.colours[colour],
      fillStyle: this.colours[inside],
      lineWidth: width,
    });
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
  }

  font(size, bold = false) {
    const font = `${bold ? 600 : 400} ${size}px ${this.colours.family}`;
    if (font !== this.currentFont) this.context.font = this.currentFont = font;
  }

  measure = (text) => this.context.measureText(text).width;

  /** The text, cut to a width. */
  fitted(text, width) {
    let kept = text.slice(0, 60);
    while (kept.length > 1 && this.measure(kept === text ? kept : `${kept}…`) > width)
      kept = kept.slice(0, -1);
    return kept === text ? text : `${kept}…`;
  }

  text(text, x, y, colour, align = "center") {
    Object.assign(this.context, { fillStyle: this.colours[colour], textAlign: align });
    this.context.fillText(text, x, y);
  }

  /** Text at a place from `Labels`, on a patch of the ground so that lines do not run through it. */
  label(text, { x, y, angle, width, height }, colour) {
    this.context.save();
    this.context.translate(x, y);
    this.context.rotate(angle);
    this.box(-width / 2 - 1, -height / 2, width + 2, height, "surface", 0.88);
    this.text(text, 0, 0.5, colour);
    this.context.restore();
  }

  clipped({ left, top, right, bottom }, paint) {
    this.context.save();
    this.context.beginPath();
    this.context.rect(left, top, right - left, bottom - top);
    this.context.clip();
    paint();
    this.context.restore();
    this.currentFont = null;
  }
}
