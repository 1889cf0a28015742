import { useState } from "preact/hooks";
import { post, useAction } from "../lib/api";
import { adjust, useParameters } from "../lib/router";
import { duration, SECOND, stamp } from "../lib/time";
import type { Backtest, Rule } from "../lib/types";
import { count, framing, percent, reached, useWorld } from "../lib/world";
import { Card, Failure, Figure, More, Select, Table } from "../parts/common";
import { usePeriod } from "../parts/period";
import { Course, lasted, since } from "../parts/records";
import { Wave } from "../parts/wave";
import { WaveKey } from "../parts/wave-marks";
import { Welcome } from "../parts/welcome";

export function RulesView() {
  const { status, network } = useWorld();
  const parameters = useParameters();
  const legend = network.atlas.variables[0];
  if (!legend) return <Welcome />;
  const configured = parameters.has("new") ? undefined : (status.rules.find((r) => r.name === parameters.get("rule")) ?? status.rules[0]);
  const category = legend.categories.at(legend.normal === legend.categories.length - 1 ? 0 : -1)!;
  const draft: Rule = {
    name: "proposed",
    path: "flow",
    variable: legend.name,
    category,
    direction: "downstream",
    min_hops: 2,
    max_delay: "6h",
  };
  return (
    <div class="page">
      <div class="toolbar">
        <div>
          <h1>Rules</h1>
          <p class="quiet">Try a rule on the history to see what it would have raised. Nothing is changed or sent.</p>
        </div>
      </div>
      <div class="choices">
        {status.rules.map((r) => (
          <button aria-pressed={r === configured} onClick={() => adjust({ rule: r.name, new: undefined })}>
            <strong>{r.name}</strong>
            <span class="quiet">
              {r.variable} {r.op ?? "="} {r.category}, {r.direction}, {count(r.min_hops, "hop")} or more
            </span>
          </button>
        ))}
        <button aria-pressed={!configured} onClick={() => adjust({ rule: undefined, new: true })}>
          <strong>A new rule</strong>
          <span class="quiet">Start from a plain flow path</span>
        </button>
      </div>
      <Trial key={configured?.name ?? ""} start={configured ?? draft} configured={!!configured} />
    </div>
  );
}

function Trial({ start, configured }: { start: Rule; configured: boolean }) {
  const { network } = useWorld();
  const [rule, setRule] = useState(start);
  const [result, setResult] = useState<Backtest>();
  const action = useAction();
  const change = (part: Partial<Rule>) => setRule({ ...rule, ...part });
  const legendOf = (name: string) => network.atlas.variables.find((v) => v.name === name);
  const submit = (event: Event) => {
    event.preventDefault();
    const form = Object.fromEntries(new FormData(event.target as HTMLFormElement)) as Record<string, string>;
    const numeric = legendOf(rule.variable)?.imported && !isNaN(+rule.category);
    const settings = {
      ...rule,
      category: numeric ? +rule.category : rule.category,
      min_hops: +form.min_hops,
      skip: +form.skip,
      min_delay: form.min_delay || null,
      max_delay: form.max_delay || null,
      for: form.for || "0s",
      relations: form.relations?.split(/[\s,]+/).filter(Boolean) ?? null,
    };
    setResult(undefined);
    action.run(async () =>
      setResult(await post<Backtest>("/backtest", { rule: configured ? start.name : undefined, settings, from: form.from, to: form.to })),
    );
  };
  const input = (name: string, label: string, value: unknown, more: Record<string, unknown> = {}) => (
    <label class="field" key={name}>
      <span>{label}</span>
      <input name={name} defaultValue={String(value ?? "")} {...more} />
    </label>
  );
  return (
    <>
      <Card>
        <form class="settings" onSubmit={submit}>
          <Select
            label="Variable"
            value={rule.variable}
            options={network.atlas.variables.map((v) => v.name)}
            onChange={(variable) => change({ variable, category: legendOf(variable)!.categories.at(-1) })}
          />
          <Select label="Is" value={rule.op ?? "="} options={["=", ">=", ">", "<=", "<", "<>"]} onChange={(op) => change({ op })} />
          <Select
            label="Category"
            value={String(rule.category)}
            options={legendOf(rule.variable)?.categories ?? [String(rule.category)]}
            onChange={(category) => change({ category })}
          />
          {input("for", "For at least", start.for, { placeholder: "any time" })}
          <Select
            label="Path"
            value={rule.path}
            options={["flow", "consecutive", "pairwise", "continuous", "allen"]}
            onChange={(path) => change({ path })}
          />
          <Select
            label="Direction"
            value={rule.direction}
            options={["downstream", "upstream", "both"]}
            onChange={(direction) => change({ direction })}
          />
          {rule.path === "allen" && input("relations", "Relations", start.relations?.join(", "), { placeholder: "overlaps, meets" })}
          {input("min_hops", "Least hops", start.min_hops, { type: "number", min: 0, required: true })}
          {input("skip", "Sensors it may skip", start.skip ?? 0, { type: "number", min: 0 })}
          {input("min_delay", "Least delay", start.min_delay, { placeholder: "such as -1h" })}
          {input("max_delay", "Most delay", start.max_delay, { placeholder: "such as 6h" })}
          {input("from", "From", "", { type: "date" })}
          {input("to", "To", "", { type: "date" })}
          <button class="primary" disabled={action.busy}>
            {action.busy ? "Trying…" : "Try on history"}
          </button>
        </form>
        <Failure error={action.error} />
      </Card>
      {result && <Findings result={result} />}
    </>
  );
}

