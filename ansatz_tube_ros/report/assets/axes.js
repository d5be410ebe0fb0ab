// Scales, and the round numbers along them.

/** The smallest of 1, 2 and 5 times a power of ten that is at least `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * (1 - 1e-9));
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step - 1e-9);
  const count = clamp(Math.floor(high / step + 1e-9) - first + 1, 0, 200) || 0;
  return Array.from({ length: count }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

/** Maps [low, high] to the pixels [from, to], with ticks about `spacing` pixels apart. */
function scaleOf(low, high, from, to, spacing, log = false) {
  const warp = log ? (value) => (value > 0 ? Math.log10(value) : NaN) : (value) => value;
  const [a, b] = [warp(low), warp(high)];
  const scale = (value) => from + ((warp(value) - a) / (b - a)) * (to - from);
  const room = Math.max(Math.abs(to - from) / spacing, 5);
  scale.invert = (pixel) => a + ((pixel - from) / (to - from)) * (b - a);
  scale.ticks = multiples(roundStep((high - low) / room), low, high);
  if (log && b - a > 0.8) {
    const factors = 3 * (b - a) <= 1.5 * room ? [1, 2, 5] : b - a < 2 ? [1, 3] : [1];
    scale.ticks = multiples(Math.ceil((b - a) / room / 1.3), a - 1, b)
      .flatMap((power) => factors.map((factor) => factor * 10 ** power))
      .filter((tick) => tick >= low && tick <= high);
  }
  return scale;
}

/** A range that holds all the values with some air. A linear one holds zero, or else `least`. */
function rangeOf(values, log, least = [0, 0]) {
  let [low, high] = log ? [Infinity, 0] : least;
  for (const value of values) {
    if (!Number.isFinite(value) || (log && value <= 0)) continue;
    [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (log) {
    const air = Math.max((high / low) ** 0.14, 1.2);
    return high ? [low / air, high * air] : [0.1, 10];
  }
  const air = 0.15 * (high - low) || 1;
  return [low && low - air / 3, high + air];
}
