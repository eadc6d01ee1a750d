// The graph's frame: times across the top, and locations down the side.

export const ticksOf = (zone, x) => zone.ticks(...x.domain(), (x.range()[1] - x.range()[0]) / 62);

export function paintTimeGrid(surface, ticks, x, { top, bottom }) {
  for (const tick of ticks)
    surface.box(Math.round(x(tick.time)), top, 1, bottom - top, tick.midnight ? "border" : "rule");
}

export function paintTimeAxis(surface, { zone, x, plot }) {
  const ticks = ticksOf(zone, x);
  paintTimeGrid(surface, ticks, x, plot);
  surface.font(11.5);
  let room = Infinity;
  for (const tick of ticks.toReversed()) {
    const at = Math.min(x(tick.time), surface.width - 18);
    surface.text(tick.label, at, plot.top - 9, "muted");
    if (tick.note && room - at > 76)
      surface.text(tick.note, Math.min((room = at), surface.width - 38), plot.top - 24, "ink");
  }
  surface.box(plot.left, plot.top, plot.right - plot.left, 1, "border");
}

/** Where names would overlap, those at which something happens are kept. Returns the rows that are named. */
export function paintLocationAxis(surface, { scene, y, plot, station, selection, bands }) {
  const { rows } = scene;
  const closed = new Set(bands.map((band) => band.start_row));
  const held = new Set(scene.trains.flatMap((train) => train.holds.map((hold) => hold.start_row)));
  const importance = (row, index) =>
    64 * (row.location === selection?.location) +
    32 * (row.location === station) +
    16 * closed.has(index) +
    8 * held.has(index) +
    4 * (index === 0 || index === rows.length - 1) +
    2 * (row.kind === "yard") +
    (row.sidings > 0);
  const shown = rows
    .map((row, index) => ({ row, at: Math.round(y(row.km)), importance: importance(row, index) }))
    .filter(({ at }) => at > plot.top + 4 && at < plot.bottom - 4);
  const named = [];
  for (const entry of d3.sort(shown, (it) => -it.importance)) {
    if (named.every((other) => Math.abs(other.at - entry.at) >= 13)) named.push(entry);
  }
  for (const entry of shown) {
    const { row, at } = entry;
    const chosen = row.location === station;
    const isNamed = named.includes(entry);
    surface.box(
      plot.left,
      at,
      plot.right - plot.left,
      1,
      chosen ? "accent" : "rule",
      isNamed && !chosen ? 1 : 0.45,
    );
    if (row.sidings) surface.box(plot.left - 10, at - 1, 6, 3, "muted");
    if (!isNamed) continue;
    surface.font(11.5, row.kind === "yard" || chosen);
    surface.text(
      surface.fitted(row.name, plot.left - 22),
      plot.left - 15,
      at + 1,
      chosen ? "accent" : "ink",
      "right",
    );
  }
  surface.box(plot.left, plot.top, 1, plot.bottom - plot.top, "border");
  return named;
}
