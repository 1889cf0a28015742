import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { post, request, useAction, useResource, type Problem } from "../lib/api";
import { adjust, useParameters } from "../lib/router";
import { save } from "../lib/save";
import type { Names, Result } from "../lib/types";
import { count, useWorld } from "../lib/world";
import { Failure, Icon, More, Table } from "../parts/common";
import { openEditor, type Editor } from "./editor";
import { examplesFor, type Example } from "./examples";
import { graphOf, GraphPicture } from "./graph";
import { lanesOf, Timeline } from "./timeline";
import { describe } from "./values";

type Answer = { query: string; result: Result; took: number };

/** A link may hold a statement that changes the graph, which must wait for someone to run it. */
const onlyReads = (query: string) =>
  /^\s*(SELECT|EXPLAIN)\b/i.test(query) && !/;|\b(CREATE|SET|DELETE|REMOVE|MERGE|DROP|INSERT|UPDATE)\b/i.test(query);

export function QueryView() {
  const world = useWorld();
  const linked = useParameters().get("q") ?? "";
  const { data: names, error } = useResource<Names>("/names");
  const holder = useRef<HTMLDivElement>(null);
  const editor = useRef<Editor>(undefined);
  const running = useRef<AbortController>(undefined);
  const [examples, setExamples] = useState<Example[]>([]);
  const [state, setState] = useState<{ busy?: boolean; answer?: Answer; problem?: Problem }>({});

  const run = async () => {
    const [query, started] = [editor.current!.text(), performance.now()];
    if (!query.trim()) return;
    running.current?.abort();
    const { signal } = (running.current = new AbortController());
    adjust({ q: query, from: undefined, to: undefined });
    setState({ busy: true });
    const outcome = await post<Result>("/query", { query }, signal).then(
      (result) => ({ answer: { query, result, took: performance.now() - started }, problem: undefined }),
      (problem: Problem) => ({ problem }),
    );
    if (signal.aborted) return;
    setState(outcome);
    editor.current!.blame(editor.current!.text() === query ? outcome.problem : undefined);
  };
  const stop = () => (running.current?.abort(), setState({}));

  useEffect(() => {
    if (!names) return;
    const opened = (editor.current = openEditor(holder.current!, linked, names, run));
    if (onlyReads(linked)) run();
    examplesFor(world, names).then((found) => {
      setExamples(found);
      if (!opened.text()) opened.replace(found[0].query);
    });
    return () => (running.current?.abort(), opened.close());
  }, [names]);

  return (
    <div class="page query">
      <div class="toolbar">
        <h1>Query</h1>
        <div class="examples" role="group" aria-label="Examples">
          {examples.map(({ title, query }) => (
            <button class="small" onClick={() => (editor.current!.replace(query), run())}>
              {title}
            </button>
          ))}
        </div>
      </div>
      <Failure error={error} />
      <section class="card editor">
        <div ref={holder} />
        <Failure error={state.problem} />
        <footer>
          <span class="quiet hint">Ctrl+Enter runs it · Ctrl+Space completes</span>
          {state.busy ? (
            <button onClick={stop}>Stop</button>
          ) : (
            <button class="primary" disabled={!names} onClick={run}>
              <Icon name="play" /> Run
            </button>
          )}
        </footer>
      </section>
      {state.busy && (
        <p class="quiet" role="status">
          Running…
        </p>
      )}
      {state.answer && <Results {...state.answer} />}
    </div>
  );
}

function Results({ query, result, took }: Answer) {
  const { network, status } = useWorld();
  const asked = useParameters().get("as");
  const graph = useMemo(() => graphOf(result), [result]);
  const lanes = useMemo(() => lanesOf(result, network.name), [result]);
  const [limit, setLimit] = useState(100);
  const action = useAction();
  const forms = { table: true, graph: graph.nodes.length > 0, timeline: lanes.length > 0 };
  const form = forms[asked as keyof typeof forms] ? asked : "table";
  // The server writes the CSV, so that it is as safe in a spreadsheet as any other export. That asks the query again.
  const csv = () => action.run(async () => save("result.csv", await (await request("POST", "/query?format=csv", { query })).blob()));
  return (
    <section class="card results" aria-label="Result">
      <header>
        <div class="group" role="group" aria-label="Show as">
          {Object.entries(forms).map(([name, possible]) => (
            <button aria-pressed={name === form} disabled={!possible} onClick={() => adjust({ as: name })}>
              {name[0].toUpperCase() + name.slice(1)}
            </button>
          ))}
        </div>
        <span class="quiet" role="status">
          {count(result.rows.length, "row")} in {Math.ceil(took)} ms · times in {status.timezone}
        </span>
        <span class="links">
          {onlyReads(query) && (
            <button class="small" disabled={action.busy} onClick={csv}>
              <Icon name="download" /> CSV
            </button>
          )}
          <button class="small" onClick={() => save("result.json", new Blob([JSON.stringify(result)], { type: "application/json" }))}>
            <Icon name="download" /> JSON
          </button>
        </span>
      </header>
      <Failure error={action.error} />
      {result.warnings?.map((warning) => (
        <p class="banner">{warning}</p>
      ))}
      {form === "graph" && <GraphPicture graph={graph} />}
      {form === "timeline" && <Timeline lanes={lanes} />}
      {form === "table" && (
        <>
          <Table head={result.columns}>
            {result.rows.slice(0, limit).map((row) => (
              <tr>
                {row.map((value) => {
                  const { text, when } = describe(value);
                  return (
                    <td class={value === null ? "quiet" : ""}>
                      <div class="cell">
                        {text} {when && <span class="quiet">{when}</span>}
                      </div>
                    </td>
                  );
                })}
              </tr>
            ))}
          </Table>
          {!result.rows.length && <p class="note">Nothing matches.</p>}
          <More when={result.rows.length > limit} onClick={() => setLimit(3 * limit)} />
        </>
      )}
    </section>
  );
}
