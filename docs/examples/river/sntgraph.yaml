# A made-up river with simulated readings, for the examples in the docs.
network: {segments: segments.csv, links: links.csv}
variables:
  level_cm:
    categories: [Normal, Elevated, High]
    bounds: [180, 250]
    hysteresis: 10
    hold: 2h
    unit: cm
rules:
  - {name: flood, path: flow, variable: level_cm, category: High, min_hops: 2, max_delay: 6h}
