// The present is the monitor's, never the browser's.
import { useEffect, useMemo, useState } from "preact/hooks";
import { SECOND } from "./time";
import type { Status } from "./types";

/** The time of the latest status. A drill's clock runs fast, so it is carried on from there while the monitor answers. */
export function usePresent(status: Status | undefined, lost: boolean): number {
  const drill = status?.drill;
  const heardAt = useMemo(() => performance.now(), [status]);
  const [tickedAt, tick] = useState(0);
  const running = !!drill && !lost;
  useEffect(() => {
    if (!running) return;
    const timer = setInterval(() => document.hidden || tick(performance.now()), SECOND);
    return () => clearInterval(timer);
  }, [running]);
  const told = status ? Date.parse(status.now) : NaN;
  if (!running) return told;
  const passed = Math.max(tickedAt - heardAt, 0) * drill.speed;
  return Math.max(told, Math.min(Math.round(told + passed), Date.parse(drill.to)));
}
