-- Maximal flow paths with at most three hours between steps. Every segment has
-- a working gauge and nothing is skipped, so a step's successors are next door.
WITH RECURSIVE
follows AS MATERIALIZED (
  SELECT i.id AS earlier, j.id AS later
  FROM (SELECT e.id, e.start, l.target FROM episodes e JOIN links l ON l.source = e.node) i
  ASOF JOIN episodes j ON j.node = i.target AND i.start < j.start
  WHERE j.start - i.start <= 3 * 3600 * 1000
),
paths(tail, steps) AS (
  SELECT id, [id] FROM episodes WHERE id NOT IN (SELECT later FROM follows)
  UNION ALL
  SELECT f.later, list_append(p.steps, f.later) FROM paths p JOIN follows f ON f.earlier = p.tail
)
SELECT count(*), sum(len(steps) - 1) FROM paths
WHERE len(steps) > 1 AND tail NOT IN (SELECT earlier FROM follows)
