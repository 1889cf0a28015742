import { useState } from "preact/hooks";
import { request, useAction, useResource } from "../lib/api";
import { href, incidentHref } from "../lib/router";
import { remembered } from "../lib/store";
import { duration, endOf, iso, literals, MINUTE, near, relative, stamp, startOf, zoneAt } from "../lib/time";
import type { Alert, Arrival } from "../lib/types";
import { ahead, chanceOf, count, framing, reached, useWorld } from "../lib/world";
import { Card, Empty, Failure, Icon, IncidentBadges, Select, SensorLink, Table } from "../parts/common";
import { Headlines, Hydrographs, Levels } from "../parts/incident-numbers";
import { Notes } from "../parts/notes";
import { usePeriod } from "../parts/period";
import { Deliveries, READ_ONLY, Silences } from "../parts/records";
import { Wave } from "../parts/wave";
import { WaveKey } from "../parts/wave-marks";

export function IncidentView({ id }: { id: string }) {
  const { data, error } = useResource<Alert>(incidentHref(id), {}, 5000);
  if (error?.status === 404) {
    return (
      <Empty title="There is no such incident">
        <p>
          Nothing on record has the id <code>{id}</code>. <a href="/incidents">See all incidents</a>
        </p>
      </Empty>
    );
  }
  return data ? <Story incident={data} /> : <Failure error={error} />;
}

/** The ways to end that say nothing of a recovery. */
const caveats: Record<string, string> = {
  "no-data": "Its sensors fell silent before they recovered, so check by other means.",
  merged: "It has joined another incident.",
  retracted: "After a change to the readings or the configuration, the rule no longer finds it.",
};

function Story({ incident: i }: { incident: Alert }) {
  const { network, now } = useWorld();
  const period = usePeriod(framing(i, now));
  const legend = network.atlas.variables.find((v) => v.name === i.variable);
  const sensors = network.inFlowOrder([...reached(i), ...ahead(i).map((a) => a.sensor)]);
  const links = (
    <span class="links">
      <a
        href={href("/", {
          near: network.basins.length > 1 && sensors[0],
          variable: i.variable,
          at: i.status !== "open" && i.start !== null && iso(startOf(i)),
        })}
      >
        On the map
      </a>
      <a href={href("/space-time", { via: reached(i).slice(0, 24), variable: i.variable, ...literals(period) })}>In space and time</a>
    </span>
  );
  return (
    <div class="page">
      <div class="headline">
        <p class="crumbs">
          <a href="/incidents">Incidents</a> / {i.id} <IncidentBadges incident={i} />
        </p>
        <h1>{i.title}</h1>
        {caveats[i.reason ?? ""] && <p class="banner caveat">{caveats[i.reason!]} This is not an all-clear.</p>}
        {i.merged_into && (
          <p>
            It goes on as <a href={incidentHref(i.merged_into)}>{i.merged_into}</a>.
          </p>
        )}
        {i.acknowledged && (
          <p class="quiet">
            Acknowledged {i.acknowledged.by && `by ${i.acknowledged.by} `}on {stamp(i.acknowledged.at)}
            {i.acknowledged.comment && `: ${i.acknowledged.comment}`}
          </p>
        )}
        <Actions incident={i} />
      </div>
      <Headlines incident={i} />
      <Silences of={i} />
      <Levels incident={i} legend={legend} />
      {legend && !legend.imported && <Hydrographs incident={i} legend={legend} period={period} />}
      {legend && sensors.length > 0 && (
        <Card title="Timeline" aside={links}>
          <Wave sensors={sensors} legend={legend} period={period} focus={i.id} height={380} />
          <footer>
            <WaveKey legend={legend} forecast={i.status === "open"} />
          </footer>
        </Card>
      )}
      <Outcomes incident={i} />
      <Notes incident={i.id} />
      <Deliveries subject={i.id} />
      <details class="card">
        <summary>As a message</summary>
        <p class="verbatim padded">{i.text}</p>
      </details>
    </div>
  );
}

