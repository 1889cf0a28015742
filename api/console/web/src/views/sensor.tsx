import { useResource } from "../lib/api";
import { faultText, useFaults } from "../lib/doubts";
import { adjust, href, useParameters } from "../lib/router";
import { DAY, iso, latest, literals, MINUTE, relative, stamp } from "../lib/time";
import type { Device, Forecast, Series } from "../lib/types";
import { count, quantity, useLegend, useWorld } from "../lib/world";
import { Badge, Card, Category, Empty, Failure, Figure, Icon, Select } from "../parts/common";
import { around, ForecastCard, horizonOf } from "../parts/forecast";
import { Hydrograph } from "../parts/hydrograph";
import { PeriodBar, usePeriod } from "../parts/period";
import { Plot } from "../parts/plot";
import { Faults, IncidentTable } from "../parts/records";
import { Wave } from "../parts/wave";
import { WaveKey } from "../parts/wave-marks";

/** How many neighbours are drawn until some are chosen. */
const COMPARED = 4;

export function SensorView({ id }: { id: string }) {
  const { network } = useWorld();
  const { data, error } = useResource<{ sensors: Device[] }>("/sensors", { sensor: id }, 5000);
  if (!data) return <Failure error={error} />;
  if (network.find(id) !== undefined || data.sensors.length) return <Sensor id={id} devices={data.sensors} />;
  return (
    <Empty title="There is no such sensor">
      <p>
        Nothing has the id <code>{id}</code>. <a href="/sensors">See all sensors</a>
      </p>
    </Empty>
  );
}

