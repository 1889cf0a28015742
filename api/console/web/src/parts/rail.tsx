import type { Network } from "../lib/network";

type RailPlan = { lanes: number; stops: { id: string; lane: number; next?: string }[] };

/** The little diagram beside the names, of which row flows into which. */
export function railOf(network: Network, sensors: string[]): RailPlan {
  const shown = new Set(sensors);
  const stops: RailPlan["stops"] = sensors.map((id) => {
    const below = network.nearest(network.find(id)!, network.down, (n) => shown.has(network.places[n].id));
    return { id, lane: 0, next: network.places[below[0]]?.id };
  });
  for (const stop of stops.toReversed()) {
    const next = stops.find((other) => other.id === stop.next);
    if (next) stop.lane = Math.min(next.lane + (stops.find((other) => other.next === stop.next) === stop ? 0 : 1), 4);
  }
  return { stops, lanes: Math.max(0, ...stops.map((stop) => stop.lane)) };
}

export function Rail({ rail: { stops }, y }: { rail: RailPlan; y: Map<string, number> }) {
  const x = new Map(stops.map((stop) => [stop.id, 16 + 8 * stop.lane]));
  const course = stops.map(({ id, next }) =>
    next ? `M${x.get(id)} ${y.get(id)}V${y.get(next)! - 14}L${x.get(next)} ${y.get(next)! - 4}` : "",
  );
  const arrow = (id: string) => `M${x.get(id)! - 4} ${y.get(id)! - 3}h8l-4 7z`;
  return (
    <g class="rail" aria-hidden="true">
      <path d={course.join("")} />
      {stops.map(({ id, next }) =>
        next || stops.length === 1 ? <circle cx={x.get(id)} cy={y.get(id)} r={2.5} /> : <path class="mouth" d={arrow(id)} />,
      )}
    </g>
  );
}
