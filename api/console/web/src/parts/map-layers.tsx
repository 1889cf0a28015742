import { useMemo } from "preact/hooks";
import { between, bounds, type Layout } from "../lib/layout";
import { shortener, type Network } from "../lib/network";
import { fit, textWidth } from "../lib/surface";
import { holds } from "../lib/time";
import type { Point, Trace } from "../lib/types";
import { ahead } from "../lib/world";

export type Scene = { network: Network; layout: Layout; project(p: Point): Point; width: number; height: number; at: number };

export const visible = ({ width, height }: Scene, [x, y]: Point) => x > -20 && y > -20 && x < width + 20 && y < height + 20;

/** A line's path, without the detail that is too fine to see. */
export function draw(scene: Scene, line: Point[]): string {
  const points = line.map(scene.project);
  const box = bounds(points);
  if (box.right < 0 || box.bottom < 0 || box.left > scene.width || box.top > scene.height) return "";
  let [d, last] = ["", points[0]];
  points.forEach((p, i) => {
    if (i && i < points.length - 1 && Math.abs(p[0] - last[0]) + Math.abs(p[1] - last[1]) < 2) return;
    [d, last] = [`${d}${i ? "L" : "M"}${p[0].toFixed(1)} ${p[1].toFixed(1)}`, p];
  });
  return d;
}

export function routesOf(network: Network, layout: Layout, incidents: Trace[]) {
  const along = (pairs: string[][]) => {
    const hops = new Map<string, Point[]>();
    for (const [from, to] of pairs.map((pair) => pair.map(network.find))) {
      const route = from === undefined || to === undefined ? [] : network.route(from, to);
      route.slice(1).forEach((n, i) => hops.set(`${route[i]} ${n}`, between(network, layout, route[i], n)));
    }
    return [...hops.values()];
  };
  return {
    passed: along(incidents.flatMap((i) => (i.links ?? []).map((link) => link.map((step) => i.steps[step].sensor)))),
    onward: along(incidents.flatMap(ahead).map((a) => [a.from, a.sensor])),
  };
}

function coursesOf({ network, layout: { points, lines }, at }: Scene): Point[][] {
  const links = network.links.filter((link) => holds(link.interval, at));
  return [
    ...lines.flatMap((parts, n) => (parts && holds(network.places[n].interval, at) ? parts : [])),
    ...links.map(({ from, to }) => [lines[from]?.at(-1)!.at(-1) ?? points[from], lines[to]?.[0][0] ?? points[to]]),
  ];
}

export const Courses = ({ scene }: { scene: Scene }) => (
  <path
    class="course"
    d={coursesOf(scene)
      .map((line) => draw(scene, line))
      .join("")}
  />
);

/** The direction of flow, wherever there is room to show it. */
export function Arrows({ scene }: { scene: Scene }) {
  const taken = new Set<string>();
  const arrow = (line: Point[]) => {
    const middle = (line.length - 1) >> 1;
    const [first, a, b, last] = [line[0], line[middle], line[middle + 1], line.at(-1)!].map(scene.project);
    const [x, y, angle] = [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, Math.atan2(b[1] - a[1], b[0] - a[0])];
    const cell = `${x >> 5} ${y >> 5}`;
    if (Math.hypot(last[0] - first[0], last[1] - first[1]) < 30 || !visible(scene, [x, y]) || taken.has(cell)) return "";
    taken.add(cell);
    const tip = (turn: number, size: number) =>
      `${(x + size * Math.cos(angle + turn)).toFixed(1)} ${(y + size * Math.sin(angle + turn)).toFixed(1)}`;
    return `M${tip(2.2, 6)}L${tip(0, 3)}L${tip(-2.2, 6)}`;
  };
  return <path class="arrows" d={coursesOf(scene).map(arrow).join("")} />;
}

type Labelled = { id: string; name: string; at: Point };

/** Names each sensor that has room, the most urgent first, clear of the marks, the lines and each other. */
export function Labels({
  scene,
  sensors,
  detail,
  onPick,
}: {
  scene: Scene;
  sensors: Labelled[];
  detail(id: string): string;
  onPick(id: string): void;
}) {
  const short = useMemo(() => {
    const names = scene.network.sensors.map((s) => s.name);
    return names.some((name) => textWidth(name) > 110) ? shortener(names) : String;
  }, [scene.network]);
  const taken = sensors.map(({ at: [x, y] }) => [x - 9, y - 9, x + 9, y + 9]);
  taken.push([scene.width - (scene.layout.schematic ? 270 : 130), scene.height - 52, scene.width, scene.height]); // the tools
  if (scene.network.atlas.background) taken.push([0, scene.height - 22, 260, scene.height]); // its credit
  const onLines = coursesOf(scene).flatMap((line) => {
    const points =
      line.length === 2 ? [0.15, 0.3, 0.5, 0.7, 0.85].map((s) => line[0].map((v, i) => v + s * (line[1][i] - v)) as Point) : line;
    return points.map(scene.project).filter((p) => visible(scene, p));
  });
  const obstacles = onLines.length > 3000 ? [] : onLines;
  return (
    <>
      {sensors.map(({ id, name, at: [x, y] }) => {
        const [text, second] = [fit(short(name), scene.width < 640 ? 110 : 190), detail(id)];
        const [w, h] = [Math.max(textWidth(text), textWidth(second, 11)), second ? 28 : 14];
        const spots = [
          [-w / 2, -h - 15],
          [-w / 2, 15],
          [16, -h / 2],
          [-w - 16, -h / 2],
          [11, -h - 10],
          [11, 10],
          [-w - 11, -h - 10],
          [-w - 11, 10],
        ]
          .map(([dx, dy]) => [x + dx, y + dy, x + dx + w, y + dy + h])
          .filter(
            ([l, t, r, b]) =>
              l > 2 &&
              t > 2 &&
              r < scene.width - 2 &&
              b < scene.height - 2 &&
              !taken.some((o) => l < o[2] && r > o[0] && t < o[3] && b > o[1]),
          );
        const crossings = ([l, t, r, b]: number[]) =>
          obstacles.filter(([px, py]) => px > l - 4 && px < r + 4 && py > t - 4 && py < b + 4).length;
        const spot = spots.sort((a, b) => crossings(a) - crossings(b))[0];
        if (!spot) return null;
        taken.push([spot[0] - 6, spot[1] - 2, spot[2] + 6, spot[3] + 2]);
        const [anchor, tx] = spot[0] > x ? ["start", spot[0]] : spot[2] < x ? ["end", spot[2]] : ["middle", x];
        return (
          <text
            key={id}
            class="place"
            role="link"
            tabindex={0}
            text-anchor={anchor}
            onClick={(event) => (event.stopPropagation(), onPick(id))}
            onKeyDown={(event) => event.key === "Enter" && onPick(id)}
          >
            <tspan x={tx} y={spot[1] + 11}>
              {text}
            </tspan>
            <tspan class={second.startsWith("expected") ? "due" : "detail"} x={tx} y={spot[1] + 25}>
              {second}
            </tspan>
          </text>
        );
      })}
    </>
  );
}
