// The parts of the API's answers that the console reads. /api/v1/openapi.json has them all.

/** RFC 3339, or null for an open end. */
export type Instant = string | null;
export type Interval = { start: Instant; end: Instant };
export type Episode = Interval & { sensor: string };

export type Scale = { categories: string[]; bounds: number[]; normal?: string; unit?: string; hold?: string; hysteresis?: number };

export type Rule = {
  name: string;
  path: string;
  variable: string;
  op?: string;
  category: string | number;
  direction: string;
  min_hops: number;
  min_delay?: string;
  max_delay?: string;
  for?: string;
  skip?: number;
  relations?: string[];
  severity?: string;
  watch?: { within: string; chance: number };
};

export type Member = { name: string; up: boolean; lag: number; leader: boolean; configuration_differs: boolean; problem?: string };

export type Status = {
  ready: boolean;
  reason?: string;
  now: string;
  started: string;
  timezone: string;
  configuration_digest: string;
  readings: number;
  rejected: number;
  open_incidents: number;
  faulty_sensors: number;
  undelivered_events: number;
  failed_deliveries: number;
  cancelled_deliveries: number;
  nodes: number;
  segments: number;
  series: number;
  unassigned_series: number;
  history?: Interval;
  variables: Record<string, Scale>;
  rules: Rule[];
  scope?: "read" | "write" | "admin";
  login?: boolean;
  sources?: { name: string; ready: boolean; reason?: string; warning?: string; poll?: string; last_success?: string }[];
  overwritten_readings: number;
  last_overwritten?: string;
  damage?: string;
  receivers?: string[];
  drill?: { from: string; to: string; speed: number };
  cluster?: { node: string; stale: boolean; deliverer: string; members: Member[] };
};

export type Legend = { name: string; categories: string[]; normal: number; unit?: string; source?: string; imported?: boolean };
export type Point = [number, number];
export type Place = { id: string; name: string; sensor?: boolean; position?: Point; lines?: Point[][]; interval?: Interval[] };
export type Link = { from: number; to: number; interval?: Interval[] };
export type Background = { tiles?: string; max_zoom?: number; credit: string; credit_url?: string };
export type Atlas = { segments: Place[]; links: Link[]; variables: Legend[]; imported?: Interval; background?: Background };

export type Arrival = {
  sensor: string;
  from: string;
  expected: Instant;
  earliest: Instant;
  latest: Instant;
  chance: number | null;
  basis: string;
  incidents: number;
  precedents: number;
  made_at: string;
};

export type Trace = { id: string; status: string; steps: Episode[]; links: [number, number][] | null; forecast: Arrival[] | null };

export type Incident = Trace &
  Interval & { rule: string; variable: string; reason?: string; merged_into?: string; foreseen?: Arrival[]; detected_at: string };

export type SensorState = {
  sensor: string;
  category: string;
  recovered: boolean;
  silent: boolean;
  overdue: boolean;
  value: number | null;
  time: Instant;
  unit: string;
  bound: number | null;
  change?: number;
  change_over?: string;
  peak: number | null;
  peak_time: Instant;
  peak_category: string;
  peak_bound: number | null;
};

export type ForecastPoint = {
  time: string;
  value: number;
  low: number;
  high: number;
  chances: Record<string, number>;
  basis: string;
  recent_error: number | null;
};

export type Forecast = {
  sensor: string;
  variable: string;
  unit: string;
  made_at: string;
  now: number;
  points: ForecastPoint[];
  crest: ForecastPoint | null;
};
export type Crest = { time: string; value: number; low: number; high: number; open: boolean; falls: boolean };
export type Prospect = { sensor: string; made_at: string; unit: string; chance: number; expected: string; crest: Crest | null };

export type Watch = {
  id: string;
  rule: string;
  title: string;
  sensors: string[];
  opened_at: string;
  doubted_at?: string;
  prospects: Prospect[];
};

export type Alert = Incident & {
  crests?: Prospect[];
  state: SensorState[];
  worst: string;
  title: string;
  text: string;
  severity: string;
  acknowledged: { at: string; by?: string; comment?: string } | null;
};

export type Frame = { at: string; categories: string[][]; silent: string[]; readings: Record<string, number>; incidents: Alert[] };
export type Timelines = { rows: { sensor: string; bars: [number, number, number][]; reduced?: boolean }[]; incidents: Trace[] };
export type Series = { times: number[]; values: (number | null)[]; readings: number; scale?: Scale };
export type Fault = Interval & { sensor: string; name: string; variable: string; condition: string; value?: number; never_heard?: boolean };

export type Device = {
  sensor: string;
  variable: string;
  segment?: string;
  latest: { time: string; value: number };
  unit?: string;
  category: string | null;
  unassigned?: string;
};

export type Delivery = { receiver: string; status: string; attempts: number; last_attempt?: string; error?: string };
export type Announcement = { number: number; type: string; timestamp: string; title: string; deliveries: Delivery[] | null };
export type Silence = Interval & { id: number; rule?: string; incident?: string; sensors?: string[]; by?: string; comment?: string };
export type Rejection = { number: number; at: string; source: string; reason: string; payload: string; bytes: number };

export type Note = { at: string; by?: string; text: string };
export type Trial = { receiver: string; error?: string };
export type Bounded = { categories: string[]; bounds: number[]; periods?: boolean };
export type OtherBounds = { usual?: number[]; sensors: Record<string, number[]> };
export type Sent = { at: string; receiver: string; type: string; incident: string; title: string; text: string; severity: string };

export type Backtest = {
  messages?: Sent[];
  rule: Rule;
  incidents: (Incident & { announced_at: string; warnings: { sensor: string; warning_s: number }[] | null })[] | null;
  alerts: { opened: number; messages: number; threshold_crossings: number };
  forecast: { count: number; mean_error_s: number | null; baseline_mean_error_s: number | null; coverage: number | null };
};

export type Names = Record<
  "labels" | "types" | "attributes" | "properties" | "variables" | "categories" | "sensors" | "keywords" | "functions" | "fields",
  string[]
>;

export type Result = { columns: string[]; rows: unknown[][]; warnings?: string[] };
export type Page = { next?: string };
