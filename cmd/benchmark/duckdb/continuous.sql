-- Maximal continuous sensor paths: no neighbouring episode meets the path's interval.
WITH RECURSIVE
follows AS MATERIALIZED (
  SELECT i.id AS earlier, j.id AS later, i.start AS earlier_start, i.stop AS earlier_stop, j.start, j.stop
  FROM episodes i JOIN links l ON l.source = i.node
  JOIN episodes j ON j.node = l.target AND j.start < i.stop AND i.start < j.stop
),
paths(head, tail, start, stop, steps) AS (
  SELECT earlier, later, greatest(start, earlier_start), least(stop, earlier_stop), [earlier, later] FROM follows
  UNION ALL
  SELECT p.head, f.later, greatest(p.start, f.start), least(p.stop, f.stop), list_append(p.steps, f.later)
  FROM paths p JOIN follows f ON f.earlier = p.tail AND f.start < p.stop AND p.start < f.stop
)
SELECT count(*), sum(len(steps) - 1) FROM paths p
WHERE NOT EXISTS (SELECT 1 FROM follows f WHERE f.earlier = p.tail AND f.start < p.stop AND p.start < f.stop)
  AND NOT EXISTS (SELECT 1 FROM follows f WHERE f.later = p.head AND f.earlier_start < p.stop AND p.start < f.earlier_stop)
