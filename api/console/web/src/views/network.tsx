import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { useResource } from "../lib/api";
import { useDoubts } from "../lib/doubts";
import { adjust, go, href, sensorHref, useParameters } from "../lib/router";
import { clamp, DAY, HOUR, iso, literals, MINUTE, SECOND, stamp, startOf, zoneAt, type Span } from "../lib/time";
import type { Alert, Frame, Legend, Watch } from "../lib/types";
import { count, reached, toneOf, useLegend, useWorld } from "../lib/world";
import { Badge, Category, Failure, IconButton, InDoubt, More, SensorLink, SensorSearch, VariableChoice } from "../parts/common";
import { WatchCard } from "../parts/forecast";
import { NetworkMap } from "../parts/map";
import { Overview } from "../parts/overview";
import { TimeInput } from "../parts/period";
import { IncidentCard } from "../parts/records";
import { Welcome } from "../parts/welcome";

export function NetworkView() {
  const legend = useLegend();
  return legend && useWorld().network.sensors.length ? <Situation key={legend.name} legend={legend} /> : <Welcome />;
}

/** An incident as far as it had got at an instant, with the forecasts made by then. */
function asOf(incident: Alert, at: number): Alert {
  const steps = incident.steps.filter((step) => startOf(step) <= at); // they are in order of start
  const forecast = (incident.foreseen ?? []).filter((a) => Date.parse(a.made_at) <= at && !steps.some((step) => step.sensor === a.sensor));
  return { ...incident, steps, forecast, links: (incident.links ?? []).filter((link) => link.every((i) => i < steps.length)) };
}

function Situation({ legend }: { legend: Legend }) {
  const { network, now, history, current, status } = useWorld();
  const parameters = useParameters();
  const asked = Date.parse(parameters.get("at") ?? "");
  const live = isNaN(asked);
  const query = { variable: legend.name, at: live ? undefined : iso(asked), readings: network.sensors.length <= 200 };
  const { data: frame, error, loading } = useResource<Frame>("/views/frame", query, live ? 2000 : 0);
  const at = frame ? Date.parse(frame.at) : now;
  const incidents = useMemo(() => (frame?.incidents ?? []).map((i) => (live ? i : asOf(i, at))), [frame]);
  const [listed, setListed] = useState(6);
  const focus = network.find(parameters.get("near") ?? "");
  const within = useMemo(() => (focus === undefined ? undefined : network.basin(focus)), [network, focus]);
  const { doubts, error: healthError } = useDoubts(legend, frame, live ? undefined : asked);
  const watching = useResource<{ watches: Watch[] }>(live && status.rules.some((r) => r.watch) ? "/watches" : undefined, {}, 10_000);
  const watches = watching.data?.watches ?? [];
  const inCategory = (category: number) => (category < 0 ? frame?.silent : frame?.categories[category]) ?? [];
  // A sensor in doubt comes just after those that are furthest from normal.
  const urgency = ({ id, category }: { id: string; category: number }) =>
    Math.max(category < 0 ? -1 : toneOf(legend, category).level, doubts.has(id) ? 1.5 : -1);
  const outside = legend.categories
    .flatMap((_, category) =>
      inCategory(category)
        .filter((id) => category !== legend.normal || doubts.has(id))
        .map((id) => ({ id, category })),
    )
    .concat(inCategory(-1).map((id) => ({ id, category: -1 })))
    .sort((a, b) => urgency(b) - urgency(a));
  const tally = (category: number) => inCategory(category).filter((id) => category !== legend.normal || !doubts.has(id)).length;
  const around = live ? {} : literals({ from: asked - DAY, to: asked + DAY });

  return (
    <div class="watch">
      <div class="stage" aria-busy={loading}>
        <h1 class="hidden">Network</h1>
        <header>
          <ul class="key" aria-label="Sensors in each category">
            {[...legend.categories.keys(), -1].map((category) => (
              <li>
                <Category legend={legend} category={category} />
                <b>{frame && tally(category)}</b>
              </li>
            ))}
            {doubts.size > 0 && (
              <li>
                <InDoubt />
                <b>{doubts.size}</b>
              </li>
            )}
          </ul>
          {!live && <Badge kind="warn">The past: {stamp(at)}</Badge>}
        </header>
        <NetworkMap
          legend={legend}
          at={at}
          frame={frame}
          incidents={incidents}
          doubts={doubts}
          within={within}
          onPick={(id) => go(sensorHref(id, { variable: legend.name, ...around }))}
        />
      </div>
      <TimeSlider at={live ? now : asked} live={live} legend={legend} busy={loading} within={within} />
      <aside>
        <div class="tools">
          {network.basins.length > 1 ? (
            <SensorSearch label="Go to a sensor's basin" onPick={(near) => adjust({ near })} />
          ) : (
            <SensorSearch />
          )}
          {within && <button onClick={() => adjust({ near: undefined })}>All</button>}
          <VariableChoice legend={legend} />
        </div>
        <Failure error={error ?? healthError ?? watching.error} />
        <h2>{live ? "Open incidents" : `Incidents at ${stamp(at)}`}</h2>
        {frame && !incidents.length && <p class="quiet">{live ? "None is open." : "None was going on."}</p>}
        {live && !current && (
          <p class="quiet">
            The latest reading is from {stamp(history.to)}. <a href={href("/", { at: iso(history.to - 1) })}>Show the network then</a>
          </p>
        )}
        {incidents.slice(0, listed).map((i) => reached(i).length > 0 && <IncidentCard key={i.id} incident={i} at={at} live={live} />)}
        {watches.length > 0 && <h2>Watches</h2>}
        {watches.slice(0, listed).map((w) => (
          <WatchCard key={w.id} watch={w} />
        ))}
        {outside.length > 0 && <h2>{count(outside.length, "sensor")} to check</h2>}
        <ul class="watchlist">
          {outside.slice(0, 4 * listed).map(({ id, category }) => (
            <li key={id}>
              <SensorLink id={id} />
              {doubts.has(id) && <Badge kind="warn">{doubts.get(id)}</Badge>}
              {category !== legend.normal && <Category legend={legend} category={category} />}
            </li>
          ))}
        </ul>
        <More
          when={Math.max(incidents.length, watches.length) > listed || outside.length > 4 * listed}
          onClick={() => setListed(3 * listed)}
        />
      </aside>
    </div>
  );
}

