apiVersion: 1
providers:
  - name: Flareledger
    folder: Flareledger
    type: file
    options:
      path: /etc/flareledger/dashboards
