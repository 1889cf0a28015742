// Lists that more than one view shows.
import { useState } from "preact/hooks";
import { request, useAction, useResource } from "../lib/api";
import { faultText } from "../lib/doubts";
import { incidentHref, type Parameters } from "../lib/router";
import { duration, endOf, near, stamp, startOf } from "../lib/time";
import type { Alert, Announcement, Fault, Incident, Page, Silence } from "../lib/types";
import { ahead, chanceOf, count, reached, useWorld } from "../lib/world";
import { Badge, Card, Failure, IncidentBadges, More, SensorLink, Table } from "./common";

export const READ_ONLY = "This token can only read";

export const since = (i: { start: string | null }) => (i.start ? stamp(i.start) : "the beginning");
export const lasted = (i: Incident, now: number) =>
  i.start ? duration((i.status === "open" ? now : Math.min(endOf(i), now)) - startOf(i)) : "";

/** A list that grows on request. */
export function usePaged<T>(path: string, parameters: Parameters = {}, size = 20) {
  const [limit, setLimit] = useState(size);
  const resource = useResource<T & Page>(path, { ...parameters, limit }, 10_000);
  const end = (
    <>
      <Failure error={resource.error} />
      <More when={resource.data?.next} onClick={() => setLimit(limit * 3)} />
    </>
  );
  return { ...resource, end };
}

export function Course({ incident }: { incident: Incident }) {
  const names = reached(incident).map(useWorld().network.name);
  return <>{names.length > 1 ? `${names[0]} → ${names.at(-1)}` : names[0]}</>;
}

export function IncidentTable({ parameters, size, none }: { parameters: Parameters; size: number; none: string }) {
  const { now } = useWorld();
  const { data, end } = usePaged<{ incidents: Alert[] }>("/incidents", parameters, size);
  return (
    <>
      {data?.incidents.length === 0 && <p class="note">{none}</p>}
      <ul class="incident-list">
        {data?.incidents.map((i) => (
          <li key={i.id}>
            <a href={incidentHref(i.id)}>
              <Spark incident={i} />
              <span class="what">
                <strong>{i.id}</strong>
                <span>
                  <Course incident={i} />
                </span>
              </span>
              <span class="when">
                <span>{since(i)}</span>
                <span class="quiet">
                  {count(reached(i).length, "sensor")} · {lasted(i, now)}
                </span>
              </span>
              <IncidentBadges incident={i} />
            </a>
          </li>
        ))}
      </ul>
      {end}
    </>
  );
}

/** An incident's shape at a glance. */
export function Spark({ incident }: { incident: Incident }) {
  const { network, now } = useWorld();
  const rows = new Map(network.inFlowOrder(reached(incident)).map((id, i) => [id, i]));
  const [from, to] = [startOf(incident), Math.min(endOf(incident), now)];
  const x = (t: number) => (64 * (Math.min(t, to) - from)) / (to - from) || 0;
  const each = Math.min(32 / rows.size, 6);
  const bars = incident.steps.map(
    (s) => `M${x(startOf(s))} ${16 + each * ((rows.get(s.sensor) ?? 0) + 0.5 - rows.size / 2)}H${x(endOf(s)) + 0.5}`,
  );
  return (
    <svg class={`spark ${incident.status}`} viewBox="0 0 64 32" aria-hidden="true">
      <path d={bars.join("")} stroke-width={each * 0.7} />
    </svg>
  );
}

export function IncidentCard({ incident: i, at, live }: { incident: Alert; at: number; live: boolean }) {
  const { network } = useWorld();
  const next = ahead(i);
  return (
    <a class="incident-card" href={incidentHref(i.id)}>
      <span class="row">
        <span class="label">{i.id}</span>
        {live && <IncidentBadges incident={i} />}
      </span>
      <strong>{live ? i.title : `${i.rule} had reached ${network.name(reached(i).at(-1) ?? "")}`}</strong>
      <span class="quiet">
        {count(reached(i).length, "sensor")} since {since(i)}
      </span>
      {next.length > 0 && (
        <span class="next">
          {next.slice(0, 5).map((a) => (
            <>
              <span>{network.name(a.sensor)}</span>
              <b>{a.expected ? near(Date.parse(a.expected), at) : "–"}</b>
              <span class="quiet">{chanceOf(a)}</span>
            </>
          ))}
          {next.length > 5 && <span class="quiet">and {next.length - 5} more</span>}
        </span>
      )}
    </a>
  );
}

