// The picture of space and time: sensors down the side, time across, and incidents joined over the bars.
import { useMemo, useState } from "preact/hooks";
import { useResource } from "../lib/api";
import { shortener } from "../lib/network";
import { sensorHref } from "../lib/router";
import { fit, textWidth, useGestures, useSize } from "../lib/surface";
import { clamp, DAY, duration, literals, near, stamp, startOf } from "../lib/time";
import type { Legend, Timelines, Trace } from "../lib/types";
import { ahead, count, chanceOf, useWorld } from "../lib/world";
import { Category, Failure, Tip } from "./common";
import type { Period } from "./period";
import { Rail, railOf } from "./rail";
import { Axis, Bars, Path, RIGHT, TOP, type Grid } from "./wave-marks";

/** The most rows that are drawn at once. */
export const MOST_ROWS = 300;
const ARM = 18;

export type Arm = { beside: string; name: string; joins: boolean; pick(): void };

type Props = {
  sensors: string[];
  legend: Legend;
  period: Period;
  arms?: Arm[];
  /** The height to fill, if the rows can. */
  height?: number;
  /** Incidents to draw in place of those on record. */
  traces?: Trace[];
  /** The one incident to stand out. */
  focus?: string;
};

export function Wave({ sensors: all, legend, period, arms = [], height = 0, traces, focus }: Props) {
  const { network, now } = useWorld();
  const { ref, width } = useSize();
  const [pointer, setPointer] = useState<[number, number]>();
  const sensors = all.slice(0, MOST_ROWS);
  const key = JSON.stringify(sensors);
  const rail = useMemo(() => railOf(network, sensors), [network, key]);
  const labels = useMemo(() => {
    const names = sensors.map(network.name);
    const room = width < 640 ? width * 0.3 : Math.min(240, width * 0.22);
    const shown = names.some((name) => textWidth(name) > room) ? names.map(shortener(names)) : names;
    return shown.map((name) => fit(name, room));
  }, [network, key, width]);
  const indent = 30 + 8 * rail.lanes;
  const left = indent + Math.max(arms.length ? 100 : 40, ...labels.map((label) => textWidth(label))) + 14;
  const right = Math.max(width - RIGHT, left + 1);
  const row = clamp(Math.floor((height - TOP - 10 - ARM * arms.length) / sensors.length), 24, 54);

  const [y, armY] = [new Map<string, number>(), new Map<Arm, number>()];
  let bottom = TOP + 4;
  for (const id of sensors) {
    const place = (joins: boolean) =>
      arms.filter((a) => a.beside === id && a.joins === joins).forEach((a) => armY.set(a, (bottom += ARM) - ARM / 2));
    place(true);
    y.set(id, (bottom += row) - row / 2);
    place(false);
  }
  bottom += 6;
  const x = (t: number) => Math.round(10 * clamp(left + ((t - period.from) / (period.to - period.from)) * (right - left), -1e6, 1e6)) / 10;
  const grid: Grid = { x, y, left, right, bottom, row };

  const parameters = { sensor: sensors, variable: legend.name, ...literals(period), width: Math.ceil((right - left) / 100) * 100 };
  const { data, error, loading } = useResource<Timelines>(
    width && sensors.length ? "/views/timelines" : undefined,
    parameters,
    period.to > now - DAY ? 3000 : 30_000,
  );
  useGestures(ref, period.gestures(left, right - left));
  const incidents = traces ?? data?.incidents ?? [];
  const track = (event: PointerEvent) => {
    const box = ref.current!.getBoundingClientRect();
    setPointer([event.clientX - box.left, event.clientY - box.top]);
  };
  const pointed =
    pointer && pointer[0] >= left && pointer[0] <= right ? sensors.find((id) => Math.abs(y.get(id)! - pointer[1]) <= row / 2) : undefined;
  const pointedAt = pointer ? period.from + ((pointer[0] - left) / (right - left)) * (period.to - period.from) : 0;

  return (
    <>
      <Failure error={error} />
      <div
        ref={ref}
        class="wave"
        tabIndex={0}
        role="group"
        aria-busy={loading}
        aria-label={`${legend.name} at ${count(sensors.length, "sensor")} through time. The arrow keys move it; plus and minus zoom.`}
        onPointerMove={track}
        onPointerDown={track}
        onPointerLeave={(event) => event.pointerType === "mouse" && setPointer(undefined)}
        onBlur={() => setPointer(undefined)}
      >
        <svg width={width} height={bottom}>
          {pointed && <rect class="pointed" x={0} y={y.get(pointed)! - row / 2} width={width} height={row} />}
          <Axis span={period} x={x} left={left} right={right} bottom={bottom} now={now} />
          <svg x={left} width={right - left} height={bottom} viewBox={`${left} 0 ${right - left} ${bottom}`}>
            <path class="no-value" d={[...y.values()].map((at) => `M${left} ${at}H${clamp(x(now), left, right)}`).join("")} />
            <Bars rows={data?.rows ?? []} legend={legend} grid={grid} />
            {incidents.map((trace) => (
              <Path
                key={trace.id}
                trace={trace}
                grid={grid}
                now={now}
                faint={!!focus && trace.id !== focus}
                linked={!traces && trace.id !== focus}
                crowd={incidents.length}
              />
            ))}
            {pointed && <path class="cursor" d={`M${pointer![0]} ${TOP}V${bottom}`} />}
          </svg>
          <Rail rail={rail} y={y} />
          {sensors.map((id, i) => (
            <a key={id} class="row-name" href={sensorHref(id, { variable: legend.name, ...literals(period) })}>
              <title>{network.name(id)}</title>
              <text x={indent} y={y.get(id)} dy="0.35em">
                {labels[i]}
              </text>
            </a>
          ))}
          {[...armY].map(([arm, at]) => (
            <g
              class="arm"
              role="button"
              tabindex={0}
              onClick={arm.pick}
              onKeyDown={(event) => ["Enter", " "].includes(event.key) && (event.preventDefault(), arm.pick())}
            >
              <title>{`Follow the branch through ${arm.name}`}</title>
              <rect x={8} y={at - ARM / 2} width={left - 12} height={ARM} rx={4} />
              <path d={`M${indent - 4} ${at}q${20 - indent} 0 ${20 - indent} ${arm.joins ? 12 : -12}`} />
              <text x={indent} y={at} dy="0.35em">
                {fit(`${arm.joins ? "from" : "to"} ${arm.name}`, left - indent - 6, 11)}
              </text>
            </g>
          ))}
        </svg>
        {pointed && (
          <Tip x={pointer![0]} y={Math.min(pointer![1], bottom - 110)} width={width}>
            <Moment sensor={pointed} at={pointedAt} legend={legend} data={data} incidents={incidents} />
          </Tip>
        )}
      </div>
      {all.length > MOST_ROWS && (
        <p class="note">
          Only the first {MOST_ROWS} of {count(all.length, "sensor")} are drawn.
        </p>
      )}
    </>
  );
}

