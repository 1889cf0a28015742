# A made-up river as a GIS would save it. Its readings are ../river/readings.csv.
network: {geojson: river.geojson, sensors: gauges.csv}
variables:
  level_cm: {categories: [Normal, Elevated, High], bounds: [180, 250], hysteresis: 10, hold: 2h}
rules:
  - {name: flood, path: flow, variable: level_cm, category: High, min_hops: 2, max_delay: 6h}