export function Faults({ title, parameters = {}, none }: { title: string; parameters?: Parameters; none: string }) {
  const { now } = useWorld();
  const { data, end } = usePaged<{ faults: Fault[] }>("/health", parameters, 8);
  return (
    <Card title={title}>
      {data?.faults.length === 0 && <p class="note">{none}</p>}
      {!!data?.faults.length && (
        <Table head={["Fault", ...(parameters.sensor ? [] : ["Sensor"]), "Variable", "Since", "For"]}>
          {data.faults.map((f) => (
            <tr>
              <td>
                <Badge kind={f.end ? "" : "warn"}>{faultText(f)}</Badge>
              </td>
              {!parameters.sensor && (
                <td>
                  <SensorLink id={f.sensor} />
                </td>
              )}
              <td>{f.variable}</td>
              <td>{since(f)}</td>
              <td>
                {f.start && duration(Math.min(endOf(f), now) - startOf(f))}
                {!f.end && " so far"}
              </td>
            </tr>
          ))}
        </Table>
      )}
      {end}
    </Card>
  );
}

export function Deliveries({ subject }: { subject?: string }) {
  const { mayWrite } = useWorld();
  const { data, end } = usePaged<{ events: Announcement[] }>("/events", { subject }, 8);
  const action = useAction();
  const retry = (e: Announcement, receiver: string) =>
    action.run(() => request("POST", `/events/${e.number}/retry?receiver=${encodeURIComponent(receiver)}`));
  return (
    <Card title="Deliveries">
      <Failure error={action.error} />
      {data?.events.length === 0 && <p class="note">No event is on record. An incident found long after it ended is not announced.</p>}
      {!!data?.events.length && (
        <Table head={["Time", "Event", "Receivers"]}>
          {data.events.map((e) => (
            <tr key={e.number}>
              <td>{stamp(e.timestamp)}</td>
              <td class="prose">
                {e.title} <span class="quiet">{e.type}</span>
              </td>
              <td>
                {!e.deliveries?.length && <span class="quiet">None wants it</span>}
                {e.deliveries?.map((d) => (
                  <div class="delivery">
                    <Badge
                      kind={
                        d.status === "delivered"
                          ? "good"
                          : d.status === "failed"
                            ? "bad"
                            : ["pending", "cancelled"].includes(d.status)
                              ? "warn"
                              : ""
                      }
                    >
                      {d.status}
                    </Badge>
                    {d.receiver}
                    {d.attempts > 1 && <span class="quiet">{count(d.attempts, "attempt")}</span>}
                    {["failed", "pending"].includes(d.status) && (
                      <button
                        class="small"
                        disabled={!mayWrite || action.busy}
                        title={mayWrite ? undefined : READ_ONLY}
                        onClick={() => retry(e, d.receiver)}
                      >
                        Retry
                      </button>
                    )}
                    {d.error && <span class="reason">{d.error}</span>}
                  </div>
                ))}
              </td>
            </tr>
          ))}
        </Table>
      )}
      {end}
    </Card>
  );
}

/** The silences in force, or those that hold back one incident. */
export function Silences({ of }: { of?: Incident }) {
  const { mayWrite, network, now } = useWorld();
  const { data, end } = usePaged<{ silences: Silence[] }>("/silences", {}, 1000);
  const action = useAction();
  const matches = (s: Silence) =>
    !of ||
    ((s.incident ?? of.id) === of.id &&
      (s.rule ?? of.rule) === of.rule &&
      (!s.sensors || reached(of).every((id) => s.sensors!.includes(id))));
  const silences = data?.silences.filter(matches) ?? [];
  if (!silences.length) return end;
  return (
    <Card title="Silences">
      <Failure error={action.error} />
      <Table head={["Holds back", "Until", "By", "Action"]}>
        {silences.map((s) => (
          <tr key={s.id}>
            <td class="prose">
              {[s.incident, s.rule && `the rule ${s.rule}`, s.sensors?.map(network.name).join(", ")].filter(Boolean).join(" · ")}
            </td>
            <td>
              {s.end ? stamp(s.end) : "it is ended"} {startOf(s) > now && <span class="quiet">from {since(s)}</span>}
            </td>
            <td class="prose">{[s.by, s.comment].filter(Boolean).join(": ")}</td>
            <td>
              <button
                class="small"
                disabled={!mayWrite || action.busy}
                title={mayWrite ? undefined : READ_ONLY}
                onClick={() => action.run(() => request("DELETE", `/silences/${s.id}`))}
              >
                End silence
              </button>
            </td>
          </tr>
        ))}
      </Table>
      {end}
    </Card>
  );
}
