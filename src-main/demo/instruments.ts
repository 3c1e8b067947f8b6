const SAMPLE_INTERVAL_MS = 20

function rounded(value: number, digits: number): number {
  return Number(value.toFixed(digits))
}

/** Each vehicle drives its own circle around the site. */
export function position(vehicle: number, nowMs: number): string {
  const angle = nowMs / (40_000 + vehicle * 9000) + vehicle * 2
  const radiusDegrees = 0.004 * vehicle
  return JSON.stringify({
    vehicle,
    time: new Date(nowMs).toISOString(),
    latitude: rounded(-24.62 + radiusDegrees * Math.sin(angle), 6),
    longitude: rounded(-69.25 + radiusDegrees * Math.cos(angle), 6),
    headingDegrees: Math.round(360 - (((angle * 180) / Math.PI) % 360)),
  })
}

/** A seismometer's latest samples, as CSV of about 45 bytes a row. */
export function seismogram(samples: number, nowMs: number): string {
  const rows = Array.from({ length: samples }, (_, index) => {
    const timeMs = nowMs - (samples - index) * SAMPLE_INTERVAL_MS
    const axes = [310, 470, 730].map((periodMs) =>
      (Math.sin(timeMs / periodMs) * 4 + Math.random() - 0.5).toFixed(3),
    )
    return [new Date(timeMs).toISOString(), ...axes].join(',')
  })
  return `time,north,east,vertical\n${rows.join('\n')}\n`
}

export function weather(nowMs: number): string {
  return JSON.stringify({
    time: new Date(nowMs).toISOString(),
    temperatureCelsius: rounded(11 + 9 * Math.sin(nowMs / 90_000), 1),
    windMetresPerSecond: rounded(7 + 5 * Math.sin(nowMs / 23_000), 1),
  })
}
