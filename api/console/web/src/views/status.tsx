import { sensorHref } from "../lib/router";
import { date, duration, SECOND, stamp } from "../lib/time";
import type { Device, Rejection, Status } from "../lib/types";
import { count, quantity, useWorld } from "../lib/world";
import { Administration } from "../parts/administration";
import { Badge, Card, Figure, Table } from "../parts/common";
import { Deliveries, Faults, Silences, usePaged } from "../parts/records";

/** The count of readings at the latest polls, from which the rate of ingest follows. */
let samples: { at: number; readings: number; started: string }[] = [];

export function noteIngest({ now, readings, started }: Status) {
  samples = [
    ...samples.filter((s) => s.started === started && s.at < Date.parse(now)).slice(-99),
    { at: Date.parse(now), readings, started },
  ];
}

function IngestRate() {
  const { status, now } = useWorld();
  const first = samples.length > 1 ? (samples.at(-21) ?? samples[0]) : { at: Date.parse(status.started), readings: 0 };
  const rate = ((status.readings - first.readings) * SECOND) / (now - first.at) || 0;
  const [figure, unit] = rate >= 1 ? [rate, "/s"] : [60 * rate, "/min"];
  return (
    <Figure label="Ingest rate" value={quantity(figure < 10 ? +figure.toFixed(1) : Math.round(figure)) + unit}>
      over {duration(now - first.at)}; {count(status.readings, "reading")} since the start
    </Figure>
  );
}

export function StatusView() {
  const { status, network, now } = useWorld();
  const sources: NonNullable<typeof status.sources> = status.sources?.length
    ? status.sources
    : [{ name: "Ingest", ready: status.ready, reason: status.reason }];
  const { history } = status;
  return (
    <div class="page">
      <div class="toolbar">
        <div>
          <h1>Status</h1>
          <p class="quiet">
            Up for {duration(now - Date.parse(status.started))} · zone {status.timezone} · configuration{" "}
            <code>{status.configuration_digest.slice(0, 12)}</code>
          </p>
        </div>
        <span class="links">
          <a href="/api/v1/openapi.json" target="_blank">
            OpenAPI
          </a>
          <a href="/metrics" target="_blank">
            Metrics
          </a>
          <a href="/assets/licences.txt" target="_blank">
            Licences
          </a>
        </span>
      </div>
      {status.damage && (
        <Card title="The store is damaged">
          <p role="alert">{status.damage}</p>
        </Card>
      )}
      <Card>
        <div class="figures">
          <IngestRate />
          <Figure label="Sensors" value={quantity(network.sensors.length)}>
            {status.faulty_sensors || "none"} faulty
          </Figure>
          <Figure label="Undelivered events" value={quantity(status.undelivered_events)}>
            {quantity(status.failed_deliveries)} failed and {quantity(status.cancelled_deliveries)} cancelled so far
          </Figure>
          <Figure label="Overwritten readings" value={quantity(status.overwritten_readings)}>
            {status.last_overwritten ? `the last by ${status.last_overwritten}` : "none has had two values"}
          </Figure>
          <Figure label="History" value={history ? duration(Date.parse(history.end!) - Date.parse(history.start!)) : "–"}>
            {history ? `${date(Date.parse(history.start!))} to ${date(Date.parse(history.end!))}` : "no readings yet"}
          </Figure>
        </div>
      </Card>
      <Card title="Sources">
        <Table head={["Source", "State", "Detail"]}>
          {sources.map((s) => (
            <tr>
              <td>{s.name}</td>
              <td>
                <Badge kind={s.ready ? "good" : "bad"}>{s.ready ? "Ready" : "Not ready"}</Badge>
              </td>
              <td class="prose">{s.reason || s.warning || <span class="quiet">{s.ready && allWell(s)}</span>}</td>
            </tr>
          ))}
        </Table>
      </Card>
      {status.cluster && <Cluster {...status.cluster} />}
      <Faults title="Faulty sensors" none="Every sensor is healthy." />
      <Administration />
      <Silences />
      <Rejected />
      <Unassigned />
      <Deliveries />
    </div>
  );
}

function allWell({ poll, last_success }: NonNullable<Status["sources"]>[number]) {
  if (!poll) return "A reading published now would be kept.";
  return last_success ? `Last polled ${stamp(Date.parse(last_success))}.` : "Its first round is under way.";
}

const Cluster = ({ node, deliverer, members }: NonNullable<Status["cluster"]>) => (
  <Card title="Cluster" aside={!deliverer && <Badge kind="bad">No member is known to deliver alerts</Badge>}>
    <Table head={["Member", "State", "Lag", "Role", "Configuration"]}>
      {members.map((m) => (
        <tr>
          <td>
            {m.name} {m.name === node && <span class="quiet">this node</span>}
          </td>
          <td>
            {m.problem ? <Badge kind="warn">Not ready</Badge> : <Badge kind={m.up ? "good" : "bad"}>{m.up ? "Up" : "Down"}</Badge>}
            {m.problem && <span class="quiet"> {m.problem}</span>}
          </td>
          <td>{quantity(m.lag)}</td>
          <td>
            {[m.name === deliverer ? "Delivers alerts" : m.up && "Stands by", m.leader && "leads the log"].filter(Boolean).join(", ")}
          </td>
          <td>{m.configuration_differs ? <Badge kind="warn">Differs</Badge> : m.up && deliverer && "Same"}</td>
        </tr>
      ))}
    </Table>
  </Card>
);

function Rejected() {
  const { data, end } = usePaged<{ rejected: Rejection[]; total: number }>("/rejected", {}, 10);
  return (
    <Card title="Rejected readings" aside={!!data?.total && <span class="quiet">{quantity(data.total)} in all</span>}>
      {data?.rejected.length === 0 && <p class="note">Everything that arrived could be read.</p>}
      {!!data?.rejected.length && (
        <Table head={["Time", "Source", "Reason", "Payload"]}>
          {data.rejected.map((r) => (
            <tr key={r.number}>
              <td>{stamp(r.at)}</td>
              <td class="prose">{r.source}</td>
              <td class="prose">{r.reason}</td>
              <td class="prose">
                <code class="payload" title={count(r.bytes, "byte")}>
                  {r.payload}
                </code>
              </td>
            </tr>
          ))}
        </Table>
      )}
      {end}
    </Card>
  );
}

function Unassigned() {
  const { status } = useWorld();
  const { data, end } = usePaged<{ sensors: Device[] }>("/sensors", { unassigned: true }, 10);
  return (
    <Card
      title="Unassigned readings"
      aside={status.unassigned_series > 0 && <span class="quiet">Kept until the configuration names them</span>}
    >
      {data?.sensors.length === 0 && <p class="note">The configuration names every sensor and variable that has readings.</p>}
      {!!data?.sensors.length && (
        <Table head={["Sensor", "Variable", "Reason", "Latest"]}>
          {data.sensors.map((d) => (
            <tr>
              <td class="name">
                <a href={sensorHref(d.sensor, { variable: d.variable })}>{d.sensor}</a>
              </td>
              <td>{d.variable}</td>
              <td class="prose">{d.unassigned}</td>
              <td>
                {quantity(d.latest.value)} <span class="quiet">{stamp(d.latest.time)}</span>
              </td>
            </tr>
          ))}
        </Table>
      )}
      {end}
    </Card>
  );
}
