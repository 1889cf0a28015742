import { useEffect, useRef, useState } from "preact/hooks";
import type { Background } from "../lib/types";
import type { Archive } from "./archive";
import { TILE, tilesOf, tileUrl, type PlacedTile, type Viewport } from "./grid";

/** The map under the network, with its credit. */
export function BackgroundMap({ background, viewport }: { background: Background; viewport: Viewport }) {
  const { tiles: template, max_zoom = 0, credit, credit_url } = background;
  const [archive, setArchive] = useState<Archive | Error>();
  const [failed, setFailed] = useState<ReadonlySet<string>>(new Set());
  useEffect(() => {
    if (!template) import("./archive").then(({ openArchive }) => openArchive()).then(setArchive, setArchive);
  }, [template]);
  const opened = template || archive instanceof Error ? undefined : archive;
  const tiles = template ? tilesOf(viewport, 0, max_zoom) : opened ? tilesOf(viewport, opened.minZoom, opened.maxZoom) : [];
  const record = (key: string, loaded: boolean) =>
    setFailed((last) => (last.has(key) !== loaded ? last : new Set(loaded ? [...last].filter((k) => k !== key) : [...last, key])));
  const lost = tiles.filter((tile) => failed.has(tile.key)).length;
  return (
    <>
      <div class="tiles" aria-hidden="true">
        {tiles.map((tile) =>
          opened ? (
            <ArchiveTile key={tile.key} tile={tile} archive={opened} onDone={(loaded) => record(tile.key, loaded)} />
          ) : (
            <img
              key={tile.key}
              alt=""
              referrerpolicy="strict-origin"
              src={tileUrl(template!, tile)}
              style={tile.style}
              hidden={failed.has(tile.key)}
              onLoad={() => record(tile.key, true)}
              onError={() => record(tile.key, false)}
            />
          ),
        )}
      </div>
      <p class="credit">
        {(archive instanceof Error || lost > 0) && <b>{lost < tiles.length ? "Part of the" : "The"} background did not load. </b>}
        {credit_url ? (
          <a href={credit_url} target="_blank" rel="noreferrer">
            {credit}
          </a>
        ) : (
          credit
        )}
      </p>
    </>
  );
}

function ArchiveTile({ tile, archive, onDone }: { tile: PlacedTile; archive: Archive; onDone(loaded: boolean): void }) {
  const canvas = useRef<HTMLCanvasElement>(null);
  useEffect(() => {
    const leaving = new AbortController();
    archive.paint(canvas.current!, tile, leaving.signal).then(
      () => onDone(true),
      () => leaving.signal.aborted || onDone(false),
    );
    return () => leaving.abort();
  }, []);
  return <canvas ref={canvas} width={2 * TILE} height={2 * TILE} style={tile.style} />;
}