function Sensor({ id, devices }: { id: string; devices: Device[] }) {
  const { network, now, history, status } = useWorld();
  const parameters = useParameters();
  const usual = useLegend()?.name;
  const n = network.find(id);
  const own = devices.map((d) => d.variable);
  const variables = [...new Set([...own, ...(n === undefined ? [] : network.atlas.variables.map((v) => v.name))])];
  const variable =
    [parameters.get("variable"), own.find((name) => name === usual), ...variables].find((name) => variables.includes(name!)) ?? "";
  const legend = network.atlas.variables.find((v) => v.name === variable);
  const device = devices.filter((d) => d.variable === variable).sort((a, b) => Date.parse(b.latest.time) - Date.parse(a.latest.time))[0];
  const asked = Date.parse(parameters.get("at") ?? "");
  const at = isNaN(asked) ? undefined : asked;
  const forecastable = n !== undefined && legend !== undefined && !legend.imported && variable in status.variables;
  const forecasts = useResource<{ forecasts: Forecast[] }>(
    forecastable ? "/forecast" : undefined,
    { sensor: id, variable, at: at === undefined ? undefined : iso(at) },
    at === undefined ? 10_000 : 0,
  );
  const forecast = forecasts.loading ? undefined : forecasts.data?.forecasts[0];
  // A whole minute, so that the period does not move with each renewal.
  const until = forecast && at === undefined ? Math.ceil(horizonOf(forecast) / MINUTE) * MINUTE : undefined;
  const period = usePeriod(forecast && at !== undefined ? around(forecast) : latest(history, 7 * DAY), until);
  const forecastFrom = (t: number) =>
    adjust({ at: t < now ? iso(Math.floor(t / MINUTE) * MINUTE) : undefined, ...literals(period), last: undefined });

  const [above, below] = [network.up, network.down].map((way) => (n === undefined ? [] : network.sensorIds(network.nearest(n, way))));
  const neighbours = [...new Set([...above, ...below])];
  const compared = parameters.has("with")
    ? neighbours.filter((other) => parameters.getAll("with").includes(other))
    : neighbours.slice(0, COMPARED);
  const toggle = (other: string) =>
    adjust({ with: [id, ...(compared.includes(other) ? compared.filter((o) => o !== other) : [...compared, other])] });
  const side = (other: string) => (above.includes(other) ? "upstream" : "downstream");
  const plotted = variable && !legend?.imported;
  const { data, error, loading } = useResource<Series>(
    plotted ? "/views/series" : undefined,
    { sensor: id, variable, ...literals(period), width: Math.min(innerWidth, 1600) },
    10_000,
  );
  const fault = useFaults(n === undefined ? undefined : legend, { sensor: id }).faults.at(0);
  const values = data?.values.filter((value) => value !== null) ?? [];
  const unit = data?.scale?.unit;

  return (
    <div class="page">
      <div class="toolbar">
        <div>
          <h1>{network.name(id)}</h1>
          <p class="quiet">
            {network.name(id) !== id && `${id} · `}
            {variable}
            {n !== undefined && (
              <>
                {" "}
                · <a href={href("/space-time", { via: id, variable: legend?.name, ...literals(period) })}>See its branch</a>
              </>
            )}
          </p>
        </div>
        {variables.length > 1 && (
          <Select label="Variable" value={variable} options={variables} onChange={(variable) => adjust({ variable })} />
        )}
        <PeriodBar period={period} />
      </div>
      {device?.unassigned && <p class="banner">These readings are kept, but give no categories: {device.unassigned}.</p>}
      {plotted && (
        <Card>
          <div class="figures">
            <Figure label="Latest" value={device ? quantity(device.latest.value, device.unit) : "–"}>
              {device && <span title={stamp(device.latest.time)}>{relative(Date.parse(device.latest.time), now)}</span>}
            </Figure>
            <Figure
              label="Category now"
              value={legend && device ? <Category legend={legend} category={legend.categories.indexOf(device.category!)} /> : "–"}
            >
              {fault ? <Badge kind="warn">{faultText(fault)}</Badge> : data?.scale?.hold && `A reading holds for ${data.scale.hold}`}
            </Figure>
            <Figure label="Highest in view" value={values.length ? quantity(Math.max(...values), unit) : "–"}>
              {values.length > 0 && stamp(data!.times[data!.values.indexOf(Math.max(...values))])}
            </Figure>
            <Figure label="Lowest in view" value={values.length ? quantity(Math.min(...values), unit) : "–"}>
              {values.length > 0 && stamp(data!.times[data!.values.indexOf(Math.min(...values))])}
            </Figure>
          </div>
          <Failure error={error} />
          <Plot
            period={period}
            busy={loading}
            legend={legend}
            series={data}
            forecast={forecast}
            past={at !== undefined}
            onPick={forecastable ? forecastFrom : undefined}
            name={network.name(id)}
          />
          <footer>
            <div class="lines">
              <span>
                <svg class="sample" viewBox="0 0 24 8" aria-hidden="true">
                  <path d="M0 4h24" />
                </svg>
                {network.name(id)}
              </span>
              {forecast && (
                <span>
                  <svg class="sample fan" viewBox="0 0 24 8" aria-hidden="true">
                    <path d="M0 4L24 -2V10z" />
                  </svg>
                  Forecast, with its 80% range
                </span>
              )}
            </div>
            <a
              class="button small"
              download="readings.csv"
              title={data && `${count(data.readings, "reading")} in view`}
              href={href("/api/v1/export/readings", { sensor: device?.sensor ?? id, variable, ...literals(period) })}
            >
              <Icon name="download" /> CSV
            </a>
          </footer>
        </Card>
      )}
      {plotted && legend && neighbours.length > 0 && (
        <Card title="Its neighbours, each against its own bounds">
          <div class="hydrographs">
            {compared.map((other) => (
              <Hydrograph key={other} sensor={other} legend={legend} period={period}>
                {side(other)}
              </Hydrograph>
            ))}
          </div>
          <footer>
            <div class="lines">
              {neighbours.map((other) => (
                <label>
                  <input type="checkbox" checked={compared.includes(other)} onChange={() => toggle(other)} />
                  {network.name(other)}
                  <span class="quiet">{side(other)}</span>
                </label>
              ))}
            </div>
          </footer>
        </Card>
      )}
      {forecastable && (
        <ForecastCard forecast={forecast} error={forecasts.error} loading={forecasts.loading} at={at} legend={legend} period={period} />
      )}
      {legend && n !== undefined && (
        <Card title="Categories, with its neighbours">
          <Wave key={variable} sensors={network.inFlowOrder([id, ...neighbours])} legend={legend} period={period} />
          <footer>
            <WaveKey legend={legend} />
          </footer>
        </Card>
      )}
      {n !== undefined && <Faults title="Health" parameters={{ sensor: id, ...literals(period) }} none="No fault in this period." />}
      {n !== undefined && status.rules.length > 0 && (
        <Card title="Incidents that reached it">
          <IncidentTable parameters={{ sensor: id }} size={5} none="None so far." />
        </Card>
      )}
    </div>
  );
}
