// The cells of a result, told apart by their shapes.
import { exact } from "../lib/time";
import type { Episode, Interval } from "../lib/types";

export type Node = { id: string; label: string; interval: Interval[]; attributes: Record<string, unknown> };
export type Edge = { id: string; type: string; from: string; to: string; interval: Interval[] };
export type Path = { path: Node[]; edges: Edge[]; interval: Interval[]; steps?: Episode[]; legs?: Interval[] };
type Cell = { value: unknown; interval: Interval[] };

const has = (v: unknown, ...keys: string[]) => typeof v === "object" && v !== null && keys.every((key) => key in v);
const lives = (v: unknown) => has(v, "interval") && Array.isArray((v as Cell).interval) && (v as Cell).interval.every(isInterval);
const isInstant = (v: unknown): v is string => typeof v === "string" && /^\d{4}-\d\d-\d\dT[\d:.]+Z$/.test(v) && !isNaN(Date.parse(v));

export const isInterval = (v: unknown): v is Interval =>
  has(v, "start", "end") && [(v as Interval).start, (v as Interval).end].every((t) => t === null || isInstant(t));
export const isStep = (v: unknown): v is Episode => has(v, "sensor") && isInterval(v);
export const isNode = (v: unknown): v is Node => has(v, "id", "label", "attributes") && lives(v);
export const isEdge = (v: unknown): v is Edge => has(v, "type", "from", "to") && lives(v);
export const isPath = (v: unknown): v is Path => has(v, "path", "edges") && lives(v);
export const isCell = (v: unknown): v is Cell => has(v, "value") && lives(v);

/** A node's latest name, or its id. */
export function nameOf(node: Node): string {
  const name = [node.attributes.name ?? node.attributes.Name].flat().at(-1);
  return String((isCell(name) ? name.value : name) ?? node.id);
}

const period = ({ start, end }: Interval) => `[${start ? exact(Date.parse(start)) : "…"}, ${end ? exact(Date.parse(end)) : "Now"})`;

/** A cell in words, and apart from them the time in which it holds. */
export function describe(v: unknown): { text: string; when?: string } {
  const when = (set: Interval[]) => (set.some((i) => i.start || i.end) ? set.map(period).join(" ") : undefined);
  const whole = (item: unknown) => Object.values(describe(item)).filter(Boolean).join(" ");
  if (isPath(v)) return { text: v.path.map(nameOf).join(" → "), when: when(v.interval) };
  if (isNode(v)) return { text: nameOf(v), when: when(v.interval) };
  if (isEdge(v)) return { text: `${v.from} –${v.type}→ ${v.to}`, when: when(v.interval) };
  if (isCell(v)) return { text: String(v.value), when: when(v.interval) };
  if (isStep(v)) return { text: v.sensor, when: period(v) };
  if (isInterval(v)) return { text: period(v) };
  if (isInstant(v)) return { text: exact(Date.parse(v)) };
  if (Array.isArray(v)) {
    if (v.length && v.every(isNode)) return { text: v.map(nameOf).join(", ") };
    return { text: v.length ? v.map(whole).join(v.every((item) => typeof item === "object") ? "\n" : ", ") : "[]" };
  }
  if (has(v))
    return {
      text: Object.entries(v as object)
        .map(([key, item]) => `${key}: ${whole(item)}`)
        .join("\n"),
    };
  return { text: String(v) };
}
