// The layers of the picture of space and time.
import { incidentHref } from "../lib/router";
import { textWidth } from "../lib/surface";
import { date, near, startOf, ticks, zoneOver, type Span } from "../lib/time";
import type { Legend, Timelines, Trace } from "../lib/types";
import { ahead, categoryName, toneOf } from "../lib/world";

export const [TOP, RIGHT] = [34, 20];

export type Grid = { x(t: number): number; y: Map<string, number>; left: number; right: number; bottom: number; row: number };

export function Axis({
  span,
  x,
  left,
  right,
  bottom,
  now,
}: {
  span: Span;
  x(t: number): number;
  left: number;
  right: number;
  bottom: number;
  now: number;
}) {
  const present = x(now) >= left && x(now) <= right;
  const marks = ticks(span, (right - left) / (right - left < 400 ? 52 : 72));
  const origins = [date(span.from), date(span.from).slice(0, -5)].map((day) => `${day} · ${zoneOver(span)}`);
  const clear = (at: number, half: number) =>
    at + half < right + RIGHT && at - half > left - 16 && !(present && Math.abs(at - x(now)) < 22 + half);
  return (
    <g class="axis">
      {x(now) < right && (
        <rect class="future" x={Math.max(x(now), left)} y={TOP} width={right - Math.max(x(now), left)} height={bottom - TOP} />
      )}
      <text class="origin" x={12} y={21}>
        {origins.find((text) => textWidth(text, 11) < left - 28) ?? zoneOver(span)}
      </text>
      {marks.map(({ at, label, major }) => (
        <g class={major ? "major" : ""}>
          <path d={`M${Math.round(x(at)) + 0.5} ${TOP - 4}V${bottom}`} />
          {clear(x(at), textWidth(label, 11) / 2) && (
            <text x={x(at)} y={21}>
              {label}
            </text>
          )}
        </g>
      ))}
      {present && (
        <g class="now">
          <path d={`M${x(now)} ${TOP - 8}V${bottom}`} />
          <rect x={x(now) - 17} y={8} width={34} height={18} rx={9} />
          <text x={x(now)} y={21}>
            now
          </text>
        </g>
      )}
    </g>
  );
}

/** The further a category is from normal, the thicker its bar. */
const thickness = (level: number, row: number) => (level ? Math.round(Math.min(row, 40) * [0, 0.32, 0.62, 0.8][level]) : 2);

export function Bars({ rows, legend, grid: { x, y, row, left, right } }: { rows: Timelines["rows"]; legend: Legend; grid: Grid }) {
  const layers = legend.categories.map((name, category) => ({ name, tone: toneOf(legend, category), d: "" }));
  for (const { sensor, bars } of rows) {
    if (!y.has(sensor)) continue;
    for (const [start, end, category] of bars) {
      const layer = layers[category];
      if (!layer || x(end) < left || x(start) > right) continue;
      const [h, w] = [thickness(layer.tone.level, row), Math.max(x(end) - x(start), layer.tone.level ? 1.5 : 0.5)];
      const r = layer.tone.level && w > 8 ? 2.5 : 0;
      const corner = (dx: number, dy: number) => (r ? `a${r} ${r} 0 0 1 ${dx * r} ${dy * r}` : "");
      layer.d += `M${x(start) + r} ${y.get(sensor)! - h / 2}h${w - 2 * r}${corner(1, 1)}v${h - 2 * r}${corner(-1, 1)}h${2 * r - w}${corner(-1, -1)}v${2 * r - h}${corner(1, -1)}z`;
    }
  }
  layers.sort((a, b) => a.tone.level - b.tone.level);
  return <>{layers.map(({ name, tone, d }) => d && <path class={`bar ${tone.name}`} data-category={name} d={d} />)}</>;
}

export function Path({
  trace,
  grid,
  now,
  faint,
  linked,
  crowd,
}: {
  trace: Trace;
  grid: Grid;
  now: number;
  faint: boolean;
  linked: boolean;
  crowd: number;
}) {
  const { x, y, right } = grid;
  const at = trace.steps.map((step) => y.has(step.sensor) && `${x(startOf(step))} ${y.get(step.sensor)}`);
  const joins = (trace.links ?? []).map(([a, b]) => (at[a] && at[b] ? `M${at[a]}L${at[b]}` : "")).join("");
  const dots = crowd > 12 ? "" : at.map((point) => (point ? `M${point}h0` : "")).join("");
  const arrivals = ahead(trace).filter((a) => a.expected && y.has(a.sensor));
  const expected = arrivals.map((a) => ({ ...a, x: x(Date.parse(a.expected!)), y: y.get(a.sensor)! }));
  // The dashed line goes from the last sensor reached through each arrival that is forecast from it.
  const last = new Map(trace.steps.flatMap((step, i) => (at[i] ? [[step.sensor, at[i]] as const] : [])));
  let onward = "";
  const legible = expected.some((a) => Math.abs(a.x - x(now)) > 8);
  for (const a of expected) {
    if (last.has(a.from)) onward += `M${last.get(a.from)}L${a.x} ${a.y}`;
    last.set(a.from, `${a.x} ${a.y}`);
  }
  return (
    <a
      class={`path ${faint ? "faint" : ""} ${crowd > 12 ? "crowded" : ""}`}
      href={linked ? incidentHref(trace.id) : undefined}
      tabindex={linked && crowd <= 12 ? 0 : -1}
    >
      {linked && <title>{trace.id}</title>}
      <path class="reach" d={joins} />
      <path class="halo" d={joins} />
      <path class="join" d={joins} />
      {expected.map((a) => {
        const [from, to] = [a.earliest, a.latest].map((t) => x(Date.parse(t ?? a.expected!)));
        const label = near(Date.parse(a.expected!), now);
        const before = to + 12 + textWidth(label, 11) > right;
        return (
          <g class="forecast">
            <rect x={from} y={a.y - 6} width={Math.max(to - from, 2)} height={12} rx={6} />
            {a.x < right && legible && (
              <text x={before ? from - 8 : to + 8} y={a.y} dy="0.35em" text-anchor={before ? "end" : "start"}>
                {label}
              </text>
            )}
          </g>
        );
      })}
      <path class="onward" d={onward} />
      <path class="dot-halo" d={dots} />
      <path class="dot" d={dots} />
      {expected.map((a) => (
        <circle class="expected" cx={a.x} cy={a.y} r={3.5} />
      ))}
    </a>
  );
}

export function WaveKey({ legend, forecast = true }: { legend: Legend; forecast?: boolean }) {
  const entry = (name: string, sample: preact.ComponentChildren) => (
    <li>
      <svg viewBox="0 0 24 20" aria-hidden="true">
        {sample}
      </svg>
      {name}
    </li>
  );
  return (
    <ul class="key" aria-label="Key">
      {legend.categories.map((_, category) => {
        const tone = toneOf(legend, category);
        const h = thickness(tone.level, 22);
        return entry(
          categoryName(legend, category),
          <rect class={`bar ${tone.name}`} x={1} y={10 - h / 2} width={22} height={h} rx={tone.level ? 2 : 0} />,
        );
      })}
      {entry("No value", <path class="no-value" d="M1 10h22" />)}
      {entry(
        "Detected path",
        <>
          <path class="join" d="M4 4l16 12" />
          <path class="dot" d="M4 4h0M20 16h0" />
        </>,
      )}
      {forecast &&
        entry(
          "Forecast",
          <g class="forecast">
            <rect x={1} y={5} width={22} height={10} rx={5} />
            <circle class="expected" cx={12} cy={10} r={3} />
          </g>,
        )}
    </ul>
  );
}
