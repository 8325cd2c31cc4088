apiVersion: 1

datasources:
  - name: corefleet
    uid: corefleet
    type: prometheus
    access: proxy
    # Grafana takes this from its environment, as in http://127.0.0.1:9090.
    url: $COREFLEET_PROMETHEUS_URL
    jsonData:
      # The scrape interval, from which Grafana works out the windows of rates.
      timeInterval: 15s
