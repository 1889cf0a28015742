import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { adjust, go, sensorHref } from "../lib/router";
import { matching } from "../lib/search";
import type { Alert, Legend } from "../lib/types";
import { categoryName, toneOf, useWorld, type Tone } from "../lib/world";

const icons = {
  network: "M3 5l6 5h8M3 15l6-5M14 7l3 3-3 3",
  wave: "M3 5h6M7 10h6M11 15h6",
  sensor: "M2 13c3 0 3-8 6-8s3 10 6 10c2 0 2-3 4-3",
  incident: "M10 3l8 14H2zM10 8.5v3.5M10 14.5v.01",
  query: "M4 6l4 4-4 4M10 15h6",
  rules: "M3 6h7M14 6h3M3 14h3M10 14h7M12 4v4M8 12v4",
  status: "M2 10h4l2-5 4 10 2-5h4",
  play: "M6 4l10 6-10 6z",
  pause: "M7 4v12M13 4v12",
  plus: "M10 4v12M4 10h12",
  minus: "M4 10h12",
  fit: "M3 7V3h4M13 3h4v4M17 13v4h-4M7 17H3v-4",
  left: "M12 5l-5 5 5 5",
  right: "M8 5l5 5-5 5",
  theme: "M10 3a7 7 0 100 14 7 7 0 000-14zv14M10 7l3-3M10 11l5.5-5.5M10 15l7-6",
  check: "M4 10.5l4 4 8-9",
  cross: "M5 5l10 10M15 5L5 15",
  download: "M10 3v10M6 9l4 4 4-4M4 17h12",
};

export type IconName = keyof typeof icons;
type Children = { children?: ComponentChildren };

export const Icon = ({ name }: { name: IconName }) => (
  <svg class="icon" viewBox="0 0 20 20" aria-hidden="true">
    <path d={icons[name]} />
  </svg>
);

export const IconButton = ({ icon, label, ...rest }: { icon: IconName; label: string; onClick(): void; disabled?: boolean }) => (
  <button type="button" class="square" aria-label={label} title={label} {...rest}>
    <Icon name={icon} />
  </button>
);

/** A sensor's mark: a dot, a diamond, a triangle or a square as it leaves normal, and a crossed ring when it is silent. */
export function mark(tone: Tone | undefined, x: number, y: number, r: number): string {
  const at = `M${x.toFixed(1)} ${y.toFixed(1)}`;
  const ring = (s: number) => `${at}m${-s} 0a${s} ${s} 0 1 0 ${2 * s} 0a${s} ${s} 0 1 0 ${-2 * s} 0`;
  if (!tone) return `${ring(r)}${at}m${-0.7 * r} ${0.7 * r}l${1.4 * r} ${-1.4 * r}`;
  const [s, up] = [1.5 * r, tone.below ? -1 : 1];
  if (tone.level === 1) return `${at}m0 ${-s}l${s} ${s}l${-s} ${s}l${-s} ${-s}z`;
  if (tone.level === 2) return `${at}m0 ${-1.3 * s * up}l${1.25 * s} ${2.15 * s * up}h${-2.5 * s}z`;
  return tone.level ? `${at}m${-s} ${-s}h${2 * s}v${2 * s}h${-2 * s}z` : ring(r);
}

export const Glyph = ({ tone }: { tone?: Tone }) => (
  <svg class="glyph" viewBox="0 0 16 16" aria-hidden="true">
    <path class={tone ? `mark ${tone.name}` : "silent"} d={mark(tone, 8, 8, tone?.level ? 4.2 : 4.6)} />
  </svg>
);

/** The mark of a sensor whose category cannot be trusted. */
export const DoubtMark = ({ x, y, r }: { x: number; y: number; r: number }) => (
  <g class="doubt" transform={`translate(${x.toFixed(1)} ${y.toFixed(1)}) scale(${r / 7})`}>
    <circle r={7} />
    <path d="M-2.3-1.9a2.3 2.3 0 1 1 3.4 2Q0 .7 0 1.5M0 4v.01" />
  </g>
);

export const InDoubt = () => (
  <span class="category">
    <svg class="glyph" viewBox="0 0 16 16" aria-hidden="true">
      <DoubtMark x={8} y={8} r={7.5} />
    </svg>
    In doubt
  </span>
);

/** A category by its mark and its name. One below 0 is no value. */
export const Category = ({ legend, category }: { legend: Legend; category: number }) => (
  <span class="category">
    <Glyph tone={category < 0 ? undefined : toneOf(legend, category)} />
    {category < 0 ? "Silent" : categoryName(legend, category)}
  </span>
);

export const Badge = ({ kind = "", children }: Children & { kind?: "" | "good" | "warn" | "bad" }) => (
  <span class={`badge ${kind}`}>{children}</span>
);

