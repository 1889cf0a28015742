// The length of a queue: the road between the sensors of an incident that are in its condition at the same time.
import { between } from "./layout";
import type { Network } from "./network";
import { endOf, startOf } from "./time";
import type { Point, Trace } from "./types";

/** Its length is in metres, and unknown where a sensor has no position. */
export type Queue = { at: number; sensors: number; metres?: number };

function metresBetween([lonA, latA]: Point, [lonB, latB]: Point): number {
  const [radius, radians] = [6_371_000, Math.PI / 180];
  const half = (degrees: number) => Math.sin((degrees * radians) / 2) ** 2;
  return 2 * radius * Math.asin(Math.sqrt(half(latB - latA) + Math.cos(latA * radians) * Math.cos(latB * radians) * half(lonB - lonA)));
}

/** The queue at an instant, and the longest that it has been. */
export function measureQueue(network: Network, { steps, links }: Trace) {
  const middle = (line?: Point[]) => line?.[line.length >> 1];
  const points = network.places.map((place) => place.position ?? middle(place.lines?.[0])) as Point[];
  const layout = { points, lines: network.places.map((place) => place.lines), schematic: false };
  const lengthOf = (a: number, b: number) => {
    const drawn = between(network, layout, a, b);
    const line = drawn.length ? drawn : [points[a], points[b]];
    return line.slice(1).reduce((sum, point, i) => sum + metresBetween(line[i], point), 0);
  };

  // Links may overlap where one skips a sensor, so each is cut into hops that count once.
  const hopLengths = new Map<string, number>();
  const hopsOf = (from: string, to: string) => {
    const route = network.route(network.find(from)!, network.find(to)!).filter((n) => points[n]);
    return route.slice(1).map((n, i) => {
      const hop = [route[i], n].sort().join();
      hopLengths.set(hop, lengthOf(route[i], n));
      return hop;
    });
  };
  const placed = steps.every((step) => points[network.find(step.sensor)!]);
  const pairs = placed ? (links ?? []).map((link) => link.map((i) => steps[i].sensor)) : [];
  const stretches = pairs.map(([from, to]) => ({ from, to, hops: hopsOf(from, to) }));
  const episodes = steps.map((step) => ({ sensor: step.sensor, start: startOf(step), end: endOf(step) }));

  const at = (t: number): Queue => {
    const queued = new Set(episodes.filter((e) => e.start <= t && t < e.end).map((e) => e.sensor));
    const hops = new Set(stretches.filter((s) => queued.has(s.from) && queued.has(s.to)).flatMap((s) => s.hops));
    return { at: t, sensors: queued.size, metres: placed ? [...hops].reduce((sum, hop) => sum + hopLengths.get(hop)!, 0) : undefined };
  };
  const queues = [...new Set(episodes.map((e) => e.start))].filter(isFinite).map(at);
  const longest = queues.sort((a, b) => (b.metres ?? 0) - (a.metres ?? 0) || b.sensors - a.sensors).at(0);
  return { at, longest };
}
