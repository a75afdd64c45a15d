apiVersion: 1
datasources:
  - name: Flareledger InfluxDB
    uid: flareledger-influxdb
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    jsonData:
      dbName: flareledger
      httpMode: POST
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token grafana:${INFLUXDB_READ_PASSWORD}
  - name: Flareledger Prometheus
    uid: flareledger-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    jsonData:
      timeInterval: 15s
