import type { ComponentChildren } from "preact";
import { useResource } from "../lib/api";
import { sensorHref } from "../lib/router";
import { literals } from "../lib/time";
import type { Forecast, Legend, Series } from "../lib/types";
import { useWorld } from "../lib/world";
import { Failure } from "./common";
import type { Period } from "./period";
import { Plot } from "./plot";

type Props = { sensor: string; legend: Legend; period: Period; forecast?: Forecast; children?: ComponentChildren };

/** A small chart of one sensor against its own bounds. Gauges have datums of their own, so they never share an axis. */
export function Hydrograph({ sensor, legend, period, forecast, children }: Props) {
  const name = useWorld().network.name(sensor);
  const about = { variable: legend.name, ...literals(period) };
  const { data, error, loading } = useResource<Series>("/views/series", { sensor, ...about, width: 600 }, 10_000);
  return (
    <figure class="hydrograph">
      <figcaption>
        <a href={sensorHref(sensor, about)}>{name}</a> <span class="quiet">{children}</span>
      </figcaption>
      <Failure error={error} />
      <Plot name={name} series={data} period={period} legend={legend} busy={loading} forecast={forecast} past={false} />
    </figure>
  );
}