function Actions({ incident }: { incident: Alert }) {
  const { mayWrite } = useWorld();
  const [form, setForm] = useState<"Acknowledge" | "Silence">();
  const [length, setLength] = useState("2h");
  const action = useAction();
  const submit = (event: Event) => {
    event.preventDefault();
    const remark = Object.fromEntries(new FormData(event.target as HTMLFormElement));
    remembered.set("name", String(remark.by));
    action.run(async () => {
      if (form === "Silence") await request("POST", "/silences", { incident: incident.id, for: length, ...remark });
      else await request("POST", `${incidentHref(incident.id)}/acknowledge`, remark);
      setForm(undefined);
    });
  };
  const report = `/api/v1${incidentHref(incident.id)}/report`;
  const guard = { disabled: !mayWrite, title: mayWrite ? undefined : READ_ONLY };
  if (!form) {
    return (
      <div class="actions">
        {!incident.acknowledged && (
          <button class={incident.status === "open" ? "primary" : ""} {...guard} onClick={() => setForm("Acknowledge")}>
            <Icon name="check" /> Acknowledge
          </button>
        )}
        {incident.status === "open" && (
          <button {...guard} onClick={() => setForm("Silence")}>
            Silence
          </button>
        )}
        <a class="button" href={report} target="_blank">
          Report
        </a>
        <a class="button" href={`${report}?format=csv`} download={`${incident.id}.csv`}>
          <Icon name="download" /> Report as CSV
        </a>
        {!mayWrite && <span class="quiet">{READ_ONLY}.</span>}
      </div>
    );
  }
  return (
    <form class="actions" onSubmit={submit}>
      {form === "Silence" && (
        <Select label="For" value={length} options={["30m", "1h", "2h", "6h", "12h", "24h", "7d"]} onChange={setLength} />
      )}
      <input name="by" aria-label="Your name" placeholder="Your name" defaultValue={remembered.get("name")} ref={focusOnce} />
      <input name="comment" aria-label="Comment" placeholder="Comment" />
      <button class="primary" disabled={action.busy}>
        {form}
      </button>
      <button type="button" onClick={() => setForm(undefined)}>
        Cancel
      </button>
      <Failure error={action.error} />
    </form>
  );
}

const focusOnce = (input: HTMLInputElement | null) => input?.focus();

function basisOf(a: Arrival): string {
  const words = {
    history: count(a.incidents, "earlier incident"),
    readings: "the forecast of its readings",
    speed: "its speed so far",
    hops: "the mean delay for a hop",
    none: "nothing yet",
  };
  return words[a.basis as keyof typeof words] ?? "";
}

/** Each sensor's arrival beside the first forecast of it or, where it is still ahead, the latest. */
function Outcomes({ incident: i }: { incident: Alert }) {
  const { now } = useWorld();
  const start = isFinite(startOf(i)) ? startOf(i) : now;
  const time = (t: string) => near(Date.parse(t), start);
  const sensors = new Set([...reached(i), ...[...ahead(i), ...(i.foreseen ?? [])].map((a) => a.sensor)]);
  return (
    <Card title="Forecast and outcome" aside={<span class="quiet">Times in {zoneAt(start)}</span>}>
      <Table head={["Sensor", "Arrived", "Forecast", "Outcome", "Lasted", "Forecast rests on"]}>
        {[...sensors].map((id) => {
          const steps = i.steps.filter((step) => step.sensor === id);
          const coming = ahead(i).find((a) => a.sensor === id);
          const a = coming ?? i.foreseen?.find((a) => a.sensor === id);
          const arrived = steps[0]?.start;
          const clockOf = (t: string) => near(Date.parse(t), Date.parse(a?.expected ?? t));
          const late = arrived && a?.expected ? Date.parse(arrived) - Date.parse(a.expected) : undefined;
          const inRange =
            arrived &&
            a?.earliest &&
            a.latest &&
            Date.parse(a.earliest) <= Date.parse(arrived) &&
            Date.parse(arrived) <= Date.parse(a.latest);
          return (
            <tr key={id}>
              <td class="name">
                <SensorLink id={id} />
              </td>
              <td>{arrived ? time(arrived) : <span class="quiet">{coming ? "Not yet" : "Not reached"}</span>}</td>
              <td>
                {a?.expected ? time(a.expected) : <span class="quiet">–</span>}{" "}
                {a?.earliest && a.latest && (
                  <span class="quiet">
                    ({clockOf(a.earliest)} to {clockOf(a.latest)})
                  </span>
                )}
              </td>
              <td>
                {late !== undefined && (
                  <>
                    {Math.abs(late) < MINUTE ? "On time" : `${duration(late)} ${late > 0 ? "later" : "earlier"}`}{" "}
                    <span class="quiet">{inRange ? "in range" : "out of range"}</span>
                  </>
                )}
                {coming?.expected && <b>Due {relative(Date.parse(coming.expected), now)} </b>}
                {coming && chanceOf(coming) && <span class="quiet">{chanceOf(coming)} likely</span>}
              </td>
              <td>
                {arrived && duration(steps.reduce((sum, step) => sum + Math.min(endOf(step), now) - startOf(step), 0))}
                {steps.some((step) => !step.end) && " so far"}
              </td>
              <td class="quiet">{a && basisOf(a)}</td>
            </tr>
          );
        })}
      </Table>
    </Card>
  );
}
