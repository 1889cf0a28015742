// The web's usual tiles. A layout's points are in degrees of the same projection, from -180 to 180 each way.
import { clamp } from "../lib/time";
import type { Point } from "../lib/types";

/** A tile's side in pixels, at its own zoom. */
export const TILE = 256;
const MOST_TILES = 300;

export type Tile = { z: number; x: number; y: number };
export type PlacedTile = Tile & { key: string; style: Record<string, string> };
export type Viewport = { project(p: Point): Point; width: number; height: number };

/** The tiles that cover a view, or none if it is too far out for the levels that there are. */
export function tilesOf({ project, width, height }: Viewport, minZoom: number, maxZoom: number): PlacedTile[] {
  const [left, top] = project([-180, -180]);
  const world = project([180, 180])[0] - left;
  const z = clamp(Math.round(Math.log2(world / TILE)), minZoom, maxZoom);
  const side = world / 2 ** z;
  const covering = (origin: number, length: number) => {
    const [first, last] = [Math.max(Math.floor(-origin / side), 0), Math.min(Math.floor((length - origin) / side), 2 ** z - 1)];
    return Array.from({ length: Math.min(last - first, MOST_TILES) + 1 }, (_, i) => first + i);
  };
  const [columns, rows] = [covering(left, width), covering(top, height)];
  if (columns.length * rows.length > MOST_TILES) return [];
  // Edges fall on whole pixels, so that no seam shows.
  const extent = (origin: number, i: number) => {
    const start = Math.round(origin + i * side);
    return [`${start}px`, `${Math.round(origin + (i + 1) * side) - start}px`];
  };
  return rows.flatMap((y) =>
    columns.map((x) => {
      const [across, down] = [extent(left, x), extent(top, y)];
      return { z, x, y, key: `${z}/${x}/${y}`, style: { left: across[0], width: across[1], top: down[0], height: down[1] } };
    }),
  );
}

export function tileUrl(template: string, { z, x, y }: Tile): string {
  const values: Record<string, number> = { z, x, y, "-y": 2 ** z - 1 - y };
  return template.replace(/\{([zx]|-?y)\}/g, (_, name) => String(values[name]));
}
