import { encodePng, type Colour } from './png'

const WIDTH = 400
const HEIGHT = 225
const SKY_SHADES = 32
const RIDGES = 4
const FIRST_RIDGE = SKY_SHADES
const SUN = FIRST_RIDGE + RIDGES
const ROVER = SUN + 1
const WHEEL = ROVER + 1
const FRAMES_PER_DAY = 60

function mix(from: Colour, to: Colour, share: number): Colour {
  const between = (channel: 0 | 1 | 2): number =>
    Math.round(from[channel] + (to[channel] - from[channel]) * share)
  return [between(0), between(1), between(2)]
}

/** `daylight` is 0 with the sun on the horizon and 1 at noon. */
function palette(daylight: number): Colour[] {
  const zenith = mix([34, 40, 92], [48, 118, 200], daylight)
  const horizon = mix([250, 160, 96], [200, 226, 244], daylight)
  const ground = mix([42, 28, 34], [112, 76, 50], daylight)
  return [
    ...Array.from({ length: SKY_SHADES }, (_, shade) => mix(zenith, horizon, shade / SKY_SHADES)),
    ...Array.from({ length: RIDGES }, (_, ridge) => mix(horizon, ground, (ridge + 1.5) / 4.5)),
    [255, 246, 214],
    [240, 240, 232],
    [22, 22, 26],
  ]
}

function ridgeTop(ridge: number, x: number): number {
  const waves = Math.sin(x / 47 + ridge * 2.1) + Math.sin(x / 19 + ridge * 4.3) / 2.5
  return 118 + ridge * 26 + waves * (16 - ridge * 4.5)
}

/** `right` and `up` are measured from the ground under the middle of the rover. */
function roverAt(right: number, up: number): number | undefined {
  if (Math.abs(right) > 16 || up > 26 || up < -2) return undefined
  if ([-10, 0, 10].some((axle) => Math.hypot(right - axle, up - 2) < 4)) return WHEEL
  const body = Math.abs(right) < 14 && up > 4 && up < 13
  const mast = Math.abs(right - 8) < 1 && up > 4
  const head = Math.abs(right - 9) < 4 && up > 22
  return body || mast || head ? ROVER : undefined
}

/** The view from the site's mast: from frame to frame the sun moves and the rover drives by. */
export function takePicture(frame: number): Buffer {
  const hour = ((frame + 8) % FRAMES_PER_DAY) / FRAMES_PER_DAY
  const daylight = Math.sin(hour * Math.PI)
  const sun = { x: hour * WIDTH, y: 120 - daylight * 92 }
  const roverX = (60 + frame * 17) % WIDTH
  const roverY = ridgeTop(RIDGES - 1, roverX)
  const skyline = Array.from({ length: WIDTH }, (_, x) =>
    Array.from({ length: RIDGES }, (_, ridge) => ridgeTop(ridge, x)),
  )
  return encodePng(WIDTH, HEIGHT, palette(daylight), (x, y) => {
    const rover = roverAt(x - roverX, roverY - y)
    if (rover !== undefined) return rover
    const ridge = skyline[x]?.findLastIndex((top) => y >= top) ?? -1
    if (ridge >= 0) return FIRST_RIDGE + ridge
    if ((x - sun.x) ** 2 + (y - sun.y) ** 2 < 14 ** 2) return SUN
    return Math.min(SKY_SHADES - 1, Math.floor((y / 140) * SKY_SHADES))
  })
}
