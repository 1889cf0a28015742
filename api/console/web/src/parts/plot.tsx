import { useEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import { useGestures, useSize } from "../lib/surface";
import { clock, stamp, ticks } from "../lib/time";
import type { Forecast, Legend, Scale, Series } from "../lib/types";
import { quantity, toneOf, type Tone } from "../lib/world";
import { Tip } from "./common";
import { rangeText, rough } from "./forecast";
import type { Period } from "./period";

type Props = {
  name: string;
  series?: Series;
  period: Period;
  legend?: Legend;
  busy: boolean;
  forecast?: Forecast;
  past: boolean;
  /** A small one leaves the names of its bounds to its caption. */
  small?: boolean;
  onPick?(at: number): void;
};

const LEFT = 60;

/** A canvas cannot use the style sheet's colours, so it asks an element for them. */
function colour(element: HTMLElement, name: string): string {
  element.style.color = `var(--${name})`;
  const found = getComputedStyle(element).color;
  element.style.color = "";
  return found;
}

/** Readings over the bands of their categories, and the fan of a forecast. */
export function Plot(props: Props) {
  const { name, series, period, busy, forecast, onPick } = props;
  const unit = series?.scale?.unit;
  const { ref, width, height } = useSize();
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>(undefined);
  const latest = useRef(props);
  const [cursor, setCursor] = useState<{ x: number; y: number; at: number }>();
  const pressedAt = useRef(0);
  latest.current = props;
  const pick = (event: MouseEvent) => {
    const u = plot.current;
    const dragged = Math.abs(event.clientX - pressedAt.current) > 3;
    if (!u || dragged) return;
    const left = event.clientX - u.over.getBoundingClientRect().left;
    if (left >= 0) onPick?.(u.posToVal(left, "x"));
  };
  const pointed = cursor && forecast && pointNear(forecast, cursor.at);
  const held = cursor && series ? series.times.findLastIndex((t) => t <= cursor.at) : -1;
  const value = series?.values[held] ?? null;
  useGestures(ref, period.gestures(LEFT, width - LEFT));

  const shape = [width, height];
  useEffect(() => {
    if (!width) return;
    const paint = (name: string) => () => colour(holder.current!, name);
    const axis = {
      stroke: paint("quiet"),
      font: "11px Inter, sans-serif",
      grid: { stroke: paint("grid"), width: 1 },
      ticks: { show: false },
    };
    const to = () => latest.current.period.to;
    const msPerPixel = () => (to() - latest.current.period.from) / (width - LEFT);
    const marks = () => ticks(latest.current.period, (width - LEFT) / 72).filter(({ at }) => at < to() - 16 * msPerPixel());
    const u = new uPlot(
      {
        width,
        height,
        padding: [14, 16, 0, 0],
        legend: { show: false },
        cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
        scales: {
          x: { time: false, range: () => [latest.current.period.from, latest.current.period.to] },
          y: {
            range: (_, least, most) => rangeOf(...withFan(least, most, latest.current), latest.current.series?.scale?.bounds ?? []),
          },
        },
        axes: [
          { ...axis, size: 30, splits: () => marks().map((tick) => tick.at), values: () => marks().map((tick) => tick.label) },
          { ...axis, size: LEFT, space: props.small ? 28 : 44, values: (_, values) => values.map((value) => quantity(value)) },
        ],
        series: [{}, { stroke: paint("ink"), width: 2, points: { size: 4, fill: paint("ink"), space: 8, filter: alone } }],
        hooks: {
          drawClear: [(u) => drawBands(u, latest.current, (name) => paint(name)(), "bands")],
          drawAxes: [(u) => drawFan(u, latest.current, (name) => paint(name)())],
          draw: [(u) => drawBands(u, latest.current, (name) => paint(name)(), "bounds")],
          setCursor: [
            ({ cursor: { left = -1, top = 0 }, posToVal }) =>
              setCursor(left < 0 ? undefined : { x: left + LEFT, y: top, at: posToVal(left, "x") }),
          ],
        },
      },
      [[], []],
      holder.current!,
    );
    plot.current = u;
    const repaint = () => u.redraw();
    const [themes, system] = [new MutationObserver(repaint), matchMedia("(prefers-color-scheme: dark)")];
    themes.observe(document.documentElement, { attributes: true });
    system.addEventListener("change", repaint);
    return () => (themes.disconnect(), system.removeEventListener("change", repaint), u.destroy());
  }, shape);

  useEffect(() => {
    if (series) plot.current?.setData([series.times, series.values]);
  }, [...shape, period.from, period.to, forecast, series]);

  return (
    <div
      ref={ref}
      class="plot"
      tabIndex={0}
      role="group"
      aria-busy={busy}
      onPointerDown={(event) => (pressedAt.current = event.clientX)}
      onClick={pick}
      aria-label={`Readings of ${name} through time. The arrow keys move it; plus and minus zoom.`}
    >
      <div ref={holder} />
      {series?.readings === 0 && <p class="over">No readings in this period</p>}
      {cursor && (
        <Tip x={cursor.x} y={Math.min(cursor.y, height - 130)} width={width}>
          <span class="quiet">{stamp(value === null ? cursor.at : series!.times[held])}</span>
          <b>{value === null ? "no value" : quantity(value, unit)}</b>
          {pointed && (
            <span class="row">
              Forecast for {clock(Date.parse(pointed.time))}
              <b>
                {rough(pointed.value, pointed, unit)} ({rangeText(pointed)})
              </b>
            </span>
          )}
        </Tip>
      )}
    </div>
  );
}

/** The point of a forecast that is nearest to a time within it. */
function pointNear({ made_at, points }: Forecast, at: number) {
  if (at < Date.parse(made_at) || !points.some((p) => Date.parse(p.time) >= at)) return undefined;
  return points.toSorted((a, b) => Math.abs(Date.parse(a.time) - at) - Math.abs(Date.parse(b.time) - at))[0];
}

/** The least and the most of the readings, and of the fan if it is in view. */
function withFan(least: number | null, most: number | null, { forecast, period }: Props): [number | null, number | null] {
  const inView = forecast && Date.parse(forecast.made_at) < period.to && forecast.points.some((p) => Date.parse(p.time) > period.from);
  if (!inView) return [least, most];
  const values = [least ?? forecast.now, most ?? forecast.now, ...forecast.points.flatMap((p) => [p.low, p.high])];
  return [Math.min(...values), Math.max(...values)];
}

function drawFan(u: uPlot, { forecast, past }: Props, paint: (name: string) => string) {
  if (!forecast || u.scales.y.min == null) return;
  const { ctx, bbox } = u;
  const px = devicePixelRatio;
  const points = [{ time: forecast.made_at, value: forecast.now, low: forecast.now, high: forecast.now }, ...forecast.points];
  const x = (time: string) => u.valToPos(Date.parse(time), "x", true);
  const course = (figure: "value" | "low" | "high") => points.map((p) => `${x(p.time)} ${u.valToPos(p[figure], "y", true)}`);
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, 0, bbox.width, bbox.top + bbox.height);
  ctx.clip();

  const origin = Math.round(x(forecast.made_at));
  ctx.fillStyle = paint("quiet");
  ctx.fillRect(origin, bbox.top, px, bbox.height);
  ctx.font = `600 ${11 * px}px Inter, sans-serif`;
  [ctx.textAlign, ctx.textBaseline] = ["right", "bottom"];
  ctx.fillText(past ? "forecast made" : "now", origin + px, bbox.top - px);

  ctx.fillStyle = paint("accent");
  ctx.globalAlpha = 0.22;
  ctx.fill(new Path2D(`M${[...course("high"), ...course("low").reverse()].join("L")}z`));
  ctx.globalAlpha = 1;
  ctx.strokeStyle = paint("accent");
  ctx.lineWidth = 2.5 * px;
  ctx.lineCap = "round";
  ctx.setLineDash([0, 5 * px]);
  ctx.stroke(new Path2D(`M${course("value").join("L")}`));
  ctx.restore();
}

