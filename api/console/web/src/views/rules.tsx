import { useState } from "preact/hooks";
import { post, request, useAction } from "../lib/api";
import { save } from "../lib/save";
import { adjust, useParameters } from "../lib/router";
import { duration, SECOND, stamp } from "../lib/time";
import type { Backtest, OtherBounds, Rule } from "../lib/types";
import { count, framing, percent, reached, useWorld } from "../lib/world";
import { Administration } from "../parts/administration";
import { BoundsEditor, otherBounds, type Edits } from "../parts/bounds";
import { Card, Failure, Figure, Icon, More, Select, Table } from "../parts/common";
import { Messages } from "../parts/messages";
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
          <p class="quiet">Try a rule, or other bounds, on the history. A trial changes nothing and sends nothing.</p>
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
      <Administration />
    </div>
  );
}

/** What a backtest is asked to try. */
type Proposal = { rule?: string; settings: object; bounds?: OtherBounds };

function Trial({ start, configured }: { start: Rule; configured: boolean }) {
  const { network } = useWorld();
  const [rule, setRule] = useState(start);
  const [edits, setEdits] = useState<Edits>(new Map());
  const [tried, setTried] = useState<{ proposal: Proposal; result: Backtest }>();
  const action = useAction();
  const change = (part: Partial<Rule>) => setRule({ ...rule, ...part });
  const legendOf = (name: string) => network.atlas.variables.find((v) => v.name === name);
  const legend = legendOf(rule.variable);
  const chooseVariable = (variable: string) => {
    change({ variable, category: legendOf(variable)!.categories.at(-1) });
    setEdits(new Map());
  };
  const submit = (event: Event) => {
    event.preventDefault();
    const form = Object.fromEntries(new FormData(event.target as HTMLFormElement)) as Record<string, string>;
    const numeric = legendOf(rule.variable)?.imported && !isNaN(+rule.category);
    const settings = {
      ...rule,
      name: form.name ?? rule.name,
      category: numeric ? +rule.category : rule.category,
      min_hops: +form.min_hops,
      skip: +form.skip,
      min_delay: form.min_delay || null,
      max_delay: form.max_delay || null,
      for: form.for || "0s",
      relations: form.relations?.split(/[\s,]+/).filter(Boolean) ?? null,
    };
    const proposal = { rule: configured ? start.name : undefined, settings, bounds: otherBounds(edits) };
    setTried(undefined);
    action.run(async () => {
      const result = await post<Backtest>("/backtest", { ...proposal, from: form.from, to: form.to, messages: !!form.messages });
      setTried({ proposal, result });
    });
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
        <form onSubmit={submit}>
          <div class="settings">
            {!configured && input("name", "Name", start.name, { required: true })}
            <Select label="Variable" value={rule.variable} options={network.atlas.variables.map((v) => v.name)} onChange={chooseVariable} />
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
          </div>
          {legend && !legend.imported && <BoundsEditor key={legend.name} legend={legend} edits={edits} onChange={setEdits} />}
          <div class="actions padded">
            <button class="primary" disabled={action.busy}>
              {action.busy ? "Trying…" : "Try on history"}
            </button>
            <label class="check">
              <input type="checkbox" name="messages" defaultChecked />
              With the messages
            </label>
          </div>
        </form>
        <Failure error={action.error} />
      </Card>
      {tried && <Findings {...tried} />}
    </>
  );
}

function Findings({ proposal, result }: { proposal: Proposal; result: Backtest }) {
  const { rule, alerts, forecast, messages, incidents: found } = result;
  const { network, now, history } = useWorld();
  const incidents = (found ?? []).toReversed();
  const [chosen, choose] = useState(incidents[0]);
  const [limit, setLimit] = useState(15);
  const period = usePeriod(chosen ? framing(chosen, now) : history);
  const legend = network.atlas.variables.find((v) => v.name === rule.variable);
  const seconds = (s: number | null) => (s === null ? "–" : duration(s * SECOND));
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
              {proposal.bounds && (
                <span class="quiet">The line follows the bounds that were tried, and the bars those that are configured.</span>
              )}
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
      {messages && <Messages sent={messages} incident={chosen?.id} />}
      <Keep proposal={proposal} rule={rule} />
    </>
  );
}

/** The change as text for anyone, and as the whole file for an administrator. */
function Keep({ proposal, rule }: { proposal: Proposal; rule: Rule }) {
  const { scope, drill } = useWorld().status;
  const action = useAction();
  const download = async () => save("sntgraph.yaml", await (await request("POST", "/configuration/draft", proposal)).blob());
  // JSON is YAML, and so keeps any name as text.
  const json = JSON.stringify;
  const lines = ["rules:", ...Object.entries(rule).map(([key, value], i) => `  ${i ? " " : "-"} ${key}: ${json(value)}`)];
  const { usual, sensors = {} } = proposal.bounds ?? {};
  const own = Object.entries(sensors).map(([id, bounds]) => `      ${json(id)}: {bounds: ${json(bounds)}}`);
  if (proposal.bounds) lines.push("variables:", `  ${json(rule.variable)}:`);
  if (usual) lines.push(`    bounds: ${json(usual)}`);
  if (own.length) lines.push("    sensors:", ...own);
  const offered = scope === "admin" && !drill;
  const button = (
    <button disabled={action.busy} onClick={() => action.run(download)}>
      <Icon name="download" /> The changed configuration
    </button>
  );
  return (
    <Card title="To keep it" aside={offered && button}>
      <Failure error={action.error} />
      <p class="note">
        {offered
          ? "Put the changed file in place of the monitor's, and reload. It holds no secret: its first lines list any that must be put back. Or merge"
          : "Merge"}{" "}
        this into the configuration:
      </p>
      <pre class="excerpt" tabIndex={0}>
        {lines.join("\n")}
      </pre>
    </Card>
  );
}
