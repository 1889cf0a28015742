import { render, type ComponentType } from "preact";
import { useEffect, useErrorBoundary, useMemo, useRef, useState } from "preact/hooks";
import { followEvents, needsLogin, request, useAction, useResource } from "./lib/api";
import { Network } from "./lib/network";
import { usePresent } from "./lib/present";
import { address } from "./lib/router";
import { remembered } from "./lib/store";
import { clock, setZone, stamp, zoneAt } from "./lib/time";
import type { Atlas, Status } from "./lib/types";
import { WorldContext, worldOf } from "./lib/world";
import { Empty, Failure, Icon, IconButton, type IconName } from "./parts/common";
import { IncidentView } from "./views/incident";
import { IncidentsView } from "./views/incidents";
import { NetworkView } from "./views/network";
import { RulesView } from "./views/rules";
import { SensorView } from "./views/sensor";
import { SensorsView } from "./views/sensors";
import { SpaceTimeView } from "./views/space-time";
import { noteIngest, StatusView } from "./views/status";
import "./styles/all.css";

type Section = { path: string; name: string; short?: string; icon: IconName; View: ComponentType; Item?: ComponentType<{ id: string }> };

const sections: Section[] = [
  { path: "", name: "Network", icon: "network", View: NetworkView },
  { path: "space-time", name: "Space and time", short: "Time", icon: "wave", View: SpaceTimeView },
  { path: "sensors", name: "Sensors", icon: "sensor", View: SensorsView, Item: SensorView },
  { path: "incidents", name: "Incidents", icon: "incident", View: IncidentsView, Item: IncidentView },
  { path: "query", name: "Query", icon: "query", View: LazyQuery },
  { path: "rules", name: "Rules", icon: "rules", View: RulesView },
  { path: "status", name: "Status", icon: "status", View: StatusView },
];

/** The editor is most of the code, so it is fetched only when it is wanted. */
function LazyQuery() {
  const [loaded, setLoaded] = useState<{ QueryView?: ComponentType; error?: Error }>({});
  useEffect(
    () =>
      void import("./query/view").then(setLoaded, () =>
        setLoaded({ error: new Error("The editor could not be loaded. Reload the page.") }),
      ),
    [],
  );
  return loaded.QueryView ? <loaded.QueryView /> : <Failure error={loaded.error} />;
}

function App() {
  const { pathname } = address.use();
  const [, path, ...rest] = pathname.split("/");
  const section = sections.find((s) => s.path === path) ?? sections[0];
  const { data: status, error } = useResource<Status>("/status", {}, 3000, 10_000);
  const lost = !!error;
  useEffect(() => (lost ? undefined : followEvents()), [lost]);
  useEffect(() => void (status && noteIngest(status)), [status]);
  const network = useNetwork(status);
  const now = usePresent(status, lost);
  const drill = status?.drill;
  const world = useMemo(() => status && network.data && worldOf(status, network.data, now), [status, network.data, now]);
  if (status) setZone(status.timezone);

  const open = status?.open_incidents ?? 0;
  useEffect(
    () => void (document.title = `${drill ? "Exercise: " : ""}${lost ? "(offline) " : open ? `(${open}) ` : ""}${section.name} · sntgraph`),
    [section, open, lost, !drill],
  );
  const main = useRef<HTMLElement>(null);
  const first = useRef(pathname);
  useEffect(() => void (first.current !== pathname && ((first.current = ""), main.current!.focus({ preventScroll: true }))), [pathname]);
  const trouble =
    status && (!status.ready || status.faulty_sensors > 0 || status.cluster?.members.some((m) => !m.up || m.configuration_differs));

  return (
    <>
      <button class="skip" onClick={() => main.current!.focus()}>
        Skip to the view
      </button>
      <header class="top">
        <a class="brand" href="/">
          <img src="/assets/icon.svg" alt="" />
          sntgraph
        </a>
        <nav aria-label="Views">
          {sections.map((s) => (
            <a href={`/${s.path}`} aria-current={s === section ? "page" : undefined}>
              <Icon name={s.icon} />
              <span class="long">{s.name}</span>
              <span class="short">{s.short ?? s.name}</span>
              {s.path === "incidents" && open > 0 && (
                <span class="count" title="Open incidents">
                  {open}
                </span>
              )}
              {s.path === "status" && trouble && (
                <span class="count warn" title="Needs attention">
                  !
                </span>
              )}
            </a>
          ))}
        </nav>
        <span class={`connection ${lost ? "lost" : ""}`}>
          {lost ? "Offline" : status ? `Connected · ${clock(now)} ${zoneAt(now)}` : "Connecting"}
        </span>
        {status?.login && <LogOut />}
        <IconButton icon="theme" label="Switch between light and dark" onClick={switchTheme} />
      </header>
      <div class="banners">
        {drill && <Exercise drill={drill} now={now} />}
        <div role="alert">
          {error && (
            <p class="banner bad">
              <strong>The connection to the monitor is lost.</strong> {error.status > 0 && error.message}{" "}
              {status && `What is shown is from ${stamp(status.now)}.`} Trying again.
            </p>
          )}
          {status?.cluster?.stale && (
            <p class="banner">
              <strong>This node is stale.</strong> {status.cluster.node} is behind its cluster or cut off from it, so what is shown may be
              out of date. <a href="/status">See the members</a>
            </p>
          )}
          {status && !error && !status.ready && (
            <p class="banner">
              <strong>Readings may not be arriving:</strong> {status.reason}
            </p>
          )}
        </div>
      </div>
      <main ref={main} tabIndex={-1}>
        {!lost && <Failure error={network.error} />}
        {world && (
          <WorldContext.Provider value={world}>
            <Contained key={pathname} section={section} id={rest.join("/")} />
          </WorldContext.Provider>
        )}
      </main>
    </>
  );
}