/** Readings with a gap on both sides, which no line would show. */
function alone(u: uPlot, series: number, shown: boolean): number[] | null {
  if (shown) return null;
  const known = [...u.data[series].entries()].filter(([, value]) => value !== undefined);
  return known.filter(([, value], i) => value !== null && known[i - 1]?.[1] == null && known[i + 1]?.[1] == null).map(([index]) => index);
}

/** The readings' range, widened to the nearest bound on each side so that it is clear how far off that is. */
function rangeOf(least: number | null, most: number | null, bounds: number[]): [number, number] {
  const [low, high] = [least ?? bounds[0] ?? 0, most ?? bounds.at(-1) ?? 1];
  const crossed = bounds.some((bound) => bound >= low && bound <= high);
  const from = crossed ? low : (bounds.findLast((bound) => bound < low) ?? low);
  const to = crossed ? high : (bounds.find((bound) => bound > high) ?? high);
  const margin = (to - from) / 10 || 1;
  return [from - margin, to + margin];
}

/** A category of a scale, with where it begins. */
export function boundText({ categories, bounds, unit }: Scale, i: number, { below }: Tone): string {
  const bound = bounds[below ? i : i - 1];
  return bound === undefined ? categories[i] : `${categories[i]} ${below ? "<" : "≥"} ${quantity(bound, unit)}`;
}

function drawBands(u: uPlot, { series, legend, small }: Props, paint: (name: string) => string, layer: "bands" | "bounds") {
  const scale = series?.scale;
  if (!scale || !legend || u.scales.y.min == null) return;
  const { ctx, bbox } = u;
  const [top, bottom, px] = [bbox.top, bbox.top + bbox.height, devicePixelRatio];
  const y = (value: number) => Math.min(Math.max(u.valToPos(value, "y", true), top), bottom);
  ctx.save();
  ctx.font = `500 ${11 * px}px Inter, sans-serif`;
  [ctx.textAlign, ctx.textBaseline] = ["left", "middle"];
  scale.categories.forEach((name, i) => {
    const tone = toneOf(legend, legend.categories.indexOf(name));
    const [low, high] = [i ? y(scale.bounds[i - 1]) : bottom, i < scale.bounds.length ? y(scale.bounds[i]) : top];
    const edge = tone.below ? high : low;
    if (tone.level) {
      [ctx.fillStyle, ctx.globalAlpha] = [paint(tone.name), 0.1];
      if (layer === "bands") ctx.fillRect(bbox.left, high, bbox.width, low - high);
      ctx.globalAlpha = 0.8;
      if (layer === "bounds" && edge > top && edge < bottom) ctx.fillRect(bbox.left, Math.round(edge), bbox.width, px);
    }

    const label = boundText(scale, i, tone);
    ctx.globalAlpha = 1;
    if (layer === "bands" || small || !tone.level || low - high < 16 * px) return;
    const middle = tone.below ? high + 11 * px : low - 10 * px;
    ctx.fillStyle = paint("panel");
    ctx.beginPath();
    ctx.roundRect(bbox.left + 4 * px, middle - 8 * px, ctx.measureText(label).width + 12 * px, 16 * px, 8 * px);
    ctx.fill();
    ctx.fillStyle = paint("ink");
    ctx.fillText(label, bbox.left + 10 * px, middle);
  });
  ctx.restore();
}
