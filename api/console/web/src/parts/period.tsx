import { useRef } from "preact/hooks";
import { adjust, useParameters } from "../lib/router";
import type { Gestures } from "../lib/surface";
import { clamp, DAY, fromInput, HOUR, latest, literals, MINUTE, SECOND, toInput, YEAR, zoneOver, type Span } from "../lib/time";
import { useWorld } from "../lib/world";
import { IconButton } from "./common";

const presets: Record<string, number> = { "6h": 6 * HOUR, "24h": DAY, "7d": 7 * DAY, "30d": 30 * DAY, "1y": YEAR, All: Infinity };

export type Period = Span & {
  set(span: Span): void;
  zoom(factor: number, about?: number): void;
  gestures(left: number, width: number): Gestures;
};

/** The period that the URL names: from and to, or the last so long, which follows the present and has room until some time. */
export function usePeriod(usual: Span, until = -Infinity): Period {
  const { history } = useWorld();
  const parameters = useParameters();
  const [from, to] = ["from", "to"].map((name) => Date.parse(parameters.get(name) ?? ""));
  const last = presets[parameters.get("last") ?? ""];

  // Gestures may come faster than frames, and each must build on the one before.
  const span = useRef(usual);
  const following = last ? latest(history, last) : usual;
  span.current = from < to ? { from, to } : { from: following.from, to: Math.max(following.to, until) };

  const set = ({ from, to }: Span) => {
    const size = clamp(to - from, MINUTE, 200 * YEAR);
    const start = Math.round(clamp(from, -300 * YEAR, 300 * YEAR) / SECOND) * SECOND;
    span.current = { from: start, to: start + Math.round(size / SECOND) * SECOND };
    adjust({ ...literals(span.current), last: undefined });
  };
  const zoom = (factor: number, about = 0.5) => {
    const { from, to } = span.current;
    const size = clamp((to - from) / factor, MINUTE, 200 * YEAR);
    const start = from + about * (to - from - size);
    set({ from: start, to: start + size });
  };
  const gestures = (left: number, width: number): Gestures => ({
    zoom: (factor, x) => zoom(factor, clamp((x - left) / width, 0, 1)),
    pan(dx) {
      const { from, to } = span.current;
      set({ from: from - (dx * (to - from)) / width, to: to - (dx * (to - from)) / width });
    },
  });
  return { ...span.current, set, zoom, gestures };
}

/** A date and time in the monitor's zone. It is left alone while someone types in it. */
export function TimeInput({ label, value, onChange }: { label: string; value: number; onChange(t: number): void }) {
  const ref = useRef<HTMLInputElement>(null);
  const typing = ref.current && document.activeElement === ref.current;
  return (
    <input
      ref={ref}
      type="datetime-local"
      aria-label={label}
      min="1700-01-01T00:00"
      max="2200-01-01T00:00"
      value={typing ? ref.current!.value : toInput(value)}
      onChange={({ currentTarget: input }) => input.value && input.validity.valid && onChange(fromInput(input.value))}
    />
  );
}

export function PeriodBar({ period }: { period: Period }) {
  const last = useParameters().get("last");
  const size = period.to - period.from;
  return (
    <div class="period">
      <div class="group" role="group" aria-label="The last">
        {Object.keys(presets).map((name) => (
          <button type="button" aria-pressed={name === last} onClick={() => adjust({ last: name, from: undefined, to: undefined })}>
            {name}
          </button>
        ))}
      </div>
      <div class="group">
        <IconButton icon="minus" label="Zoom out" onClick={() => period.zoom(1 / 2)} />
        <IconButton icon="plus" label="Zoom in" onClick={() => period.zoom(2)} />
      </div>
      <div class="range">
        <TimeInput
          label="From"
          value={period.from}
          onChange={(from) => period.set({ from, to: from < period.to ? period.to : from + size })}
        />
        <span class="quiet">–</span>
        <TimeInput label="To" value={period.to} onChange={(to) => period.set({ from: to > period.from ? period.from : to - size, to })} />
        <span class="quiet">{zoneOver(period)}</span>
      </div>
    </div>
  );
}
