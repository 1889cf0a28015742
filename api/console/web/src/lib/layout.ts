import type { Network } from "./network";
import type { Point } from "./types";

/** Where each segment is drawn, with y running down. */
export type Layout = { points: Point[]; lines: (Point[][] | undefined)[]; schematic: boolean };

const mercator = ([lon, lat]: Point): Point => [
  lon,
  (-Math.asinh(Math.tan((Math.max(Math.min(lat, 85), -85) * Math.PI) / 180)) * 180) / Math.PI,
];

export function bounds(points: Point[]) {
  const box = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
  for (const [x, y] of points) {
    [box.left, box.right] = [Math.min(box.left, x), Math.max(box.right, x)];
    [box.top, box.bottom] = [Math.min(box.top, y), Math.max(box.bottom, y)];
  }
  return box;
}

/** A map if most segments have coordinates, and otherwise a schematic of about this width over height. */
export function layOut(network: Network, aspect: number): Layout {
  const lines = network.places.map((place) => place.lines?.map((part) => part.map(mercator)));
  const points = network.places.map((place, n) => (place.position ? mercator(place.position) : lines[n]?.[0][lines[n][0].length >> 1]));
  const placed = points.filter((point) => point !== undefined);
  const sensorsPlaced = network.places.filter((place, n) => place.sensor && points[n]).length;
  if (placed.length * 2 <= points.length && sensorsPlaced * 2 <= network.sensors.length) {
    return { points: schematic(network, aspect), lines: [], schematic: true };
  }
  return { points: fillIn(network, points, placed), lines, schematic: false };
}

/** Puts a segment with no coordinates between its nearest neighbours that have some, or else in a row below the map. */
function fillIn(network: Network, points: (Point | undefined)[], placed: Point[]): Point[] {
  const box = bounds(placed);
  const step = Math.max(box.right - box.left, box.bottom - box.top, 0.01) / 16;
  let loose = 0;
  return points.map((point, n): Point => {
    if (point) return point;
    const [above, below] = [network.up, network.down].map((way) => network.nearest(n, way, (m) => !!points[m]).at(0));
    const hops = (m: number) => network.route(n, m).length - 1;
    if (above !== undefined && below !== undefined) {
      const [a, b, share] = [points[above]!, points[below]!, hops(above) / (hops(above) + hops(below))];
      return [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])];
    }
    const only = above ?? below;
    if (only !== undefined) return [points[only]![0] + ((only === above ? 1 : -1) * hops(only) * step) / 2, points[only]![1] + step / 2];
    const i = loose++;
    return [box.left + (i % 16) * step, box.bottom + step * (2 + (i >> 4))];
  });
}

function schematic(network: Network, aspect: number): Point[] {
  const points: Point[] = [];
  const shelf = Math.sqrt(network.places.length * aspect * 4);
  let [x, y, tallest] = [0, 0, 0];
  for (const basin of network.basins) {
    const chain = basin.every((n) => network.up[n].length < 2 && network.down[n].length < 2);
    const own = chain ? winding(basin.length, aspect) : tree(network, basin, aspect);
    const box = bounds(own);
    if (x > 0 && x + box.right - box.left > shelf) [x, y, tallest] = [0, y + tallest + 2, 0];
    basin.forEach((n, i) => (points[n] = [x + own[i][0] - box.left, y + own[i][1] - box.top]));
    [x, tallest] = [x + box.right - box.left + 2, Math.max(tallest, box.bottom - box.top)];
  }
  return points;
}

/** A chain runs to and fro, as a plough does. */
function winding(length: number, aspect: number): Point[] {
  const across = length <= 4 * aspect ? length : Math.max(Math.round(Math.sqrt(length * aspect)), 2);
  return Array.from({ length }, (_, i) => {
    const [row, column] = [Math.floor(i / across), i % across];
    return [row % 2 ? across - 1 - column : column, row];
  });
}

/** The main stem runs straight along the longer side, and each tributary takes the nearest free lane. */
function tree(network: Network, basin: number[], aspect: number): Point[] {
  const [depth, lane, taken] = [new Map<number, number>(), new Map<number, number>(), new Set<string>()];
  for (const n of basin.toReversed()) depth.set(n, Math.max(-1, ...network.down[n].map((m) => depth.get(m) ?? -1)) + 1);
  const courses = [...basin.filter((n) => !network.down[n].length), basin.at(-1)!].map((mouth) => [mouth, 0]);
  for (const [mouth, beside] of courses) {
    const course: number[] = [];
    for (let n: number | undefined = mouth; n !== undefined && !lane.has(n); n = network.up[n].find((m) => !lane.has(m))) {
      course.push(n);
      lane.set(n, beside);
    }
    if (!course.length) continue;
    const cells = (l: number) => course.flatMap((n) => [`${depth.get(n)} ${l}`, `${depth.get(n)! + 1} ${l}`]);
    let free = beside;
    for (let i = 1; cells(free).some((cell) => taken.has(cell)); i++) free = beside + (i % 2 ? -1 : 1) * Math.ceil(i / 2);
    for (const cell of cells(free)) taken.add(cell);
    for (const n of course) {
      lane.set(n, free);
      for (const m of network.up[n]) if (!lane.has(m)) courses.push([m, free]);
    }
  }
  const spread = Math.max(1, Math.max(...depth.values()) / 10);
  return basin.map((n) => (aspect >= 1 ? [-depth.get(n)!, spread * lane.get(n)!] : [spread * lane.get(n)!, -depth.get(n)!]));
}

/** The course between two neighbours, along their own lines where they have any. */
export function between(network: Network, { points, lines }: Layout, a: number, b: number): Point[] {
  if (!network.down[a].includes(b))
    return network.down[b].includes(a) ? between(network, { points, lines, schematic: false }, b, a).reverse() : [];
  const split = (n: number) => {
    const line = lines[n]?.flat() ?? [];
    const distances = line.map(([x, y]) => Math.hypot(x - points[n][0], y - points[n][1]));
    const at = distances.reduce((best, d, i) => (d < distances[best] ? i : best), 0);
    return [line.slice(0, Math.max(at, 1)), line.slice(Math.min(at + 1, line.length - 1))];
  };
  return [points[a], ...split(a)[1], ...split(b)[0], points[b]];
}
