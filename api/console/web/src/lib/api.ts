import { useEffect, useMemo, useState } from "preact/hooks";
import { href, type Parameters } from "./router";
import { Store } from "./store";

export const needsLogin = new Store(false);

/** Rises when whatever is on screen should be read again. */
const revision = new Store(0);
export const refresh = () => revision.set(revision.value + 1);

document.addEventListener("visibilitychange", () => document.hidden || refresh());

/** A refused request. One that got no answer has the status 0. */
export class Problem extends Error {
  constructor(
    message: string,
    readonly status = 0,
    readonly line = 0,
    readonly column = 0,
  ) {
    super(message);
  }
}

export async function request(method: string, path: string, body?: unknown, signal?: AbortSignal): Promise<Response> {
  const headers: Record<string, string> = method === "GET" ? {} : { "Content-Type": "application/json" };
  const response = await fetch(`/api/v1${path}`, { method, headers, signal, body: JSON.stringify(body), cache: "no-store" }).catch(() => {
    throw new Problem("The monitor did not answer.");
  });
  if (response.ok) return response;
  if (response.status === 401) needsLogin.set(true);
  const problem = await response.json().catch(() => ({}));
  throw new Problem(
    problem.detail ?? `The answer was ${response.status} ${response.statusText}.`,
    response.status,
    problem.line,
    problem.column,
  );
}

export const post = async <T>(path: string, body: unknown, signal?: AbortSignal): Promise<T> =>
  (await request("POST", path, body, signal)).json();

export type Resource<T> = { data?: T; error?: Problem; loading: boolean; reread(): void };

/** Keeps one route's answer fresh, with one request under way at most. Until new parameters are answered, the last answer stays. */
class Reader<T> {
  answer: { url?: string; data?: T; error?: Problem } = {};
  private url?: string;
  private every = 0;
  private busy = false;
  private again = false;
  private timer = 0;
  private text = "";
  private closing = new AbortController();

  constructor(
    private changed: () => void,
    private patience: number,
  ) {}

  want(url: string | undefined, every: number) {
    [this.url, this.every] = [url, every];
    this.read();
  }

  read = async () => {
    const url = this.url;
    clearTimeout(this.timer);
    this.again = this.busy;
    if (this.busy || !url || (document.hidden && this.answer.url === url)) return;
    this.busy = true;
    const started = performance.now();
    try {
      const signal = AbortSignal.any([this.closing.signal, AbortSignal.timeout(this.patience)]);
      const text = await (await request("GET", url, undefined, signal)).text();
      this.answer = { url, data: text === this.text ? this.answer.data : JSON.parse(text) };
      this.text = text;
    } catch (error) {
      const problem = error instanceof Problem ? error : new Problem("The monitor's answer was cut short.");
      // An answer to other parameters must not pass for this one.
      if (this.answer.url !== url) [this.answer, this.text] = [{}, ""];
      this.answer = { ...this.answer, url, error: problem };
    }
    this.busy = false;
    this.changed();
    const wait = this.answer.error && !this.answer.error.status ? 3000 : this.every;
    if (this.again) this.read();
    else if (wait && !needsLogin.value) this.timer = setTimeout(this.read, Math.max(wait, 3 * Math.min(performance.now() - started, 5000)));
  };

  close() {
    this.want(undefined, 0);
    this.closing.abort();
  }
}

/** Reads a route. With every, it is read again that often and after each event, but never while the tab is hidden. */
export function useResource<T>(path: string | undefined, parameters: Parameters = {}, every = 0, patience = 60_000): Resource<T> {
  const [, redraw] = useState({});
  const reader = useMemo(() => new Reader<T>(() => redraw({}), patience), [path]);
  const url = path && href(path, parameters);
  useEffect(() => () => reader.close(), [reader]);
  useEffect(() => {
    reader.want(url, every);
    return revision.subscribe(() => void ((every || reader.answer.error) && reader.read()));
  }, [reader, url, every]);
  return { ...reader.answer, loading: reader.answer.url !== url, reread: reader.read };
}

const eventTypes = [
  ...["opened", "extended", "worsened", "unconfirmed", "resolved", "reopened", "acknowledged"].map((type) => `incident.${type}`),
  ...["overdue", "stuck", "out-of-range", "offline", "clock", "recovered"].map((type) => `sensor.${type}`),
  ...["unreachable", "recovered"].map((type) => `broker.${type}`),
  ...["opened", "ended"].map((type) => `watch.${type}`),
  "gap",
];

/** Refreshes the screen as events come, while the tab is visible. Polling covers for a stream that is down. */
export function followEvents(): () => void {
  let stream: EventSource | undefined;
  let soon = 0;
  const heard = () => (soon ||= setTimeout(() => ((soon = 0), refresh()), 500));
  const follow = () => {
    stream?.close();
    if (document.hidden) return;

    stream = new EventSource("/api/v1/stream");
    for (const type of eventTypes) stream.addEventListener(type, heard);
  };
  follow();
  document.addEventListener("visibilitychange", follow);
  return () => {
    stream?.close();
    document.removeEventListener("visibilitychange", follow);
  };
}

/** Runs what a button asks for, and keeps how it went. */
export function useAction() {
  const [state, setState] = useState<{ busy?: boolean; error?: Error }>({});
  const run = async (action: () => Promise<unknown>) => {
    setState({ busy: true });
    try {
      await action();
      setState({});
      refresh();
    } catch (error) {
      setState({ error: error as Error });
    }
  };
  return { ...state, run };
}
