import { useResource } from "../lib/api";
import { adjust, sensorHref } from "../lib/router";
import { duration, iso, literals, MINUTE, near, SECOND, stamp, zoneAt, type Span } from "../lib/time";
import type { Forecast, ForecastPoint, Legend, Series, Watch } from "../lib/types";
import { count, likelihood, percent, quantity, useWorld } from "../lib/world";
import { Badge, Card, Failure, Table } from "./common";
import { TimeInput, type Period } from "./period";

export const horizonOf = (f: Forecast) => Date.parse(f.points.at(-1)?.time ?? f.made_at);

/** A period that shows a forecast and what led up to it. */
export function around(f: Forecast): Span {
  const [made, end] = [Date.parse(f.made_at), horizonOf(f)];
  return { from: made - 2 * (end - made), to: end + Math.round((end - made) / 4) };
}

/** A figure of a forecast, to no more digits than its range warrants. */
export function rough(value: number, { low, high }: { low: number; high: number }, unit?: string): string {
  const step = 10 ** Math.floor(Math.log10((high - low) / 4));
  return quantity(step > 0 ? Math.round(value / step) * step || 0 : value, unit);
}

export const rangeText = (p: { low: number; high: number }) => `${rough(p.low, p)} to ${rough(p.high, p)}`;

const bases: Record<string, string> = { network: "It and its neighbours", "own-past": "Its own past", "no-change": "Assumes no change" };

function skillOf({ recent_error: error }: ForecastPoint): string {
  if (error === null) return "Not measured yet";
  if (Math.abs(error - 1) < 0.05) return "About the same error";
  if (error >= 2) return `${error.toFixed(1)} times the error`;
  return error < 1 ? `${percent(Math.min(1 - error, 0.99))} less error` : `${percent(error - 1)} more error`;
}

type Props = { forecast?: Forecast; error?: Error; loading: boolean; at?: number; legend: Legend; period: Period };

/** A sensor's forecast in figures, with its skill and, for one made in the past, what came of it. */
export function ForecastCard({ forecast: f, error, loading, at, legend, period }: Props) {
  const { now, history } = useWorld();
  const made = f ? Date.parse(f.made_at) : (at ?? history.to);
  const past = at !== undefined;
  const { data: readings, loading: unread } = useResource<Series>(
    f && past ? "/views/series" : undefined,
    f && { sensor: f.sensor, variable: f.variable, ...literals({ from: around(f).from, to: horizonOf(f) + SECOND }), width: 1600 },
    30_000,
  );
  const outcome = (p: ForecastPoint) => {
    const time = Date.parse(p.time);
    if (time > now) return <span class="quiet">Not yet</span>;
    if (!readings || unread) return null;
    const value = readings.values[readings.times.findLastIndex((t) => t <= time)] ?? null;
    if (value === null) return <span class="quiet">No reading</span>;
    return (
      <>
        {quantity(value, f?.unit)} <span class="quiet">{value >= p.low && value <= p.high ? "in range" : "out of range"}</span>
      </>
    );
  };
  const categories = legend.categories.filter((name) => f?.points.some((p) => name in p.chances));
  const choose = (t?: number) => adjust({ at: t === undefined ? undefined : iso(t), from: undefined, to: undefined, last: undefined });
  const controls = (
    <div class="period">
      <div class="range">
        <span class="quiet">Made at</span>
        <TimeInput label="Forecast made at" value={made} onChange={(t) => choose(t < now - MINUTE ? t : undefined)} />
        <span class="quiet">{zoneAt(made)}</span>
      </div>
      {past && <button onClick={() => choose()}>From now</button>}
      {f && <button onClick={() => period.set(around(f))}>Zoom to the forecast</button>}
    </div>
  );
  return (
    <Card title={past ? "A past forecast and its outcome" : "Forecast"} aside={controls}>
      <Failure error={error} />
      {!f && !error && (
        <p class="note">
          {loading ? "Working it out…" : `There is none, since no reading holds ${past ? `at ${stamp(at)}` : "now"}.`} Click the chart for a
          forecast from another time.
        </p>
      )}
      {f && (
        <>
          <Table
            head={[
              "For",
              "Expected",
              "80% range",
              ...(past ? ["Outcome"] : []),
              ...categories.map((name) => `Chance of ${name}`),
              "Rests on",
              "Lately, against “no change”",
            ]}
          >
            {f.points.map((p) => (
              <tr>
                <td>
                  {near(Date.parse(p.time), made)} <span class="quiet">+{duration(Date.parse(p.time) - made)}</span>
                </td>
                <td>{rough(p.value, p, f.unit)}</td>
                <td>{rangeText(p)}</td>
                {past && <td>{outcome(p)}</td>}
                {categories.map((name) => (
                  <td>{name in p.chances && likelihood(p.chances[name])}</td>
                ))}
                <td class="quiet">{bases[p.basis] ?? p.basis}</td>
                <td>{skillOf(p)}</td>
              </tr>
            ))}
          </Table>
          <footer class="quiet">
            A chance is of that category or beyond. The last column compares the model's latest forecasts with assuming that the reading
            stays as it is. Click the chart for a forecast from another time.
          </footer>
        </>
      )}
    </Card>
  );
}

/** An open watch. Nothing in it has been observed, so it takes none of the categories' colours. */
export function WatchCard({ watch: w }: { watch: Watch }) {
  const { network, now, status } = useWorld();
  const rule = status.rules.find((r) => r.name === w.rule);
  return (
    <div class="watch-card">
      <span class="row">
        <span class="label">{w.id}</span>
        <Badge>Forecast</Badge>
      </span>
      <strong>{w.title}</strong>
      <span class="quiet">
        There is no incident yet. Opened {near(Date.parse(w.opened_at), now)} for {count(w.sensors.length, "sensor")}.
        {w.doubted_at && " The latest forecasts no longer call for it."}
      </span>
      {w.prospects.length > 0 && (
        <span class="next">
          {w.prospects.slice(0, 5).map((p) => (
            <>
              <a href={sensorHref(p.sensor, { variable: rule?.variable, last: "24h" })}>{network.name(p.sensor)}</a>
              <span>{p.chance > 0 && `from about ${near(Date.parse(p.expected), now)}`}</span>
              <span class="quiet">{likelihood(p.chance)}</span>
            </>
          ))}
          {w.prospects.length > 5 && <span class="quiet">and {w.prospects.length - 5} more</span>}
        </span>
      )}
    </div>
  );
}
