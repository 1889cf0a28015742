import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Network } from "./network";
import { useParameters } from "./router";
import { DAY, endOf, HOUR, MINUTE, startOf, type Span } from "./time";
import type { Arrival, Incident, Legend, Status, Trace } from "./types";

/** What every view knows. */
export type World = { status: Status; network: Network; now: number; history: Span; current: boolean; mayWrite: boolean };

export const WorldContext = createContext<World>(undefined!);
export const useWorld = () => useContext(WorldContext);

export function worldOf(status: Status, network: Network, now: number): World {
  const extent = status.history ?? network.atlas.imported;
  const history = extent ? { from: startOf(extent), to: Math.min(endOf(extent), now) } : { from: now - DAY, to: now };
  // Readings that stopped long ago are an archive, whose views open where it ends.
  const current = now - history.to < 7 * DAY;
  if (current) history.to = Math.ceil(now / MINUTE) * MINUTE;
  history.from = Math.min(history.from, history.to - HOUR);
  return { status, network, now, history, current, mayWrite: status.scope !== "read" };
}

/** The variable that the URL names, or else the likeliest. */
export function useLegend(preferred?: string): Legend | undefined {
  const { network, status } = useWorld();
  const names = [useParameters().get("variable"), preferred, status.rules[0]?.variable];
  const all = network.atlas.variables;
  return names.map((name) => all.find((legend) => legend.name === name)).find(Boolean) ?? all[0];
}

/** A period that shows an incident whole, with what is expected of it. */
export function framing(incident: Incident, now: number): Span {
  const expected = (incident.forecast ?? []).flatMap((a) => (a.latest ? Date.parse(a.latest) : []));
  const starts = incident.steps.map(startOf).filter(isFinite);
  const from = Math.min(...starts, now);
  const to = Math.max(incident.status === "open" ? Math.ceil(now / MINUTE) * MINUTE : Math.min(endOf(incident), now), ...expected);
  const margin = Math.ceil(Math.max((to - from) / 8, 5 * MINUTE) / MINUTE) * MINUTE;
  return { from: from - 1.5 * margin, to: to + margin };
}

export const reached = (incident: Trace) => [...new Set(incident.steps.map((step) => step.sensor))];

/** The arrivals that may still come, the soonest first. */
export const ahead = (incident: Trace) =>
  (incident.forecast ?? [])
    .filter((a) => a.basis !== "too-late")
    .sort((a, b) => endOf({ end: a.expected }) - endOf({ end: b.expected }) || 0);

/** How a category looks. Its level, from 0 to 3, sets shape and thickness as well as colour. */
export type Tone = { name: string; level: number; below: boolean };

export function toneOf({ categories, normal }: Pick<Legend, "categories" | "normal">, category: number): Tone {
  const below = category < normal;
  const side = below ? normal : categories.length - 1 - normal;
  const distance = Math.abs(category - normal);
  const level = !distance ? 0 : side <= 2 ? 2 - side + distance : Math.ceil((3 * distance) / side);
  const twoSided = normal > 0 && normal < categories.length - 1;
  return { name: `tone-${below && twoSided ? "low-" : ""}${level}`, level, below };
}

/** A category that is a bare number takes its variable's name. */
export const categoryName = ({ name, categories }: Legend, category: number) =>
  isNaN(+categories[category]) ? categories[category] : `${name} ${categories[category]}`;

export const count = (n: number, noun: string) => `${n.toLocaleString("en-GB")} ${noun}${n === 1 ? "" : "s"}`;
export const percent = (share: number) => `${Math.round(100 * share)}%`;
/** A chance from a forecast of readings, which is never certain either way. */
export function likelihood(chance: number): string {
  if (chance < 0.05) return "under 5%";
  return chance > 0.95 ? "over 95%" : percent(chance);
}
/** The chance of an arrival, where a forecast of readings or enough earlier incidents lie behind it to give one. */
export function chanceOf(a: Arrival): string | undefined {
  if (a.chance === null) return undefined;
  if (a.basis === "readings") return likelihood(a.chance);
  return a.precedents >= 5 ? percent(a.chance) : undefined;
}
export const quantity = (value: number, unit?: string) =>
  value.toLocaleString("en-GB", { maximumSignificantDigits: 7 }) + (unit ? ` ${unit}` : "");
