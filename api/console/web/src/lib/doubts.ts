// A faulty sensor has a category like any other, which must not be taken on trust.
import { useMemo } from "preact/hooks";
import { useResource } from "./api";
import { literals, SECOND } from "./time";
import type { Fault, Frame, Legend, SensorState } from "./types";
import { quantity, useWorld } from "./world";

export function faultText(f: Fault): string {
  if (f.condition === "overdue") return f.never_heard ? "Never heard from" : "Overdue";
  if (f.condition === "offline") return "Offline";
  if (f.condition === "clock")
    return `Clock ${quantity(Math.round(Math.abs(f.value ?? 0) / 60))} min ${(f.value ?? 0) > 0 ? "fast" : "slow"}`;
  if (f.condition === "stuck") return `Stuck at ${quantity(f.value ?? 0)}`;
  return f.value === undefined ? "Sends no value" : `Out of range at ${quantity(f.value)}`;
}

export const unconfirmed = (s: SensorState) => s.overdue && !s.recovered;

/** What is wrong with each sensor's readings of a variable, now or at an instant. */
export function useFaults(legend: Legend | undefined, { at, sensor }: { at?: number; sensor?: string } = {}) {
  const { status } = useWorld();
  const live = at === undefined;
  const wanted = legend && !legend.imported && (!live || status.faulty_sensors > 0);
  const period = live ? {} : literals({ from: at, to: at + SECOND });
  const { data, error } = useResource<{ faults: Fault[] }>(
    wanted ? "/health" : undefined,
    { ...period, sensor, limit: 100_000 },
    live ? 10_000 : 0,
  );
  const faults = useMemo(
    () => data?.faults.filter((f) => !f.variable || f.variable === (legend?.source ?? legend?.name)) ?? [],
    [data, legend],
  );
  return { faults, error };
}

/** Why each sensor of a frame is in doubt, by its id. */
export function useDoubts(legend: Legend, frame: Frame | undefined, at?: number) {
  const { faults, error } = useFaults(legend, { at });
  const doubts = useMemo(() => {
    const silent = new Set(frame?.silent);
    // On record, a silence starts at the last reading, which still held for a while.
    const current = faults.filter((f) => at === undefined || f.condition !== "overdue" || silent.has(f.sensor));
    const found = new Map(current.map((f) => [f.sensor, faultText(f)]));
    const open = at === undefined ? (frame?.incidents ?? []).filter((i) => i.variable === legend.name) : [];
    for (const s of open.flatMap((i) => i.state).filter(unconfirmed)) found.set(s.sensor, "Unconfirmed");
    return found;
  }, [faults, frame]);
  return { doubts, error };
}
