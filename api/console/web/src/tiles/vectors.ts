// A quiet style for vector tiles. It knows the layers of Protomaps, OpenMapTiles and Shortbread by name.
import { VectorTile, type VectorTileFeature } from "@mapbox/vector-tile";
import { PbfReader } from "pbf";
import { TILE } from "./grid";

type Style = { layers: RegExp; fill?: string; stroke?: string; width?: number };

/** From the bottom up. The dark theme inverts them, as it does images. */
const styles: Style[] = [
  { layers: /^earth$/, fill: "#f3f2ee" },
  { layers: /^(landcover|landuse|land|natural|park)$/, fill: "#e6eadf" },
  { layers: /^(water|ocean|water_polygons|waterway|water_lines|physical_line)$/, fill: "#c3d7e8", stroke: "#b3cce2", width: 1 },
  { layers: /^buildings?$/, fill: "#dedcd6" },
  { layers: /^(roads|transportation|streets)$/, stroke: "#cfcbc2", width: 0.9 },
  { layers: /^boundar(y|ies)$/, stroke: "#b5aebf", width: 0.8 },
];
const unknown: Style = { layers: /./, fill: "#88888822", stroke: "#bbbbbb", width: 0.8 };
const placeLayers = /^(places?|place_labels)$/;
const [POINT, LINE, POLYGON] = [1, 2, 3];

/** The part of a tile that is wanted, where it is cut into so many parts each way. */
type Part = { parts: number; column: number; row: number };

export function paintVectors(context: CanvasRenderingContext2D, data: ArrayBuffer, zoom: number, { parts, column, row }: Part) {
  const layers = Object.values(new VectorTile(new PbfReader(new Uint8Array(data))).layers);
  const featuresOf = (names: RegExp) =>
    layers.filter((layer) => names.test(layer.name)).flatMap((layer) => Array.from({ length: layer.length }, (_, i) => layer.feature(i)));
  const linesOf = (f: VectorTileFeature) =>
    f
      .loadGeometry()
      .map((line) => line.map(({ x, y }) => [((x * parts) / f.extent - column) * TILE, ((y * parts) / f.extent - row) * TILE]));
  context.scale(context.canvas.width / TILE, context.canvas.height / TILE);
  context.lineJoin = "round";

  const known = layers.some((layer) => styles.some((style) => style.layers.test(layer.name)));
  for (const { layers: names, fill = "transparent", stroke = "transparent", width = 1 } of known ? styles : [unknown]) {
    [context.fillStyle, context.strokeStyle, context.lineWidth] = [fill, stroke, width];
    for (const feature of featuresOf(names)) {
      context.beginPath();
      for (const line of linesOf(feature)) line.forEach(([x, y], i) => (i ? context.lineTo(x, y) : context.moveTo(x, y)));
      if (feature.type === POLYGON) context.fill();
      if (feature.type === LINE) context.stroke();
    }
  }

  // A name is written only where it fits whole in the tile, clear of the others.
  const taken: number[][] = [];
  [context.font, context.fillStyle, context.textAlign] = ["italic 10px Inter, sans-serif", "#666", "center"];
  for (const feature of featuresOf(placeLayers)) {
    const { name, min_zoom: from = 0 } = feature.properties;
    if (feature.type !== POINT || !name || +from > zoom) continue;
    const [x, y] = linesOf(feature)[0][0];
    const half = context.measureText(String(name)).width / 2;
    const fits = x > half && x < TILE - half && y > 10 && y < TILE - 3;
    if (!fits || taken.some(([ox, oy, other]) => Math.abs(ox - x) < half + other + 30 && Math.abs(oy - y) < 40)) continue;
    taken.push([x, y, half]);
    context.fillText(String(name), x, y);
  }
}
