out: generated
specs:
  weather:
    source: ../../fixtures/weather.yaml
  anchors:
    source: ../../fixtures/anchors.yaml
    include: [getLineage]
    prices:
      getLineage: $0.02
