// What an incident's page leads with.
import { useMemo, useState } from "preact/hooks";
import { useResource } from "../lib/api";
import { faultText, unconfirmed, useFaults } from "../lib/doubts";
import { measureQueue, type Queue } from "../lib/queue";
import { useSeen } from "../lib/surface";
import { duration, near, parseDuration } from "../lib/time";
import type { Alert, Crest, Forecast, Legend, SensorState } from "../lib/types";
import { ahead, count, quantity, reached, useWorld } from "../lib/world";
import { Badge, Card, Category, Failure, Figure, More, SensorLink, Table } from "./common";
import { rangeText, rough } from "./forecast";
import { Hydrograph } from "./hydrograph";
import type { Period } from "./period";
import { lasted, since } from "./records";

const NONE = <span class="quiet">–</span>;

/** How far a value is from a bound, without the binary noise of the subtraction. */
function margin(value: number | null, bound: number | null, unit: string): string | undefined {
  if (value === null || bound === null) return undefined;
  const gap = +(value - bound).toFixed(9);
  return `${gap ? `${quantity(Math.abs(gap), unit)} ${gap > 0 ? "above" : "below"}` : "at"} ${quantity(bound)}`;
}

function trend({ change, change_over: over, unit, silent, recovered }: SensorState): string | undefined {
  if (change === undefined || !over || (silent && !recovered)) return undefined;
  const movement = change ? `${change > 0 ? "↑ up" : "↓ down"} ${quantity(Math.abs(change), unit)}` : "steady";
  return `${movement} in ${duration(parseDuration(over))}`;
}

export function Headlines({ incident: i }: { incident: Alert }) {
  const { status, now } = useWorld();
  const worst = i.state.find((s) => s.sensor === i.worst);
  const open = i.status === "open";
  const going = open && worst && !worst.recovered && worst.value !== null;
  const unrecovered = i.state.filter((s) => !s.recovered).length;
  // What spreads against the flow is a queue.
  const queues = status.rules.find((rule) => rule.name === i.rule)?.direction === "upstream";
  return (
    <Card>
      <div class="figures">
        {going && (
          <Figure label={worst.silent ? "Worst, when last heard" : "Worst now"} value={quantity(worst.value!, worst.unit)}>
            <SensorLink id={worst.sensor} />
            <br />
            {[margin(worst.value, worst.bound, worst.unit), trend(worst)].filter(Boolean).join(", ")}
          </Figure>
        )}
        {!going && worst && worst.peak !== null && (
          <Figure label="At its worst" value={quantity(worst.peak, worst.unit)}>
            <SensorLink id={worst.sensor} />
            <br />
            {margin(worst.peak, worst.peak_bound, worst.unit)}
          </Figure>
        )}
        {queues && <QueueFigures incident={i} unit={worst?.unit} />}
        <Figure label={queues ? "Queue's duration" : "Duration"} value={lasted(i, now) || "–"}>
          {open ? "so far, since" : "from"} {since(i)}
        </Figure>
        <Figure label="Sensors reached" value={quantity(reached(i).length)}>
          {unrecovered ? `${unrecovered} not seen to recover` : "all have recovered"}
          {ahead(i).length > 0 && `, ${ahead(i).length} ahead`}
        </Figure>
      </div>
    </Card>
  );
}

function QueueFigures({ incident: i, unit }: { incident: Alert; unit?: string }) {
  const { network, now } = useWorld();
  const { at, longest } = useMemo(() => measureQueue(network, i), [network, i]);
  const [metresInUnit, name] = unit === "mph" ? [1609.344, "mi"] : [1000, "km"];
  const length = (q: Queue) => (q.metres === undefined ? count(q.sensors, "sensor") : `${(q.metres / metresInUnit).toFixed(1)} ${name}`);
  const basis = (q: Queue) => (q.metres === undefined ? "positions would give a distance" : `over ${count(q.sensors, "sensor")}`);
  const present = at(now);
  const unheard = i.state.filter((s) => s.silent && !s.recovered).length;
  return (
    <>
      {i.status === "open" && (
        <Figure label="Queue now" value={unheard && !present.sensors ? "Unknown" : length(present)}>
          {basis(present)}
          {unheard > 0 && `; it may be longer, with ${count(unheard, "sensor")} silent`}
        </Figure>
      )}
      {longest && (
        <Figure label="Longest queue" value={length(longest)}>
          at {near(longest.at, now)}, {basis(longest)}
        </Figure>
      )}
    </>
  );
}

/** Some of an incident's sensors, in the order of flow. Those that matter most are kept: the worst, the next, then the unrecovered. */
function useForemost(i: Alert, limit: number) {
  const { network } = useWorld();
  const next = ahead(i).map((a) => a.sensor);
  const unrecovered = i.state.filter((s) => !s.recovered).map((s) => s.sensor);
  const all = [...new Set([i.worst, ...next.slice(0, 1), ...unrecovered.toReversed(), ...reached(i), ...next])].filter(Boolean);
  const kept = all.slice(0, limit);
  const removed = kept.filter((id) => network.find(id) === undefined);
  return { shown: [...network.inFlowOrder(kept), ...removed], more: all.length - kept.length };
}