const reaches: Record<string, number> = {
  "6 hours": 6 * HOUR,
  "24 hours": DAY,
  "7 days": 7 * DAY,
  "30 days": 30 * DAY,
  "All history": Infinity,
};
const FRAMES = 240;

function TimeSlider({ at, live, legend, busy, within }: { at: number; live: boolean; legend: Legend; busy: boolean; within?: number[] }) {
  const { network, history, current, now } = useWorld();
  const [reach, setReach] = useState(live && !current ? "All history" : "24 hours");
  const [playing, setPlaying] = useState(false);
  const size = Math.min(reaches[reach], history.to - history.from);

  // The slider's period stays put while the instant is inside it.
  const kept = useRef<Span>(undefined);
  if (live || !kept.current || at < kept.current.from || at > kept.current.to || kept.current.to - kept.current.from !== size) {
    const from = clamp(at - size / 2, history.from, history.to - size);
    kept.current = { from, to: from + size };
  }
  const span = kept.current;
  const step = size / FRAMES >= MINUTE ? Math.round(size / FRAMES / MINUTE) * MINUTE : 15 * SECOND;
  const show = (t: number) => adjust({ at: t >= now ? undefined : iso(Math.round(t / SECOND) * SECOND) });

  useEffect(() => {
    if (!playing || busy) return;
    if (live || at >= history.to) return setPlaying(false);
    const timer = setTimeout(() => (document.hidden ? setPlaying(false) : show(at + step)), 80);
    return () => clearTimeout(timer);
  }, [playing, busy, at]);
  const play = () => {
    if (!playing && (live || at >= history.to)) show(span.from);
    setPlaying(!playing);
  };
  const sensors = useMemo(() => network.sensorIds(within ?? network.order), [network, within]);

  return (
    <div class="timebar">
      <IconButton icon={playing ? "pause" : "play"} label={playing ? "Pause" : "Play"} onClick={play} />
      <div class="slider">
        <Overview span={span} sensors={sensors.length <= 60 ? sensors : []} legend={legend} />
        <input
          type="range"
          aria-label="Time shown"
          aria-valuetext={live ? "Live" : stamp(at)}
          min={0}
          max={Math.ceil(size / step)}
          value={live ? Math.ceil(size / step) : Math.round((at - span.from) / step)}
          onInput={(event) => show(Math.min(span.from + event.currentTarget.valueAsNumber * step, span.to))}
        />
      </div>
      <div class="range">
        <select aria-label="The slider covers" value={reach} onChange={(event) => setReach(event.currentTarget.value)}>
          {Object.keys(reaches).map((name) => (
            <option>{name}</option>
          ))}
        </select>
        <TimeInput label="Instant" value={at} onChange={show} />
        <span class="quiet">{zoneAt(at)}</span>
      </div>
      <button class="live" aria-pressed={live} onClick={() => show(Infinity)}>
        Live
      </button>
    </div>
  );
}