function Findings({ result: { rule, alerts, forecast, incidents: found } }: { result: Backtest }) {
  const { network, now, history } = useWorld();
  const incidents = (found ?? []).toReversed();
  const [chosen, choose] = useState(incidents[0]);
  const [limit, setLimit] = useState(15);
  const period = usePeriod(chosen ? framing(chosen, now) : history);
  const legend = network.atlas.variables.find((v) => v.name === rule.variable);
  const seconds = (s: number | null) => (s === null ? "–" : duration(s * SECOND));
  // JSON is YAML, and so keeps any name as text.
  const yaml = Object.entries(rule).map(([key, value], i) => `  ${i ? " " : "-"} ${key}: ${JSON.stringify(value)}`);
  return (
    <>
      <Card>
        <div class="figures">
          <Figure label="Alerts" value={alerts.opened.toLocaleString("en-GB")}>
            {count(incidents.length, "incident")} in the end; {count(alerts.messages, "message")}
          </Figure>
          <Figure label="At a plain threshold" value={alerts.threshold_crossings.toLocaleString("en-GB")}>
            one alert for each crossing
          </Figure>
          <Figure label="Mean forecast error" value={seconds(forecast.mean_error_s)}>
            baseline {seconds(forecast.baseline_mean_error_s)}
          </Figure>
          <Figure label="Arrivals in range" value={forecast.coverage === null ? "–" : percent(forecast.coverage)}>
            of {count(forecast.count, "forecast")}
          </Figure>
        </div>
      </Card>
      <Card title="What it would have raised">
        {!chosen && <p class="note">Nothing. Fewer hops, a longer delay or a milder category would find more.</p>}
        {chosen && legend && (
          <>
            <Wave sensors={network.inFlowOrder(reached(chosen))} legend={legend} period={period} traces={[chosen]} />
            <footer>
              <WaveKey legend={legend} forecast={chosen.status === "open"} />
            </footer>
          </>
        )}
        {chosen && (
          <Table head={["Start", "Course", "Sensors", "Lasted", "Announced", "Longest warning"]}>
            {incidents.slice(0, limit).map((i) => (
              <tr class={i === chosen ? "chosen" : ""}>
                <td>
                  <button class="link" aria-pressed={i === chosen} onClick={() => (choose(i), adjust({ from: undefined, to: undefined }))}>
                    {since(i)}
                  </button>
                </td>
                <td class="prose">
                  <Course incident={i} />
                </td>
                <td>{reached(i).length}</td>
                <td>{lasted(i, now)}</td>
                <td>{i.announced_at && stamp(i.announced_at)}</td>
                <td>{seconds(i.warnings?.length ? Math.max(...i.warnings.map((w) => w.warning_s)) : null)}</td>
              </tr>
            ))}
          </Table>
        )}
        <More when={incidents.length > limit} onClick={() => setLimit(3 * limit)} />
      </Card>
      <Card title="To keep it, put this in the configuration">
        <pre>{["rules:", ...yaml].join("\n")}</pre>
      </Card>
    </>
  );
}
