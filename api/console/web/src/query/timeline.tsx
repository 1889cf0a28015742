import { useState } from "preact/hooks";
import { fit, textWidth, useGestures, useSize } from "../lib/surface";
import { clamp, DAY, endOf, startOf } from "../lib/time";
import type { Interval, Result } from "../lib/types";
import { useWorld } from "../lib/world";
import { More } from "../parts/common";
import { usePeriod } from "../parts/period";
import { Axis, RIGHT, TOP } from "../parts/wave-marks";
import { describe, isCell, isEdge, isInterval, isNode, isPath, isStep, nameOf } from "./values";

const ROW = 24;

export type Lane = { name: string; set: Interval[]; follows?: boolean };

/** A lane for each thing in a result that has a time: each step or leg of a path, each Value, node, edge and set of intervals. */
export function lanesOf(result: Result, name: (id: string) => string): Lane[] {
  const seen = new Set<string>();
  return result.rows.flatMap((row) => {
    const caption = row.flatMap((v) => (isNode(v) ? nameOf(v) : typeof v === "string" ? name(v) : [])).join(" · ");
    const visit = (v: unknown, column: string): Lane[] => {
      if (isPath(v) && v.steps) return visit(v.steps, column);
      if (isPath(v) && v.legs) return v.legs.map((leg, i) => ({ name: `${nameOf(v.path[i])} → ${nameOf(v.path[i + 1])}`, set: [leg] }));
      if (isPath(v) || isCell(v)) return [{ name: (isCell(v) && caption ? `${caption}: ` : "") + describe(v).text, set: v.interval }];
      if (isNode(v) || isEdge(v)) {
        const key = JSON.stringify([v.id, describe(v)]);
        return seen.has(key) ? [] : (seen.add(key), [{ name: describe(v).text, set: v.interval }]);
      }
      if (isStep(v)) return [{ name: name(v.sensor), set: [v] }];
      if (isInterval(v)) return [{ name: caption || column, set: [v] }];
      if (!Array.isArray(v)) return [];
      if (v.every(isStep)) return v.map((step, i) => ({ name: name(step.sensor), set: [step], follows: i > 0 }));
      return v.every(isInterval) ? [{ name: caption || column, set: v }] : v.flatMap((item) => visit(item, column));
    };
    // Nodes are mostly there to name the row, so they have lanes only where nothing else does.
    const cells = row.every((v) => isNode(v) || typeof v !== "object") ? row : row.map((v) => (isNode(v) ? null : v));
    return cells.flatMap((v, i) => visit(v, result.columns[i])).filter((lane) => lane.set.some((i) => i.start || i.end));
  });
}

export function Timeline({ lanes: all }: { lanes: Lane[] }) {
  const { now } = useWorld();
  const { ref, width } = useSize();
  const [limit, setLimit] = useState(100);
  const lanes = all.slice(0, limit);
  const times = lanes.flatMap((lane) => lane.set.flatMap((i) => [startOf(i), i.end ? endOf(i) : now])).filter(isFinite);
  const [first, last] = [times.reduce((a, b) => Math.min(a, b)), times.reduce((a, b) => Math.max(a, b))];
  const margin = (last - first) / 25 || DAY;
  const period = usePeriod({ from: first - margin, to: last + margin });
  const left = Math.min(Math.max(60, ...lanes.map((lane) => textWidth(lane.name))) + 32, width * 0.38);
  const [right, bottom] = [Math.max(width - RIGHT, left + 1), TOP + 10 + ROW * lanes.length];
  const x = (t: number) => clamp(left + ((t - period.from) / (period.to - period.from)) * (right - left), -1e6, 1e6);
  const y = (i: number) => TOP + 4 + ROW * (i + 0.5);
  useGestures(ref, period.gestures(left, right - left));
  return (
    <>
      <div
        ref={ref}
        class="wave"
        tabIndex={0}
        role="group"
        aria-label="The result through time. The arrow keys move it; plus and minus zoom."
      >
        {width > 0 && (
          <svg width={width} height={bottom}>
            <Axis span={period} x={x} left={left} right={right} bottom={bottom} now={now} />
            {lanes.map((lane, i) => (
              <text class="lane-name" x={16} y={y(i)} dy="0.35em">
                <title>{lane.name}</title>
                {fit(lane.name, left - 28)}
              </text>
            ))}
            <svg x={left} width={right - left} height={bottom} viewBox={`${left} 0 ${right - left} ${bottom}`}>
              {lanes.flatMap((lane, i) =>
                lane.set.map((interval) => (
                  <rect
                    class="lane"
                    x={x(startOf(interval))}
                    y={y(i) - 6}
                    width={Math.max(x(interval.end ? endOf(interval) : now) - x(startOf(interval)), 2)}
                    height={12}
                    rx={2.5}
                  >
                    <title>{describe({ start: interval.start, end: interval.end }).text}</title>
                  </rect>
                )),
              )}
              <path class="join" d={lanes.map((lane, i) => `${lane.follows ? "L" : "M"}${x(startOf(lane.set[0]))} ${y(i)}`).join("")} />
            </svg>
          </svg>
        )}
      </div>
      <More when={all.length > limit} onClick={() => setLimit(3 * limit)} />
    </>
  );
}
