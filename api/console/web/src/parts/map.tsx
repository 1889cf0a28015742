import { useMemo, useState } from "preact/hooks";
import { between, bounds, layOut } from "../lib/layout";
import { useGestures, useSize } from "../lib/surface";
import { clamp, holds, near } from "../lib/time";
import type { Frame, Legend, Point, Trace } from "../lib/types";
import { ahead, count, quantity, reached, toneOf, useWorld } from "../lib/world";
import { BackgroundMap } from "../tiles/background";
import { Badge, Category, DoubtMark, IconButton, mark, Tip } from "./common";
import { Arrows, Courses, draw, Labels, routesOf, visible, type Scene } from "./map-layers";

type Props = {
  legend: Legend;
  at: number;
  frame?: Frame;
  incidents?: Trace[];
  /** Why each sensor that is in doubt is so. */
  doubts?: Map<string, string>;
  /** The segments to fill the frame with, by default all. */
  within?: number[];
  /** A course to stand out. With it the map is a small locator that stays still. */
  branch?: number[];
  onPick(id: string): void;
};

export function NetworkMap({ legend, at, frame, incidents = [], doubts, within, branch, onPick }: Props) {
  const { network } = useWorld();
  const { ref, width, height } = useSize();
  const aspect = width > 1.2 * height ? 1.8 : 0.8;
  const layout = useMemo(() => layOut(network, aspect), [network, aspect]);
  const box = useMemo(
    () => bounds((within ?? network.order).flatMap((n) => [layout.points[n], ...(layout.lines[n]?.flat() ?? [])])),
    [layout, within],
  );
  const [moved, setMoved] = useState({ box, zoom: 1, x: 0, y: 0 });
  const home = { box, zoom: 1, x: 0, y: 0 };
  const current = (c: typeof moved) => (c.box.left === box.left && c.box.top === box.top ? c : home);
  const camera = current(moved);
  const zoom = (factor: number, x: number, y: number) =>
    setMoved((last) => {
      const c = current(last);
      const by = clamp(c.zoom * factor, 0.05, 5000) / c.zoom;
      return { box, zoom: c.zoom * by, x: (x - width / 2) * (1 - by) + c.x * by, y: (y - height / 2) * (1 - by) + c.y * by };
    });
  const pan = (dx: number, dy: number) => setMoved((last) => ({ ...current(last), x: current(last).x + dx, y: current(last).y + dy }));
  useGestures(ref, branch ? undefined : { fills: true, zoom, pan });

  const [padX, padY] = branch ? [18, 18] : width < 640 ? [40, 56] : [96, 64];
  const fitted = Math.min(
    (width - 2 * padX) / (box.right - box.left),
    (height - 2 * padY) / (box.bottom - box.top),
    layout.schematic ? 170 : 1e5,
  );
  const scale = Math.max(fitted, 1e-3) * camera.zoom;
  const project = ([x, y]: Point): Point => [
    width / 2 + camera.x + (x - (box.left + box.right) / 2) * scale,
    height / 2 + camera.y + (y - (box.top + box.bottom) / 2) * scale,
  ];
  const scene: Scene = { network, layout, project, width, height, at };
  const categories = useMemo(() => {
    const entries = [frame?.silent ?? [], ...(frame?.categories ?? [])].flatMap((ids, i) => ids.map((id) => [id, i - 1] as const));
    return new Map(entries);
  }, [frame]);
  const readings = useMemo(() => new Map(Object.entries(frame?.readings ?? {})), [frame]);
  const sensors = network.places
    .map((place, n) => ({ ...place, at: project(layout.points[n]), category: categories.get(place.id) }))
    .filter((s) => s.sensor && holds(s.interval, at) && visible(scene, s.at));
  const radius = branch ? 3 : sensors.length > 1000 ? 2 : sensors.length > 200 ? 3.2 : width < 640 ? 4.5 : 5.5;

  const [pointed, setPointed] = useState<string>();
  const under = (event: MouseEvent) => {
    const frame = ref.current!.getBoundingClientRect();
    const distance = (s: { at: Point }) => Math.hypot(s.at[0] + frame.left - event.clientX, s.at[1] + frame.top - event.clientY);
    return sensors.filter((s) => distance(s) < 20).sort((a, b) => distance(a) - distance(b))[0]?.id;
  };
  const tipped = sensors.find((s) => s.id === pointed);
  const expected = new Map(incidents.flatMap(ahead).map((a) => [a.sensor, a.expected]));
  const involved = new Set(incidents.flatMap(reached));
  const detail = (id: string) => {
    const [arrival, reading] = [expected.get(id), readings.get(id)];
    if (doubts?.has(id)) return doubts.get(id)!.toLowerCase();
    if (arrival) return `expected ${near(Date.parse(arrival), at)}`;
    return reading !== undefined ? quantity(reading, legend.unit) : categories.get(id) === -1 ? "silent" : "";
  };
  const routes = useMemo(() => routesOf(network, layout, incidents), [layout, frame]);
  const layers = legend.categories
    .map((name, category) => ({ name, category, tone: toneOf(legend, category) }))
    .sort((a, b) => a.tone.level - b.tone.level);
  type Drawn = (typeof sensors)[0];
  // A sensor in doubt never looks normal. Any other category keeps its mark, with the doubt beside it.
  const onlyDoubt = (s: Drawn) => !!doubts?.has(s.id) && (s.category ?? legend.normal) === legend.normal;
  const marks = (category: number | undefined, draw: (x: number, y: number) => string) =>
    sensors.map((s) => (s.category === category && !onlyDoubt(s) ? draw(...s.at) : "")).join("");
  const background = branch || layout.schematic ? undefined : network.atlas.background;
  const urgency = (s: Drawn) =>
    expected.has(s.id) || doubts?.has(s.id) ? 3 : involved.has(s.id) ? 2 : s.category !== legend.normal ? 1 : 0;

  return (
    <div
      ref={ref}
      class={`map ${branch ? "locator" : ""} ${tipped ? "pointing" : ""} ${sensors.length > 200 ? "dense" : ""}`}
      tabIndex={branch ? undefined : 0}
      role="group"
      aria-label={`${layout.schematic ? "Schematic" : "Map"} of ${count(network.sensors.length, "sensor")}${branch ? "" : ". The arrow keys move it; plus and minus zoom."}`}
    >
      {width > 0 && background && <BackgroundMap background={background} viewport={scene} />}
      {width > 0 && (
        <svg
          width={width}
          height={height}
          onPointerMove={(event) => setPointed(under(event))}
          onPointerLeave={() => setPointed(undefined)}
          onClick={(event) => under(event) && onPick(under(event))}
        >
          <path class="route" d={routes.passed.map((line) => draw(scene, line)).join("")} />
          <Courses scene={scene} />
          {branch && (
            <path
              class="chosen"
              d={branch
                .slice(1)
                .map((n, i) => draw(scene, between(network, layout, branch[i], n)))
                .join("")}
            />
          )}
          <path class="route-core" d={routes.passed.map((line) => draw(scene, line)).join("")} />
          <path class="route-ahead" d={routes.onward.map((line) => draw(scene, line)).join("")} />
          {!branch && <Arrows scene={scene} />}
          <path class="awaited" d={sensors.map((s) => (expected.has(s.id) ? mark(layers[0].tone, ...s.at, 2.2 * radius) : "")).join("")} />
          <path class="other" d={marks(undefined, (x, y) => mark(layers[0].tone, x, y, branch ? radius : radius * 0.6))} />
          {layers.map(({ name, category, tone }) => (
            <path
              class={`mark ${tone.name}`}
              data-category={name}
              d={marks(category, (x, y) => mark(tone, x, y, tone.level ? Math.max(radius, 3.2) : radius))}
            />
          ))}
          <path class="silent" d={marks(-1, (x, y) => mark(undefined, x, y, radius))} />
          {sensors
            .filter((s) => doubts?.has(s.id))
            .map((s) => {
              const aside = onlyDoubt(s) ? 0 : 1.7 * radius;
              return <DoubtMark key={s.id} x={s.at[0] + aside} y={s.at[1] - aside} r={Math.max(radius, 3.2) * (aside ? 1.1 : 1.5)} />;
            })}
          {!branch && sensors.length <= 200 && (
            <Labels scene={scene} sensors={sensors.toSorted((a, b) => urgency(b) - urgency(a))} detail={detail} onPick={onPick} />
          )}
        </svg>
      )}
      {tipped && (
        <Tip x={tipped.at[0]} y={Math.min(tipped.at[1], height - 90)} width={width}>
          <strong>{tipped.name}</strong>
          {tipped.category !== undefined && <Category legend={legend} category={tipped.category} />}
          {doubts?.has(tipped.id) ? (
            <Badge kind="warn">{doubts.get(tipped.id)}</Badge>
          ) : (
            tipped.category !== -1 && <span class="quiet">{detail(tipped.id)}</span>
          )}
        </Tip>
      )}
      {!branch && (
        <div class="map-tools">
          {layout.schematic && <span class="quiet">Schematic, not to scale</span>}
          <div class="group">
            <IconButton icon="minus" label="Zoom out" onClick={() => zoom(1 / 2, width / 2, height / 2)} />
            <IconButton icon="plus" label="Zoom in" onClick={() => zoom(2, width / 2, height / 2)} />
            <IconButton icon="fit" label="Fit" onClick={() => setMoved(home)} />
          </div>
        </div>
      )}
    </div>
  );
}