/** It is no alert, or a screen reader would say each tick of its clock. */
const Exercise = ({ drill, now }: { drill: NonNullable<Status["drill"]>; now: number }) => (
  <section class="banner exercise" aria-label="Exercise">
    <strong>Exercise</strong>
    <time>{stamp(now)}</time>
    <span>
      {now >= Date.parse(drill.to) ? "The replay has ended." : `A replay at ${drill.speed ? `${drill.speed}×` : "full"} speed.`} Nothing
      here is happening now.
    </span>
  </section>
);

/** The atlas is large and rarely changes. It is read again when the totals say that it has, and now and then for an edit that they miss. */
function useNetwork(status?: Status) {
  const { data, error, reread } = useResource<Atlas>("/views/atlas");
  const every = 120_000 * Math.max(status?.drill?.speed ?? 1, 1);
  const shape = status && [status.configuration_digest, status.nodes, status.series, Math.floor(Date.parse(status.now) / every)].join();
  const known = useRef(shape);
  useEffect(() => {
    if (known.current && known.current !== shape) reread();
    known.current = shape;
  }, [shape]);
  return { data: useMemo(() => data && new Network(data), [data]), error };
}

/** A view that fails says so, and leaves the rest working. */
function Contained({ section: { View, Item }, id }: { section: Section; id: string }) {
  const [error] = useErrorBoundary(reportError);
  if (!error) return id && Item ? <Item id={decodeURIComponent(id)} /> : <View />;
  return (
    <Empty title="This view could not be drawn">
      <Failure error={error as Error} />
    </Empty>
  );
}

function LogIn() {
  const action = useAction();
  const submit = (event: Event) => {
    event.preventDefault();
    const token = String(new FormData(event.target as HTMLFormElement).get("token")).trim();
    action.run(() => request("POST", "/login", { token }).then(() => needsLogin.set(false)));
  };
  return (
    <main>
      <Empty title="Log in to sntgraph">
        <form class="login" onSubmit={submit}>
          <label class="field">
            <span>API token</span>
            <input name="token" type="password" autocomplete="current-password" required autofocus />
          </label>
          <button class="primary" disabled={action.busy}>
            Log in
          </button>
          <Failure error={action.error} />
        </form>
      </Empty>
    </main>
  );
}

function LogOut() {
  const action = useAction();
  return (
    <button
      class="small"
      title={action.error?.message}
      onClick={() => action.run(() => request("POST", "/logout").then(() => needsLogin.set(true)))}
    >
      {action.error ? "Log-out failed: try again" : "Log out"}
    </button>
  );
}

/** Choosing the system's own theme goes back to following the system. */
function switchTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (document.documentElement.dataset.theme || system) === "dark" ? "light" : "dark";
  remembered.set("theme", (document.documentElement.dataset.theme = next === system ? "" : next));
}

document.documentElement.dataset.theme = remembered.get("theme");
const Root = () => (needsLogin.use() ? <LogIn /> : <App />);
// Drawings measure their text, so they wait for its font.
document.fonts.load("12px Inter").finally(() => render(<Root />, document.getElementById("app")!));
