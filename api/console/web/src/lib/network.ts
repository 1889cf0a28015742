import type { Atlas, Link, Place } from "./types";

/** The network's shape. Segments are known by their index in the atlas. */
export class Network {
  readonly places: Place[];
  readonly links: Link[];
  readonly sensors: Place[];
  /** The neighbours of each segment, those on the longest course first. */
  readonly up: number[][];
  readonly down: number[][];
  /** Every segment after those that flow into it, with a tributary just above its confluence. */
  readonly order: number[];
  /** The segments that are joined to each other, each group in flow order. */
  readonly basins: number[][] = [];
  private readonly basinOf: number[] = [];
  private readonly rank: number[] = [];
  private readonly index: Map<string, number>;

  constructor(readonly atlas: Atlas) {
    [this.places, this.links] = [atlas.segments, atlas.links];
    this.sensors = this.places.filter((place) => place.sensor);
    this.index = new Map(this.places.map((place, n) => [place.id, n]));
    this.up = this.places.map(() => []);
    this.down = this.places.map(() => []);
    for (const { from, to } of this.links) {
      if (from === to || this.down[from].includes(to)) continue;
      this.down[from].push(to);
      this.up[to].push(from);
    }
    const rough = this.flowOrder();
    this.longestFirst(rough, this.up);
    this.longestFirst(rough.toReversed(), this.down);
    this.order = this.flowOrder();
    this.order.forEach((n, position) => (this.rank[n] = position));
    for (const n of this.order) {
      if (this.basinOf[n] !== undefined) continue;
      const basin = [...this.search(n, (m) => [...this.up[m], ...this.down[m]]).keys()];
      for (const m of basin) this.basinOf[m] = this.basins.length;
      this.basins.push(basin.sort((a, b) => this.rank[a] - this.rank[b]));
    }
  }

  find = (id: string) => this.index.get(id);
  name = (id: string) => this.places[this.index.get(id)!]?.name ?? id;
  basin = (n: number) => this.basins[this.basinOf[n]];
  sensorIds = (segments: number[]) => segments.filter((n) => this.places[n].sensor).map((n) => this.places[n].id);
  inFlowOrder = (ids: Iterable<string>) =>
    [...new Set(ids)].filter((id) => this.index.has(id)).sort((a, b) => this.rank[this.find(a)!] - this.rank[this.find(b)!]);

  private flowOrder(): number[] {
    const all = [...this.places.keys()];
    const [order, seen] = [[] as number[], new Set<number>()];
    for (const mouth of [...all.filter((n) => !this.down[n].length), ...all]) {
      const path = seen.has(mouth) ? [] : [mouth];
      for (seen.add(mouth); path.length;) {
        const next = this.up[path.at(-1)!].find((n) => !seen.has(n));
        if (next === undefined) order.push(path.pop()!);
        else (path.push(next), seen.add(next));
      }
    }
    return order;
  }

  private longestFirst(order: number[], neighbours: number[][]) {
    const length = this.places.map(() => 0);
    for (const n of order) {
      neighbours[n].sort((a, b) => length[b] - length[a]);
      length[n] = (length[neighbours[n][0]] ?? 0) + (this.places[n].sensor ? 1 : 1e-6);
    }
  }

  /** Breadth first, giving each segment reached the one before it. */
  private search(from: number, next: (n: number) => number[], goal?: number): Map<number, number> {
    const before = new Map([[from, from]]);
    for (const n of before.keys()) {
      if (n === goal) break;
      for (const m of next(n)) if (!before.has(m)) before.set(m, n);
    }
    return before;
  }

  /** The segments from one to another, with the flow or against it. */
  route(from: number, to: number): number[] {
    for (const next of [(n: number) => this.down[n], (n: number) => this.up[n], (n: number) => [...this.up[n], ...this.down[n]]]) {
      const before = this.search(from, next, to);
      if (!before.has(to)) continue;
      const route = [to];
      while (route.at(-1) !== from) route.push(before.get(route.at(-1)!)!);
      return route.reverse();
    }
    return [];
  }

  /** One course from a source to a mouth through the first of some segments, which takes the others where it can. */
  branch(via: number[]): number[] {
    const seen = new Set([via[0]]);
    const follow = (neighbours: number[][]) => {
      const course = [];
      for (let n: number | undefined = via[0]; ; course.push(n), seen.add(n)) {
        const open: number[] = neighbours[n].filter((m) => !seen.has(m));
        n = via.find((m) => open.includes(m)) ?? open[0];
        if (n === undefined) return course;
      }
    };
    const below = follow(this.down);
    return [...follow(this.up).reverse(), via[0], ...below];
  }

  /** The first segments that are wanted on each way up or down from one. */
  nearest(from: number, neighbours: number[][], wanted = (n: number) => !!this.places[n].sensor): number[] {
    return [...this.search(from, (n) => (n !== from && wanted(n) ? [] : neighbours[n])).keys()].filter((n) => n !== from && wanted(n));
  }

  /** The arms with sensors that join or leave a branch, each by its nearest sensor and the sensor of the branch that it comes before. */
  arms(branch: number[]): { beside: string; sensor: number; course: number[]; joins: boolean }[] {
    const on = new Set(branch);
    return branch.flatMap((n, i) =>
      [this.up, this.down].flatMap((neighbours) => {
        if (neighbours[n].every((m) => on.has(m))) return [];
        const joins = neighbours === this.up;
        const [after, before] = [this.sensorIds(branch.slice(i))[0], this.sensorIds(branch.slice(0, i + 1)).at(-1)];
        const beside = joins ? (after ?? before) : (before ?? after);
        return this.nearest(n, neighbours, (m) => on.has(m) || !!this.places[m].sensor)
          .filter((m) => !on.has(m))
          .map((sensor) => ({ beside, sensor, joins, course: this.route(sensor, n).slice(0, -1) }));
      }),
    );
  }
}

/** Drops the first words of a name, such as a river's, where several names share them and it stays unlike the rest. */
export function shortener(names: string[]): (name: string) => string {
  const tally = (texts: string[]) =>
    texts.reduce((counts, text) => counts.set(text, (counts.get(text) ?? 0) + 1), new Map<string, number>());
  const beginnings = (name: string) => [...name.matchAll(/ (?=\D)/g)].map((space) => name.slice(0, space.index + 1)); // a bare number says too little
  const uses = tally(names.flatMap(beginnings));
  const cut = (name: string) =>
    name.slice(beginnings(name).findLast((beginning) => uses.get(beginning)! >= Math.min(3, names.length))?.length);
  const results = tally(names.map(cut));
  return (name) => (names.length > 1 && results.get(cut(name)) === 1 ? cut(name) : name);
}
