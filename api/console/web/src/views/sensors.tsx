import { useState } from "preact/hooks";
import { useResource } from "../lib/api";
import { faultText } from "../lib/doubts";
import { adjust, sensorHref, useParameters } from "../lib/router";
import { matching } from "../lib/search";
import { relative, stamp } from "../lib/time";
import type { Device, Fault } from "../lib/types";
import { count, quantity, useWorld } from "../lib/world";
import { Badge, Card, Category, Failure, More, Table } from "../parts/common";
import { Welcome } from "../parts/welcome";

export function SensorsView() {
  const { network, now, status } = useWorld();
  const search = useParameters().get("search") ?? "";
  const [limit, setLimit] = useState(100);
  const { data, error } = useResource<{ sensors: Device[] }>("/sensors", { limit: 100_000 }, 10_000);
  const health = useResource<{ faults: Fault[] }>(status.faulty_sensors ? "/health" : undefined, { limit: 100_000 }, 10_000);
  if (!network.sensors.length) return <Welcome />;
  const series = new Map<string | undefined, Device[]>();
  for (const device of data?.sensors ?? []) series.set(device.segment, [...(series.get(device.segment) ?? []), device]);
  const matches = matching(search);
  const found = network.sensorIds(network.order).filter((id) => matches({ id, name: network.name(id) }));
  return (
    <div class="page">
      <div class="toolbar">
        <div>
          <h1>Sensors</h1>
          <p class="quiet">{count(found.length, "sensor")}, in the order of flow</p>
        </div>
        <input
          type="search"
          aria-label="Filter by name or id"
          placeholder="Filter by name or id"
          value={search}
          onInput={(event) => adjust({ search: event.currentTarget.value })}
        />
      </div>
      <Failure error={error ?? health.error} />
      <Card>
        <Table head={["Sensor", "Category", "Latest", "Heard", "Variable", "Device"]}>
          {found.slice(0, limit).flatMap((id) =>
            (series.get(id) ?? [undefined]).map((d, i) => {
              const legend = network.atlas.variables.find((v) => v.name === d?.variable);
              const fault = health.data?.faults.find((f) => f.sensor === id && (!f.variable || !d || f.variable === d.variable));
              return (
                <tr>
                  <td class="name">{i === 0 && <a href={sensorHref(id)}>{network.name(id)}</a>}</td>
                  <td>
                    {d &&
                      (legend ? (
                        <Category legend={legend} category={legend.categories.indexOf(d.category!)} />
                      ) : (
                        <span class="quiet">Unassigned</span>
                      ))}
                    {fault && (
                      <>
                        {" "}
                        <Badge kind="warn">{faultText(fault)}</Badge>
                      </>
                    )}
                  </td>
                  <td>{d && quantity(d.latest.value, d.unit)}</td>
                  <td title={d && stamp(d.latest.time)}>{d && relative(Date.parse(d.latest.time), now)}</td>
                  <td>{d && <a href={sensorHref(id, { variable: d.variable })}>{d.variable}</a>}</td>
                  <td class="quiet">{d?.sensor}</td>
                </tr>
              );
            }),
          )}
        </Table>
        {!found.length && <p class="note">No sensor matches.</p>}
        <More when={found.length > limit} onClick={() => setLimit(3 * limit)} />
      </Card>
    </div>
  );
}
