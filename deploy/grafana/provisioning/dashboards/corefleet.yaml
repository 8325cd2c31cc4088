apiVersion: 1

providers:
  - name: corefleet
    folder: corefleet
    type: file
    allowUiUpdates: false
    options:
      path: /var/lib/grafana/dashboards/corefleet