function Moment({
  sensor,
  at,
  legend,
  data,
  incidents,
}: {
  sensor: string;
  at: number;
  legend: Legend;
  data?: Timelines;
  incidents: Trace[];
}) {
  const { network, now } = useWorld();
  const row = data?.rows.find((r) => r.sensor === sensor);
  const bar = row?.bars.find(([start, end]) => start <= at && at < end);
  const arrival = incidents.flatMap(ahead).find((a) => a.sensor === sensor && a.expected);
  const within = incidents.find((i) =>
    i.steps.some((s) => s.sensor === sensor && startOf(s) <= at && at < (s.end ? Date.parse(s.end) : now)),
  );
  return (
    <>
      <strong>{network.name(sensor)}</strong>
      <span class="quiet">{stamp(at)}</span>
      {at <= now && row && <Category legend={legend} category={bar?.[2] ?? -1} />}
      {bar && !row!.reduced && (
        <span class="quiet">
          {near(bar[0], at)} – {near(bar[1], at)} · {duration(bar[1] - bar[0])} in view
        </span>
      )}
      {within && <span>Part of {within.id}</span>}
      {arrival && (
        <span>
          Expected {near(Date.parse(arrival.expected!), now)}
          {chanceOf(arrival) && `, ${chanceOf(arrival)} likely`}
        </span>
      )}
    </>
  );
}
