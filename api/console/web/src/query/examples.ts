import { post } from "../lib/api";
import { DAY, iso } from "../lib/time";
import type { Interval, Names, Result } from "../lib/types";
import type { World } from "../lib/world";
import { quoteName, quoteText } from "./editor";

export type Example = { title: string; query: string };

/** Queries that fit what is stored. */
export async function examplesFor(world: World, names: Names): Promise<Example[]> {
  if (world.network.atlas.variables.length && world.network.sensors.length) return sensorExamples(world);
  return [
    ...(names.types.length ? await graphExamples() : []),
    { title: "Nodes by label", query: "SELECT label(n) AS label, count(*) AS nodes\nMATCH (n)\nORDER BY nodes DESC" },
  ];
}

function sensorExamples({ status, network, history, current }: World): Example[] {
  const rule = status.rules.find((r) => network.atlas.variables.some((v) => v.name === r.variable));
  const legend = network.atlas.variables.find((v) => v.name === rule?.variable) ?? network.atlas.variables[0];
  const category = String(rule?.category ?? legend.categories.at(legend.normal ? 0 : -1));
  const value = legend.imported && !isNaN(+category) ? category : quoteText(category);
  const [variable, attribute] = [quoteText(legend.name), quoteName(legend.name)];
  const condition = `${variable}, '${rule?.op ?? "="}', ${value}`;
  const arrow = (hops: string) => (rule?.direction === "upstream" ? `<-[:flowsTo*${hops}]-` : `-[:flowsTo*${hops}]->`);
  const options = [
    rule?.min_delay && `minDelay: '${rule.min_delay}'`,
    `maxDelay: '${rule?.max_delay ?? "6h"}'`,
    rule?.skip && `skip: ${rule.skip}`,
    "maximal: true",
  ];
  const window = network.sensors.length > 200 ? `\n  '${iso(history.to - 7 * DAY).slice(0, 10)}', 'Now',` : "";
  const source = quoteText(network.sensorIds(network.order)[0]);
  const examples = [
    {
      title: "The latest waves",
      query: `SELECT p\nMATCH p = snFlowPath((:Sensor)${arrow(`${Math.max(rule?.min_hops ?? 2, 1)}..`)}(:Sensor), ${condition},${window}\n  {${options.filter(Boolean).join(", ")}})\nORDER BY p.interval DESC LIMIT 3`,
    },
    {
      title: "Categories at an instant",
      query: `SELECT s.id, valueAt(s, ${variable}, '${current ? "Now" : iso(history.to - 1000)}') AS category\nMATCH (s:Sensor)`,
    },
    {
      title: `Longest in ${legend.imported ? `${legend.name} ` : ""}${category}`,
      query: `SELECT s.id, round(duration(s.${attribute}.interval) / 3600, 1) AS hours, s.${attribute}.interval AS times\nMATCH (s:Sensor) WHERE s.${attribute} = ${value}\nORDER BY hours DESC LIMIT 10`,
    },
    { title: "Downstream of a sensor", query: `SELECT *\nMATCH (a {id: ${source}})-[:flowsTo*1..5]->(b)\nLIMIT 50` },
  ];
  const peaks = `SELECT s.id, maxReading(s, ${variable}, '${iso(history.to - 7 * DAY).slice(0, 10)}', 'Now') AS peak\nMATCH (s:Sensor)\nORDER BY peak DESC LIMIT 20`;
  return legend.imported ? examples : [...examples, { title: "Peaks of the last week", query: peaks }];
}

async function graphExamples(): Promise<Example[]> {
  const first = async (query: string) => (await post<Result>("/query", { query, timeout: "2s" }).catch(() => undefined))?.rows[0];
  const examples = [{ title: "Some edges", query: "SELECT a, e, b\nMATCH (a)-[e]->(b)\nLIMIT 40" }];
  const chain = await first("SELECT a.id, type(e), e.interval MATCH (a)-[e]->()-[f]->(c) WHERE type(e) = type(f) AND a.id <> c.id LIMIT 1");
  if (!chain) return examples;
  const [from, kind, [lifespan]] = chain as [string, string, Interval[]];
  const type = quoteName(kind);
  const start = `({id: ${quoteText(from)}})`;
  if (lifespan.start)
    examples.push({ title: "A snapshot", query: `SELECT a, e, b\nMATCH (a)-[e:${type}]->(b)\nSNAPSHOT '${lifespan.start}' LIMIT 40` });
  // Only those are offered that find something here.
  for (const example of [
    { title: "Paths that coexist", query: `SELECT p\nMATCH p = cPath(()-[:${type}*2..3]->())\nLIMIT 20` },
    { title: "The fastest journey", query: `SELECT p, p.departure, p.arrival\nMATCH p = fastestPath(()-[:${type}*2..3]->())\nLIMIT 5` },
    {
      title: "When each can be reached",
      query: `SELECT b, reachability((a)-[:${type}*1..3]->(b)) AS times\nMATCH (a {id: ${quoteText(from)}}), (b)\nWHERE a.id <> b.id AND reachable((a)-[:${type}*1..3]->(b))\nLIMIT 20`,
    },
    { title: "One node's neighbours", query: `SELECT e, b\nMATCH ${start}-[e]-(b)\nLIMIT 40` },
  ]) {
    if (await first(example.query)) examples.push(example);
  }
  return examples;
}
