# The gateways that Prometheus can reach. It picks up a change by itself. Replace [] with entries such as:
#
# - targets: ["gateway.example.org:9101"]
#   labels: { site: santa-rosa }
[]
