-- Continuous paths of 4 to 12 edges between two people, searched from both ends.
WITH RECURSIVE
ahead(node, start, stop, nodes) AS (
  SELECT $FROM, -(1::BIGINT << 62), 1::BIGINT << 62, [$FROM]
  UNION ALL
  SELECT f.target, greatest(a.start, f.start), least(a.stop, f.stop), list_append(a.nodes, f.target)
  FROM ahead a JOIN friends f ON f.source = a.node AND f.start < a.stop AND a.start < f.stop
  WHERE len(a.nodes) <= 6 AND NOT list_contains(a.nodes, f.target)
),
behind(node, start, stop, nodes) AS (
  SELECT $TO, -(1::BIGINT << 62), 1::BIGINT << 62, []::INTEGER[]
  UNION ALL
  SELECT f.source, greatest(b.start, f.start), least(b.stop, f.stop), list_prepend(b.node, b.nodes)
  FROM behind b JOIN friends f ON f.target = b.node AND f.start < b.stop AND b.start < f.stop
  WHERE len(b.nodes) < 6 AND f.source <> b.node AND NOT list_contains(b.nodes, f.source)
)
SELECT count(*), sum(len(path) - 1) FROM (
  SELECT DISTINCT list_concat(a.nodes, b.nodes) AS path
  FROM ahead a JOIN behind b ON a.node = b.node AND a.start < b.stop AND b.start < a.stop
  WHERE len(a.nodes) - len(b.nodes) IN (1, 2) AND len(a.nodes) + len(b.nodes) > 4 AND NOT list_has_any(a.nodes, b.nodes)
)
