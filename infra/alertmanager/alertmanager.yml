# For the pipeline's own alerts. Flareledger itself tells people of a plant's incidents, so those alerts go nowhere.
route:
  receiver: pipeline
  group_by: [alertname]
  group_wait: 30s
  repeat_interval: 12h
  routes:
    - receiver: nobody
      matchers: ['alertname =~ "GasToColdFlare|FlareOutOfRange|GasNotCredited|SiteSilent|CapNearlyReached|CalibrationDue"']

inhibit_rules:
  - source_matchers: ['alertname =~ "NoWorker|StoreFailing"']
    target_matchers: ['alertname = "ConsumerLag"']

receivers:
  - name: nobody
  # No one is told until you give this receiver an address, such as:
  #   webhook_configs: [{ url: "https://hooks.example.org/flareledger" }]
  - name: pipeline
