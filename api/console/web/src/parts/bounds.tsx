import { useState } from "preact/hooks";
import { useResource } from "../lib/api";
import type { Bounded, Legend, OtherBounds } from "../lib/types";
import { count, useWorld } from "../lib/world";
import { Failure, More, SensorSearch, Table } from "./common";

/** The key of the variable's own bounds, which no segment has for an id. */
const USUAL = "";

/** Bounds as they are being typed, by sensor. Only those that differ from the configured ones are here. */
export type Edits = ReadonlyMap<string, string[]>;

export function otherBounds(edits: Edits): OtherBounds | undefined {
  if (!edits.size) return undefined;
  const sensors = [...edits].filter(([id]) => id !== USUAL).map(([id, texts]) => [id, texts.map(Number)]);
  return { usual: edits.get(USUAL)?.map(Number), sensors: Object.fromEntries(sensors) };
}

export function BoundsEditor({ legend, edits, onChange }: { legend: Legend; edits: Edits; onChange(edits: Edits): void }) {
  const { network, status } = useWorld();
  const { data, error } = useResource<{ usual: Bounded; sensors: Record<string, Bounded> }>(
    "/views/bounds",
    { variable: legend.name },
    30_000,
  );
  const [picked, setPicked] = useState<string[]>([]);
  const [limit, setLimit] = useState(8);
  const [shift, setShift] = useState("");
  if (!data) return <Failure error={error} />;

  const own = new Map([[USUAL, data.usual], ...Object.entries(data.sensors)]);
  const scaleOf = (id: string) => own.get(id) ?? data.usual;
  const untouched = (id: string, among: Edits): string[] => own.get(id)?.bounds.map(String) ?? textsOf(USUAL, among);
  const textsOf = (id: string, among = edits) => among.get(id) ?? untouched(id, among);
  const change = (changes: [string, string[]][]) => {
    const next = new Map([...edits, ...changes]);
    onChange(new Map([...next].filter(([id, texts]) => texts.join() !== untouched(id, next).join())));
  };
  const moveAll = () => {
    const moved = (text: string) => String(+(+text + +shift).toFixed(9));
    change([...new Set([...own.keys(), ...edits.keys()])].map((id) => [id, textsOf(id).map(moved)]));
  };
  const rows = [...new Set([USUAL, ...picked, ...network.inFlowOrder(own.keys())])];
  const shown = rows.slice(0, limit + picked.length);
  const following = network.sensors.filter((sensor) => !own.has(sensor.id)).length;
  const nameOf = (id: string) => (id === USUAL ? "The usual bounds" : network.name(id));
  const columns = legend.categories.filter((_, i) => i !== legend.normal);
  const cell = (id: string, category: string) => {
    const { categories, bounds } = scaleOf(id);
    const place = categories.indexOf(category);
    const i = legend.categories.indexOf(category) < legend.normal ? place : place - 1;
    if (place < 0 || bounds[i] === undefined) return <span class="quiet">–</span>;
    const text = textsOf(id)[i];
    return (
      <>
        <input
          type="number"
          step="any"
          required
          aria-label={`${nameOf(id)}: ${category}`}
          value={text}
          onInput={(event) => change([[id, textsOf(id).with(i, event.currentTarget.value)]])}
        />
        {+text !== bounds[i] && <small>was {bounds[i]}</small>}
      </>
    );
  };
  const heading = (category: string) => `${category} ${legend.categories.indexOf(category) < legend.normal ? "below" : "from"}`;
  return (
    <details class="bounds">
      <summary>
        Bounds of {legend.name} <span class="quiet">{edits.size ? `${count(edits.size, "row")} changed` : "as configured"}</span>
      </summary>
      <div class="actions padded">
        <SensorSearch label="Change one sensor's bounds" onPick={(id) => setPicked([id, ...picked])} />
        <label class="field">
          <span>Move all by</span>
          <input
            name="shift"
            type="number"
            step="any"
            placeholder={status.variables[legend.name]?.unit}
            value={shift}
            onInput={(event) => setShift(event.currentTarget.value)}
          />
        </label>
        <button type="button" disabled={!+shift} onClick={moveAll}>
          Move
        </button>
        <button type="button" disabled={!edits.size} onClick={() => onChange(new Map())}>
          Undo all
        </button>
      </div>
      <Table head={["Sensor", ...columns.map(heading)]}>
        {shown.map((id) => (
          <tr key={id}>
            <td class="name">
              {nameOf(id)}
              {id === USUAL && <small>{following ? `for ${count(following, "sensor")}` : "which no sensor uses"}</small>}
              {scaleOf(id).periods && <small>Some periods have other bounds</small>}
            </td>
            {columns.map((category) => (
              <td>{cell(id, category)}</td>
            ))}
          </tr>
        ))}
      </Table>
      <More when={rows.length > shown.length} onClick={() => setLimit(4 * limit)} />
    </details>
  );
}
