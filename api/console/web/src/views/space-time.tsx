import { useMemo, useRef } from "preact/hooks";
import { useResource } from "../lib/api";
import type { Network } from "../lib/network";
import { adjust, incidentHref, useParameters } from "../lib/router";
import { useSize } from "../lib/surface";
import { DAY, latest, literals, stamp } from "../lib/time";
import type { Alert, Legend } from "../lib/types";
import { ahead, count, framing, reached, useLegend, useWorld } from "../lib/world";
import { SensorSearch, VariableChoice } from "../parts/common";
import { NetworkMap } from "../parts/map";
import { Overview } from "../parts/overview";
import { PeriodBar, usePeriod } from "../parts/period";
import { IncidentCard, since, Spark, usePaged } from "../parts/records";
import { MOST_ROWS, Wave } from "../parts/wave";
import { WaveKey } from "../parts/wave-marks";
import { Welcome } from "../parts/welcome";

export function SpaceTimeView() {
  const { network } = useWorld();
  const parameters = useParameters();
  // Left alone, as on a wall, it follows the latest incident. Once it is touched it stays where it is.
  const asked = useRef({
    sensor: parameters.get("via") ?? undefined,
    from: parameters.get("from") ?? undefined,
    to: parameters.get("to") ?? undefined,
  });
  const newest = useResource<{ incidents: Alert[] }>("/incidents", { ...asked.current, limit: 1 }, parameters.size ? 0 : 5000);
  const id = newest.data?.incidents[0]?.id;
  const incident = useResource<Alert>(id && incidentHref(id), {}, 5000).data ?? newest.data?.incidents[0];
  const legend = useLegend(incident?.variable);
  if (!legend || !network.sensors.length) return <Welcome />;
  return newest.loading ? null : <Picture key={legend.name} legend={legend} incident={incident} />;
}

/** An incident's sensors and the segments between them, so that a branch can be made to follow it. */
function courseOf(network: Network, incident: Alert): number[] {
  const segments = reached(incident).flatMap((id) => network.find(id) ?? []);
  const length = (n: number) => network.branch([n, ...segments]).filter((m) => segments.includes(m)).length;
  const lengths = new Map(segments.slice(0, 50).map((n) => [n, length(n)]));
  return segments.toSorted((a, b) => (lengths.get(b) ?? 0) - (lengths.get(a) ?? 0));
}

function Picture({ legend, incident }: { legend: Legend; incident?: Alert }) {
  const { network, now, history } = useWorld();
  const parameters = useParameters();
  const period = usePeriod(incident ? framing(incident, now) : latest(history, 7 * DAY));
  const whole = parameters.get("branches") === "all";
  const chosen = parameters.getAll("via");
  const { branch, arms, via } = useMemo(() => {
    const largest = network.basins.reduce((a, b) => (network.sensorIds(b).length > network.sensorIds(a).length ? b : a));
    const choices = [chosen.flatMap((id) => network.find(id) ?? []), incident ? courseOf(network, incident) : [], [largest.at(-1)!]];
    const via = choices.find((choice) => choice.length)!;
    const branch = network.branch(via);
    return { branch, arms: network.arms(branch), via };
  }, [network, JSON.stringify(chosen), incident?.steps.length]);
  const basin = network.basin(branch[0]);
  const sensors = network.sensorIds(whole ? basin : branch);
  const follow = (segments: number[]) =>
    adjust({ via: [...new Set(segments)].slice(0, 24).map((n) => network.places[n].id), branches: undefined });
  const visit = (id: string) => follow([network.find(id)!]);
  const { ref, height } = useSize();
  const middle = (period.from + period.to) / 2;

  return (
    <div class="space-time">
      <div class="toolbar">
        <div>
          <h1>{sensors.length > 1 ? `${network.name(sensors[0])} → ${network.name(sensors.at(-1)!)}` : network.name(sensors[0] ?? "")}</h1>
          <p class="quiet">
            {legend.name} at {count(sensors.length, "sensor")}, in the order of flow
          </p>
        </div>
        <PeriodBar period={period} />
      </div>
      <section class="card picture">
        <div ref={ref} class="fill">
          <div>
            <Wave
              sensors={sensors}
              legend={legend}
              period={period}
              height={height}
              arms={
                whole
                  ? []
                  : arms.map((arm) => ({ ...arm, name: network.places[arm.sensor].name, pick: () => follow([...arm.course, ...via]) }))
              }
            />
          </div>
        </div>
        <footer>
          <WaveKey legend={legend} />
          <div class="slider">
            <Overview span={history} sensors={sensors.slice(0, MOST_ROWS)} legend={legend} shown={period} />
            <input
              type="range"
              class="bare"
              aria-label="Place in the history"
              aria-valuetext={stamp(middle)}
              min={0}
              max={1000}
              value={(1000 * (middle - history.from)) / (history.to - history.from)}
              onInput={(event) => {
                const shift = history.from + (event.currentTarget.valueAsNumber / 1000) * (history.to - history.from) - middle;
                period.set({ from: period.from + shift, to: period.to + shift });
              }}
            />
          </div>
        </footer>
      </section>
      <aside>
        <section class="card" aria-label="Branch">
          <NetworkMap legend={legend} at={Math.min(middle, now)} within={basin} branch={whole ? [] : branch} onPick={visit} />
          <div class="tools">
            <SensorSearch label="Follow the branch through…" onPick={visit} />
            {arms.length > 0 && (
              <div class="group wide" role="group" aria-label="Rows">
                <button aria-pressed={!whole} onClick={() => adjust({ branches: undefined })}>
                  One branch
                </button>
                <button aria-pressed={whole} onClick={() => adjust({ branches: "all" })}>
                  All branches
                </button>
              </div>
            )}
            <VariableChoice legend={legend} />
          </div>
        </section>
        <Jumps sensors={sensors} many={network.basins.length > 1} />
      </aside>
    </div>
  );
}

/** The incidents to go to. Among many basins, those through the middle of this branch. */
function Jumps({ sensors, many }: { sensors: string[]; many: boolean }) {
  const { network, now } = useWorld();
  const sensor = many ? sensors[sensors.length >> 1] : undefined;
  const { data, end } = usePaged<{ incidents: Alert[] }>("/incidents", { sensor }, 8);
  const jump = (i: Alert) =>
    adjust({
      ...literals(framing(i, now)),
      last: undefined,
      via: courseOf(network, i)
        .slice(0, 24)
        .map((n) => network.places[n].id),
    });
  const going = useResource<{ incidents: Alert[] }>("/incidents", { status: "open" }, 5000).data?.incidents ?? [];
  const open = going.filter((i) => !many || [...i.steps, ...ahead(i)].some((at) => sensors.includes(at.sensor)));
  const over = data?.incidents.filter((i) => i.status !== "open") ?? [];
  return (
    <>
      {open.map((i) => (
        <IncidentCard key={i.id} incident={i} at={now} live />
      ))}
      {over.length > 0 && <h2>{sensor ? `Earlier through ${network.name(sensor)}` : "Earlier incidents"}</h2>}
      <div class="jumps">
        {over.map((i) => (
          <button key={i.id} onClick={() => jump(i)}>
            <Spark incident={i} />
            <span>
              <strong>{i.id}</strong>
              <span class="quiet">{since(i)}</span>
            </span>
          </button>
        ))}
      </div>
      {end}
    </>
  );
}