/** The forecasts of some sensors, while the incident is open. */
function useForecasts(i: Alert, legend: Legend | undefined, sensors: string[]) {
  const { network } = useWorld();
  const wanted = i.status === "open" && legend && !legend.imported && sensors.length > 0;
  const parameters = { variable: i.variable, sensor: network.inFlowOrder(sensors), limit: sensors.length };
  const { data, error } = useResource<{ forecasts: Forecast[] }>(wanted ? "/forecast" : undefined, parameters, 15_000);
  return { forecasts: new Map(data?.forecasts.map((f) => [f.sensor, f])), error };
}

/** The crest that the alerts tell of, or else the forecast's own, or where there is none its last point. */
function Outlook({ crest, forecast, unit }: { crest?: Crest | null; forecast?: Forecast; unit?: string }) {
  const { now } = useWorld();
  const last = forecast?.points.at(-1);
  const point = crest ?? forecast?.crest ?? last;
  if (!point) return NONE;
  const crests = !!(crest ?? forecast?.crest);
  const open = crest ? crest.open : point.time === last?.time;
  return (
    <>
      about {rough(point.value, point, unit)} {crests && !open ? "near" : "by"} {near(Date.parse(point.time), now)}
      <small>
        {rangeText(point)}
        {crests && (open ? ", may go further" : ", then turning")}
      </small>
    </>
  );
}

export function Levels({ incident: i, legend }: { incident: Alert; legend?: Legend }) {
  const { now } = useWorld();
  const [limit, setLimit] = useState(20);
  const { shown, more } = useForemost(i, limit);
  const { forecasts, error } = useForecasts(i, legend, shown);
  const open = i.status === "open";
  const health = useFaults(open ? legend : undefined);
  const at = (time: string | null) => time && near(Date.parse(time), now);
  const category = (name: string) =>
    legend?.categories.includes(name) ? <Category legend={legend} category={legend.categories.indexOf(name)} /> : name || "Unknown";
  const doubt = (id: string, s?: SensorState) => {
    const fault = health.faults.find((f) => f.sensor === id);
    if (s && unconfirmed(s)) return "Unconfirmed";
    return fault ? faultText(fault) : s?.silent && !s.recovered && "Silent";
  };
  const latest = (id: string, s?: SensorState) => {
    const value = s ? s.value : (forecasts.get(id)?.now ?? null);
    return (
      <>
        <td data-label={open ? "Latest" : "At the end"}>
          {value === null ? NONE : <b>{quantity(value, s?.unit ?? forecasts.get(id)?.unit)}</b>}{" "}
          {doubt(id, s) && <Badge kind="warn">{doubt(id, s)}</Badge>}
          <small>
            {s ? (
              <>
                {category(s.category)} {at(s.time)}
              </>
            ) : (
              "Not reached yet"
            )}
          </small>
        </td>
        {open && <td data-label="Margin">{(s && margin(s.value, s.bound, s.unit)) ?? NONE}</td>}
        <td data-label="Trend">{(s && trend(s)) ?? NONE}</td>
      </>
    );
  };
  const peak = (s?: SensorState) => (
    <>
      <td data-label="Peak">
        {s && s.peak !== null ? <b>{quantity(s.peak, s.unit)}</b> : NONE}
        {s && (
          <small>
            {category(s.peak_category)} {at(s.peak_time)}
          </small>
        )}
      </td>
      {!open && <td data-label="Margin">{(s && margin(s.peak, s.peak_bound, s.unit)) ?? NONE}</td>}
    </>
  );
  const head = open
    ? ["Latest", "Margin to its bound", "Trend", "Peak", "Forecast, 80% range"]
    : ["Peak", "Margin to its bound", "At the end", "Trend then"];
  return (
    <Card title="Readings">
      <Failure error={error ?? health.error} />
      <Table head={["Sensor", ...head]} stacks>
        {shown.map((id) => {
          const s = i.state.find((s) => s.sensor === id);
          const told = i.crests?.find((p) => p.sensor === id);
          return (
            <tr key={id}>
              <td class="name">
                <SensorLink id={id} />
              </td>
              {open ? latest(id, s) : peak(s)}
              {open ? peak(s) : latest(id, s)}
              {open && (
                <td data-label="Forecast">
                  <Outlook crest={told?.crest} forecast={forecasts.get(id)} unit={told?.unit ?? forecasts.get(id)?.unit} />
                </td>
              )}
            </tr>
          );
        })}
      </Table>
      <More when={more} onClick={() => setLimit(limit + 40)}>
        Show more of the other {count(more, "sensor")}
      </More>
    </Card>
  );
}

export function Hydrographs({ incident: i, legend, period }: { incident: Alert; legend: Legend; period: Period }) {
  const [limit, setLimit] = useState(6);
  const { shown, more } = useForemost(i, limit);
  const { ref, seen } = useSeen<HTMLDivElement>();
  const { forecasts } = useForecasts(i, legend, seen ? shown : []);
  return (
    <Card title="Against their bounds" aside={<span class="quiet">{legend.name}, each on its own scale</span>}>
      <div ref={ref} class="hydrographs">
        {shown.map((id) => (
          <Hydrograph key={id} sensor={id} legend={legend} period={period} forecast={forecasts.get(id)}>
            {id === i.worst ? "worst" : !reached(i).includes(id) && "ahead"}
          </Hydrograph>
        ))}
      </div>
      <More when={more} onClick={() => setLimit(limit + 12)}>
        Show more of the other {count(more, "sensor")}
      </More>
    </Card>
  );
}