export function IncidentBadges({ incident: i }: { incident: Alert }) {
  const resolved = { "no-data": "Lost its data", merged: "Merged", retracted: "Retracted" }[i.reason ?? ""] ?? "Resolved";
  return (
    <span class="badges">
      {i.status === "open" ? (
        <Badge kind={i.severity === "critical" ? "bad" : "warn"}>Open · {i.severity}</Badge>
      ) : (
        <Badge>{resolved}</Badge>
      )}
      {i.acknowledged && <Badge kind="good">Acknowledged</Badge>}
    </span>
  );
}

export const Failure = ({ error }: { error?: Error }) =>
  error ? (
    <p class="failure" role="alert">
      {error.message}
    </p>
  ) : null;

export const Empty = ({ title, children }: Children & { title: string }) => (
  <div class="empty">
    <img src="/assets/icon.svg" alt="" />
    <h1>{title}</h1>
    {children}
  </div>
);

export const Card = ({ title, aside, children }: Children & { title?: string; aside?: ComponentChildren }) => (
  <section class="card" aria-label={title}>
    {title && (
      <header>
        <h2>{title}</h2>
        {aside}
      </header>
    )}
    {children}
  </section>
);

/** On a phone, one that stacks makes a block of each row, with each cell under its data-label. */
export const Table = ({ head, stacks, children }: Children & { head: string[]; stacks?: boolean }) => (
  <div class={`scroller ${stacks ? "stacks" : ""}`} tabIndex={0}>
    <table>
      <thead>
        <tr>
          {head.map((name) => (
            <th scope="col">{name}</th>
          ))}
        </tr>
      </thead>
      <tbody>{children}</tbody>
    </table>
  </div>
);

/** The end of a list that has more than is shown. */
export const More = ({ when, children = "Show more", onClick }: Children & { when: unknown; onClick(): void }) =>
  when ? (
    <button type="button" class="more" onClick={onClick}>
      {children}
    </button>
  ) : null;

export const Figure = ({ label, value, children }: Children & { label: string; value: ComponentChildren }) => (
  <div class="figure">
    <span class="label">{label}</span>
    <strong>{value}</strong>
    <span class="quiet">{children}</span>
  </div>
);

type Option = string | [value: string, text: string];

export const Select = ({
  label,
  value,
  options,
  onChange,
}: {
  label: string;
  value: string;
  options: Option[];
  onChange(value: string): void;
}) => (
  <label class="field">
    <span>{label}</span>
    <select value={value} onChange={(event) => onChange(event.currentTarget.value)}>
      {options.map((option) => (typeof option === "string" ? <option>{option}</option> : <option value={option[0]}>{option[1]}</option>))}
    </select>
  </label>
);

export function VariableChoice({ legend }: { legend: Legend }) {
  const names = useWorld().network.atlas.variables.map((v) => v.name);
  return names.length > 1 ? (
    <Select label="Variable" value={legend.name} options={names} onChange={(variable) => adjust({ variable })} />
  ) : null;
}

export const SensorLink = ({ id }: { id: string }) => <a href={sensorHref(id)}>{useWorld().network.name(id)}</a>;

/** Finds a sensor by part of its name or id. */
export function SensorSearch({
  label = "Find a sensor",
  onPick = (id) => go(sensorHref(id)),
}: {
  label?: string;
  onPick?(id: string): void;
}) {
  const { network } = useWorld();
  const [text, setText] = useState("");
  const [active, setActive] = useState(0);
  const found = text ? network.sensors.filter(matching(text)) : [];
  const shown = found.slice(0, 8);
  const pick = (id: string) => (setText(""), onPick(id));
  const key = (event: KeyboardEvent) => {
    const step = { ArrowDown: 1, ArrowUp: shown.length - 1 }[event.key];
    if (step && shown.length) setActive((active + step) % shown.length);
    else if (event.key === "Enter" && shown[active]) pick(shown[active].id);
    else if (event.key !== "Enter") return; // which must not send a form that it is in
    event.preventDefault();
  };
  return (
    <div class="search">
      <input
        type="text"
        role="combobox"
        list={undefined}
        autocomplete="off"
        aria-label={label}
        aria-expanded={!!text}
        aria-controls="found"
        aria-activedescendant={shown[active] && `found-${active}`}
        placeholder={label}
        value={text}
        onInput={(event) => (setText(event.currentTarget.value), setActive(0))}
        onKeyDown={key}
        onBlur={() => setText("")}
      />
      {text && (
        <div id="found" role="listbox" aria-label="Sensors found" onMouseDown={(event) => event.preventDefault()}>
          {shown.map((s, i) => (
            <div id={`found-${i}`} role="option" aria-selected={i === active} onClick={() => pick(s.id)}>
              {s.name} {s.name !== s.id && <span class="quiet">{s.id}</span>}
            </div>
          ))}
          {found.length !== shown.length && <div class="quiet">and {found.length - shown.length} more</div>}
          {!found.length && <div class="quiet">No sensor matches</div>}
        </div>
      )}
    </div>
  );
}

export const Tip = ({ x, y, width, children }: Children & { x: number; y: number; width: number }) => (
  <div class="tip" style={{ top: `${y + 14}px`, ...(x > width / 2 ? { right: `${width - x + 12}px` } : { left: `${x + 12}px` }) }}>
    {children}
  </div>
);
