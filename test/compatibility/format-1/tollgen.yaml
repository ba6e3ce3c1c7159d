out: generated
emit: [schemas, client, routes, mcp, fetch]
specs:
  weather:
    source: weather.yaml
    passes: { 9999w: $1 }
