# A made-up river of four gauges: replace it with your own network.
# Every setting is in /usr/share/doc/sntgraph/docs/configuration.md.
timezone: UTC
network: {links: links.csv}
variables:
  level_cm:
    categories: [Normal, Elevated, High]
    bounds: [180, 250]
    hysteresis: 10
    hold: 2h
rules:
  - {name: flood, path: flow, variable: level_cm, category: High, min_hops: 2, max_delay: 6h}

# Nobody is alerted until there is a receiver. Its secrets go in /etc/sntgraph/environment.
#webhooks:
#  - {url: "${HOOK_URL}", secret: "${HOOK_SECRET}"}

http: {listen: "127.0.0.1:7480"}
mqtt: {listen: "127.0.0.1:1883"}
