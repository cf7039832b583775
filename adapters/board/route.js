// A day's route, plotted from coordinates. No map is loaded.

import { svg } from "./dom.js";

const [WIDTH, HEIGHT, MARGIN, KM_PER_DEGREE] = [460, 300, 34, 111.2];

export function routePlot(round) {
  const stops = round.visits.map((visit, at) => ({ ...visit, label: at + 1 })).filter((stop) => stop.coordinates);
  if (!stops.length) return null;
  const base = round.coordinates && { coordinates: round.coordinates, label: "⌂" };
  const path = [base, ...stops, base].filter(Boolean);
  const squeeze = Math.cos((stops[0].coordinates[0] * Math.PI) / 180);
  const km = path.map(({ coordinates: [north, east] }) => [east * squeeze * KM_PER_DEGREE, -north * KM_PER_DEGREE]);
  const [xs, ys] = [0, 1].map((axis) => km.map((point) => point[axis]));
  const extent = (values) => Math.max(Math.max(...values) - Math.min(...values), 0.5);
  const zoom = Math.min((WIDTH - 2 * MARGIN) / extent(xs), (HEIGHT - 2 * MARGIN) / extent(ys));
  const middle = (values) => (Math.max(...values) + Math.min(...values)) / 2;
  const points = km.map(([x, y]) => [WIDTH / 2 + (x - middle(xs)) * zoom, HEIGHT / 2 + (y - middle(ys)) * zoom]);
  const ruler = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50].findLast((length) => length * zoom < WIDTH / 3) ?? 100;
  const markers = Map.groupBy(points.slice(0, base ? -1 : undefined).map((point, at) => [point, path[at]]), ([point]) => String(point));
  return svg("svg", { class: "route", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "The day's route, numbered as in the list. North is up." },
    svg("polyline", { points: points.join(" ") }),
    [...markers.values()].map((here) => {
      const [[[x, y], stop]] = here;
      return svg("g", { class: stop === base && "base" },
        svg("circle", { cx: x, cy: y, r: 10 + 3 * here.length }),
        svg("text", { x, y: y + 4 }, here.map(([, { label }]) => label).join(",")));
    }),
    svg("path", { class: "ruler", d: `M12 ${HEIGHT - 14}v4h${ruler * zoom}v-4` }),
    svg("text", { class: "scale", x: 18 + ruler * zoom, y: HEIGHT - 9 }, `${ruler} km`));
}
