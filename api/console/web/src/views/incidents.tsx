import { adjust, href, useParameters } from "../lib/router";
import { useWorld } from "../lib/world";
import { Card, Icon, Select, SensorSearch } from "../parts/common";
import { IncidentTable } from "../parts/records";

export function IncidentsView() {
  const { status, network } = useWorld();
  const parameters = useParameters();
  const [state, rule, sensor, from, to, withdrawn] = ["status", "rule", "sensor", "from", "to", "withdrawn"].map(
    (name) => parameters.get(name) ?? "",
  );
  const filter = { status: state, rule, sensor, from, to, withdrawn };
  const none = Object.values(filter).some(Boolean)
    ? "No incident matches these filters."
    : status.rules.length
      ? "No rule has found an incident yet."
      : "Incidents are found by rules, and the configuration has none. Try one in the Rules view.";
  const day = (name: string, label: string, value: string) => (
    <label class="field">
      <span>{label}</span>
      <input type="date" value={value} onChange={(event) => adjust({ [name]: event.currentTarget.value })} />
    </label>
  );
  return (
    <div class="page">
      <div class="toolbar">
        <div>
          <h1>Incidents</h1>
          <p class="quiet">{status.open_incidents || "None"} open</p>
        </div>
        <a
          class="button"
          download="incidents.csv"
          title="All of this rule and period"
          href={href("/api/v1/export/incidents", { rule, from, to })}
        >
          <Icon name="download" /> CSV
        </a>
      </div>
      <div class="filters">
        <div class="group" role="group" aria-label="Status">
          {[
            ["", "All"],
            ["open", "Open"],
            ["resolved", "Resolved"],
          ].map(([value, name]) => (
            <button aria-pressed={state === value} onClick={() => adjust({ status: value })}>
              {name}
            </button>
          ))}
        </div>
        {status.rules.length > 1 && (
          <Select
            label="Rule"
            value={rule}
            options={[["", "Any"], ...status.rules.map((r) => r.name)]}
            onChange={(rule) => adjust({ rule })}
          />
        )}
        {sensor ? (
          <button title="Remove this filter" onClick={() => adjust({ sensor: undefined })}>
            Through {network.name(sensor)} <Icon name="cross" />
          </button>
        ) : (
          <SensorSearch label="Through a sensor" onPick={(sensor) => adjust({ sensor })} />
        )}
        {day("from", "From", from)}
        {day("to", "To", to)}
        <label class="check">
          <input type="checkbox" checked={!!withdrawn} onChange={(event) => adjust({ withdrawn: event.currentTarget.checked })} />
          Merged and retracted too
        </label>
      </div>
      <Card>
        <IncidentTable parameters={filter} size={50} none={none} />
      </Card>
    </div>
  );
}
