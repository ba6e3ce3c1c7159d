openapi: 3.1.0
info:
  title: Weather
  version: 1.0.0
  description: Forecasts and severe weather reports for any city.
servers:
  - url: https://weather.example.com/v1
paths:
  /health:
    get:
      operationId: getHealth
      tags: [status]
      summary: Check that the service is up
      x-price: free
      responses:
        "204":
          description: The service is up.
  /forecast/{city}:
    get:
      operationId: getForecast
      tags: [forecasts]
      summary: Get a city's forecast
      x-price: $0.01
      parameters:
        - name: city
          in: path
          required: true
          example: Oslo
          schema: { type: string, minLength: 1 }
        - name: daysAhead
          in: query
          description: 0 is today.
          schema: { type: integer, minimum: 0, maximum: 14, default: 0 }
      responses:
        "200":
          description: The forecast.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Forecast" }
              example: { city: Oslo, highC: 21, lowC: 12, sky: clear }
        "404":
          description: No such city.
          content:
            application/problem+json:
              schema: { $ref: "#/components/schemas/Problem" }
  /reports:
    post:
      operationId: createReport
      tags: [reports]
      summary: Assess the risk of severe weather in several cities
      x-price: $0.05
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Report" }
            example: { cities: [Oslo, Bergen] }
      responses:
        "201":
          description: The report.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Report" }
components:
  schemas:
    Forecast:
      type: object
      required: [city, highC]
      properties:
        city: { type: string }
        highC: { type: number, description: The day's highest temperature in °C. }
        lowC: { type: number, description: The day's lowest temperature in °C. }
        sky: { type: string, enum: [clear, cloudy, rain, snow] }
    Report:
      type: object
      required: [id, cities, risk]
      properties:
        id: { type: string, format: uuid, readOnly: true }
        cities: { type: array, minItems: 1, maxItems: 20, items: { type: string } }
        risk: { type: string, enum: [low, moderate, high], readOnly: true }
    Problem:
      type: object
      required: [title]
      properties:
        title: { type: string }
        detail: { type: string }
