// Times are Unix milliseconds, and are shown in the monitor's zone, not the browser's.
import type { Instant, Interval } from "./types";

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const YEAR = 365 * DAY;

export type Span = { from: number; to: number };

export const startOf = (i: { start: Instant }) => (i.start === null ? -Infinity : Date.parse(i.start));
export const endOf = (i: { end: Instant }) => (i.end === null ? Infinity : Date.parse(i.end));
export const holds = (set: Interval[] | undefined, t: number) => !set || set.some((i) => startOf(i) <= t && t < endOf(i));
export const iso = (t: number) => new Date(t).toISOString().replace(".000", "");
export const literals = (span: Span) => ({ from: iso(span.from), to: iso(span.to) });
export const clamp = (x: number, least: number, most: number) => Math.min(Math.max(x, least), most);

/** The last so long of a history, with a little room after it. */
export function latest(history: Span, length: number): Span {
  const from = Math.max(history.from, history.to - length);
  return { from, to: history.to + Math.round((history.to - from) / 24) };
}

const offsetFormat = (timeZone: string) => new Intl.DateTimeFormat("en-GB", { timeZone, timeZoneName: "longOffset" });
let zone = {
  asked: "UTC",
  offset: offsetFormat("UTC"),
  name: new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", timeZoneName: "short" }),
};

export function setZone(asked: string) {
  if (asked === zone.asked) return;
  try {
    zone = { asked, offset: offsetFormat(asked), name: new Intl.DateTimeFormat("en-GB", { timeZone: asked, timeZoneName: "short" }) };
  } catch {
    zone.asked = asked; // one that the browser lacks leaves the last, under its own name
  }
}

export const zoneAt = (t: number) => zone.name.formatToParts(t).find((part) => part.type === "timeZoneName")!.value;

/** The zone's name over a period, which may take in a change of the clocks. */
export const zoneOver = (span: Span) => [...new Set([span.from, (span.from + span.to) / 2, span.to].map(zoneAt))].join("/");

function offsetAt(t: number): number {
  const [, sign, hours, minutes, seconds] = zone.offset.format(t).match(/([+−-])(\d\d):(\d\d)(?::(\d\d))?$/) ?? [];
  return sign ? (sign === "+" ? 1 : -1) * (+hours * HOUR + +minutes * MINUTE + +(seconds ?? 0) * SECOND) : 0;
}

/** A date whose UTC fields are what the zone's clocks show. */
const wall = (t: number) => new Date(t + offsetAt(t));
const fromWall = (w: number) => w - offsetAt(w - offsetAt(w));

const months = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const weekdays = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const dayOf = (w: Date) => `${w.getUTCDate()} ${months[w.getUTCMonth()]}`;

export const clock = (t: number, seconds = false) =>
  wall(t)
    .toISOString()
    .slice(11, seconds ? 19 : 16);
export const date = (t: number) => `${dayOf(wall(t))} ${wall(t).getUTCFullYear()}`;
export const dateTime = (t: number) => `${date(t)} ${clock(t)}`;

/** A time with its zone. */
export function stamp(time: number | string): string {
  const t = typeof time === "string" ? Date.parse(time) : time;
  return `${dateTime(t)} ${zoneAt(t)}`;
}

/** A time as briefly as its distance from another allows. */
export function near(t: number, other: number): string {
  if (date(t) === date(other)) return clock(t);
  return Math.abs(t - other) < YEAR / 2 ? `${dayOf(wall(t))} ${clock(t)}` : dateTime(t);
}

/** A time to its last digit, and no further than it has any. */
export const exact = (t: number) =>
  wall(t)
    .toISOString()
    .replace("T", " ")
    .replace(/( 00:00:00\.000|:00\.000|\.000)?Z$/, "");

export const toInput = (t: number) => wall(t).toISOString().slice(0, 16);
export const fromInput = (text: string) => fromWall(Date.parse(`${text}Z`));

export function duration(length: number): string {
  const size = Math.abs(length);
  const two = (large: number, largeName: string, small: number, smallName: string) => {
    const [whole, each] = [Math.round(size / small), large / small];
    return `${Math.floor(whole / each)} ${largeName}${whole % each ? ` ${whole % each} ${smallName}` : ""}`;
  };
  if (size < MINUTE) return `${Math.round(size / SECOND)} s`;
  if (size < HOUR) return `${Math.round(size / MINUTE)} min`;
  if (size < 2 * DAY) return two(HOUR, "h", MINUTE, "min");
  if (size < 10 * DAY) return two(DAY, "d", HOUR, "h");
  return size < 2 * YEAR ? `${Math.round(size / DAY)} d` : `${(size / YEAR).toFixed(1)} years`;
}

const units: Record<string, number> = { ms: 1, s: SECOND, m: MINUTE, h: HOUR, d: DAY, w: 7 * DAY };

/** Reads a length of time as the API writes it, such as 1h30m. */
export const parseDuration = (text: string) =>
  [...text.matchAll(/([\d.]+)(ms|[smhdw])/g)].reduce((sum, [, number, unit]) => sum + +number * units[unit], 0);

export const relative = (t: number, now: number) => (t > now ? `in ${duration(t - now)}` : `${duration(now - t)} ago`);

export type Tick = { at: number; label: string; major: boolean };

const fixedSteps = [
  ...[1, 5, 15, 30].map((n) => n * SECOND),
  ...[1, 2, 5, 10, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 4, 7, 14].map((n) => n * DAY),
];

/** Round times in the zone, about so many at most. */
export function ticks({ from, to }: Span, most: number): Tick[] {
  const least = (to - from) / Math.max(most, 1);
  const step = fixedSteps.find((size) => size >= least);
  const found = new Map<number, Tick>();
  const add = (w: number, label: string, major: boolean) => {
    const at = fromWall(w);
    if (at >= from && at <= to && +wall(at) === w) found.set(at, { at, label, major });
  };
  if (step) {
    const monday = step >= 7 * DAY ? 4 * DAY : 0;
    for (let w = Math.floor((+wall(from) - monday) / step) * step + monday; w <= +wall(to); w += step) {
      const d = new Date(w);
      if (step >= DAY) add(w, dayOf(d), false);
      else if (w % DAY === 0) add(w, `${weekdays[d.getUTCDay()]} ${dayOf(d)}`, true);
      else add(w, d.toISOString().slice(11, step < MINUTE ? 19 : 16), false);
    }
  } else {
    const every = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200].find((n) => (n * YEAR) / 12 >= least) ?? 12_000;
    for (let m = Math.floor((wall(from).getUTCFullYear() * 12) / every) * every; Date.UTC(1970, m - 1970 * 12) <= +wall(to); m += every) {
      add(Date.UTC(1970, m - 1970 * 12), m % 12 ? months[m % 12] : String(m / 12), m % 12 === 0 && every < 12);
    }
  }
  return [...found.values()];
}
