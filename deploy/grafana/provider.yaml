apiVersion: 1
providers:
  - {name: Homeround, type: file, options: {path: /etc/grafana/dashboards}}
