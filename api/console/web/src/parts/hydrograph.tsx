import type { ComponentChildren } from "preact";
import { useResource } from "../lib/api";
import { sensorHref } from "../lib/router";
import { useSeen } from "../lib/surface";
import { literals } from "../lib/time";
import type { Forecast, Legend, Series } from "../lib/types";
import { toneOf, useWorld } from "../lib/world";
import { Badge, Failure, Glyph } from "./common";
import type { Period } from "./period";
import { boundText, Plot } from "./plot";

type Props = { sensor: string; legend: Legend; period: Period; forecast?: Forecast; children?: ComponentChildren };

/** A small chart of one sensor against its own bounds. Gauges have datums of their own, so they never share an axis. */
export function Hydrograph({ sensor, legend, period, forecast, children }: Props) {
  const name = useWorld().network.name(sensor);
  const { ref, seen } = useSeen<HTMLElement>();
  const about = { variable: legend.name, ...literals(period) };
  const { data, error, loading } = useResource<Series>(seen ? "/views/series" : undefined, { sensor, ...about, width: 600 }, 10_000);
  return (
    <figure ref={ref} class="hydrograph">
      <figcaption>
        <span class="row">
          <a href={sensorHref(sensor, about)}>{name}</a> {children && <Badge>{children}</Badge>}
        </span>
        <ul class="key">
          {data?.scale?.categories.map((category, i) => {
            const tone = toneOf(legend, legend.categories.indexOf(category));
            return (
              tone.level > 0 && (
                <li>
                  <Glyph tone={tone} />
                  {boundText(data.scale!, i, tone)}
                </li>
              )
            );
          })}
        </ul>
      </figcaption>
      <Failure error={error} />
      {seen && <Plot name={name} series={data} period={period} legend={legend} busy={loading} forecast={forecast} past={false} small />}
    </figure>
  );
}
