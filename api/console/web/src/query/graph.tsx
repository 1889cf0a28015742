import { forceCollide, forceLink, forceManyBody, forceSimulation, forceX, forceY } from "d3-force";
import { useMemo, useState } from "preact/hooks";
import { bounds } from "../lib/layout";
import { fit, useGestures, useSize } from "../lib/surface";
import type { Result } from "../lib/types";
import { count, useWorld } from "../lib/world";
import { describe, isEdge, isNode, isPath, isStep, nameOf } from "./values";

const MOST_NODES = 300;

type Vertex = { id: string; name?: string; label?: string; x?: number; y?: number };
export type Graph = { nodes: Vertex[]; edges: { from: string; to: string; type: string; titles: Set<string> }[] };

/** All the nodes and edges that a result mentions. */
export function graphOf(result: Result): Graph {
  const [nodes, edges] = [new Map<string, Vertex>(), new Map<string, Graph["edges"][0]>()];
  const join = (from: string, to: string, type: string, title: string) => {
    for (const id of [from, to]) if (!nodes.has(id)) nodes.set(id, { id });
    const key = JSON.stringify([from, to, type]);
    edges.set(key, { from, to, type, titles: (edges.get(key)?.titles ?? new Set<string>()).add(title) });
  };
  const visit = (v: unknown) => {
    if (isPath(v)) [v.path, v.edges].forEach(visit);
    else if (isNode(v)) nodes.set(v.id, { id: v.id, name: nameOf(v), label: v.label });
    else if (isEdge(v)) join(v.from, v.to, v.type, Object.values(describe(v)).join(" "));
    else if (Array.isArray(v) && v.every(isStep)) v.slice(1).forEach((step, i) => join(v[i].sensor, step.sensor, "then", "then"));
    else if (Array.isArray(v)) v.forEach(visit);
  };
  visit(result.rows);
  return { nodes: [...nodes.values()], edges: [...edges.values()] };
}

function arrange(graph: Graph) {
  const nodes = graph.nodes.slice(0, MOST_NODES).map((node) => ({ x: NaN, y: NaN, ...node }));
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const edges = graph.edges.flatMap((e) =>
    byId.has(e.from) && byId.has(e.to) ? { ...e, source: byId.get(e.from)!, target: byId.get(e.to)! } : [],
  );
  forceSimulation(nodes)
    .force("link", forceLink(edges).distance(80))
    .force("apart", forceManyBody().strength(-420))
    .force("room", forceCollide(34))
    .force("x", forceX().strength(0.03))
    .force("y", forceY().strength(0.09))
    .stop()
    .tick(300);
  return { nodes, edges, box: bounds(nodes.map((node) => [node.x, node.y])) };
}

export function GraphPicture({ graph }: { graph: Graph }) {
  const { network } = useWorld();
  const { ref, width, height } = useSize();
  const { nodes, edges, box } = useMemo(() => arrange(graph), [graph]);
  const [camera, setCamera] = useState({ zoom: 1, x: 0, y: 0 });
  useGestures(ref, {
    pan: (dx, dy) => setCamera((c) => ({ ...c, x: c.x + dx, y: c.y + dy })),
    zoom: (by, x, y) =>
      setCamera((c) => ({ zoom: c.zoom * by, x: (x - width / 2) * (1 - by) + c.x * by, y: (y - height / 2) * (1 - by) + c.y * by })),
  });
  const stretch = (room: number, size: number) => camera.zoom * Math.min(room / size, 2);
  const at = (node: { x: number; y: number }) => [
    width / 2 + camera.x + (node.x - (box.left + box.right) / 2) * stretch(width - 130, box.right - box.left),
    height / 2 + camera.y + (node.y - (box.top + box.bottom) / 2) * stretch(height - 90, box.bottom - box.top),
  ];
  const labels = [...new Set(nodes.flatMap((node) => node.label ?? []))];
  const typed = new Set(edges.map((e) => e.type)).size > 1 && edges.length <= 60;
  return (
    <>
      <div
        ref={ref}
        class="graph"
        tabIndex={0}
        role="group"
        aria-label={`A graph of ${count(nodes.length, "node")} and ${count(edges.length, "edge")}`}
      >
        <svg width={width} height={height}>
          <marker
            id="head"
            viewBox="0 0 8 8"
            refX={17}
            refY={4}
            markerWidth={9}
            markerHeight={9}
            markerUnits="userSpaceOnUse"
            orient="auto"
          >
            <path d="M0 0l8 4-8 4z" />
          </marker>
          {width > 0 &&
            edges.map((e) => {
              const [[x1, y1], [x2, y2]] = [at(e.source), at(e.target)];
              // Edges bend to their right, so that two opposite ones lie apart.
              const [mx, my] = [(x1 + x2) / 2 - (y2 - y1) / 10, (y1 + y2) / 2 + (x2 - x1) / 10];
              return (
                <g class="edge">
                  <title>{[...e.titles].join("\n")}</title>
                  <path
                    d={e.from === e.to ? `M${x1} ${y1}c-40-50 40-50 0 0` : `M${x1} ${y1}Q${mx} ${my} ${x2} ${y2}`}
                    marker-end="url(#head)"
                  />
                  {typed && (
                    <text x={(x1 + x2 + 2 * mx) / 4} y={(y1 + y2 + 2 * my) / 4} dy="0.35em">
                      {e.type}
                    </text>
                  )}
                </g>
              );
            })}
          {width > 0 &&
            nodes.map((node) => (
              <g class={`node line-${(labels.indexOf(node.label!) + 1) % 5}`} transform={`translate(${at(node)})`}>
                <title>{`${node.label ?? ""} ${node.id}`}</title>
                <circle r={9} />
                {labels.length > 1 && (
                  <text class="initial" dy="0.35em">
                    {node.label?.[0]}
                  </text>
                )}
                <text y={24}>{fit(node.name ?? network.name(node.id), 130)}</text>
              </g>
            ))}
        </svg>
      </div>
      <p class="note">
        {graph.nodes.length > MOST_NODES ? `The first ${MOST_NODES} of ` : ""}
        {count(graph.nodes.length, "node")}
        {labels.length > 0 && ` (${labels.join(", ")})`} and {count(graph.edges.length, "edge")}.
      </p>
    </>
  );
}
