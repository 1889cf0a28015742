// Tiles from the monitor's PMTiles file. This is fetched only where there is one.
import { PMTiles, TileType } from "pmtiles";
import type { Tile } from "./grid";
import { paintVectors } from "./vectors";

export type Archive = {
  minZoom: number;
  maxZoom: number;
  paint(canvas: HTMLCanvasElement, tile: Tile, signal: AbortSignal): Promise<void>;
};

export async function openArchive(): Promise<Archive> {
  const file = new PMTiles("/api/v1/views/background");
  const header = await file.getHeader();
  const vector = header.tileType === TileType.Mvt;
  return {
    minZoom: header.minZoom,
    // Vectors stay sharp beyond their deepest level.
    maxZoom: header.maxZoom + (vector ? 6 : 0),
    async paint(canvas, { z, x, y }, signal) {
      const beyond = Math.max(z - header.maxZoom, 0);
      const found = await file.getZxy(z - beyond, x >> beyond, y >> beyond, signal);
      if (!found) return;
      const context = canvas.getContext("2d")!;
      const parts = 2 ** beyond;
      if (vector) paintVectors(context, found.data, z, { parts, column: x % parts, row: y % parts });
      else context.drawImage(await createImageBitmap(new Blob([found.data])), 0, 0, canvas.width, canvas.height);
    },
  };
}
