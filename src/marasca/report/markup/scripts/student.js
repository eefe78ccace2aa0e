/** @file The tail of Student's t distribution, which the browser lacks. */

// The relative error of `studentTail` stays below this.
export const TAIL_ERROR = 1e-7;
// Beyond this, rounding would spoil the continued fraction. Fewer degrees of freedom only make the tails heavier.
const MOST_DF = 1e8;
// The continued fraction ends when a step changes it by less than this share, which is far below `TAIL_ERROR`.
const FRACTION_TOLERANCE = 1e-12;
// Guards against a fraction that never settles, as with NaN.
const MOST_FRACTION_STEPS = 1000;
// From here on, the four terms of the series in `gammaRatio` leave an error far below `TAIL_ERROR`.
const SERIES_START = 10;

/**
 * Give the probability that Student's T exceeds `t`.
 *
 * With x = df / (df + t²), the two tails together are the incomplete beta function I_x(df / 2, ½).
 */
export function studentTail(t, df) {
  const a = Math.min(df, MOST_DF) / 2;
  const odds = (t * t) / (2 * a); // (1 − x) / x
  if (odds === Infinity) return t > 0 ? 0 : 1;
  const x = 1 / (1 + odds);
  // xᵃ √(1 − x) / B(a, ½)
  const factor = Math.exp(-a * Math.log1p(odds)) * Math.sqrt((odds * x) / Math.PI) * gammaRatio(a);

  // The fraction for I_x(a, b) settles fast where x < (a + 1) / (a + b + 2). Elsewhere, take 1 − I_{1−x}(b, a).
  let bothTails;
  if (odds * (a + 1) > 1.5) bothTails = (factor * betaFraction(a, 0.5, x)) / a;
  else bothTails = 1 - 2 * factor * betaFraction(0.5, a, odds * x);
  return t > 0 ? bothTails / 2 : 1 - bothTails / 2;
}

/** Compute Γ(a + ½) / Γ(a): step `a` up by Γ(z + 1) = z Γ(z), and then use the asymptotic series of the logarithm. */
function gammaRatio(a) {
  let ratio = 1;
  for (; a < SERIES_START; a++) ratio *= a / (a + 0.5);
  const w = 1 / (a * a);
  const series = -1 / 8 + w * (1 / 192 + w * (-1 / 640 + (w * 17) / 14336));
  return ratio * Math.sqrt(a) * Math.exp(series / a);
}

/**
 * Evaluate the continued fraction of the incomplete beta function (DLMF 8.17.22). Give NaN if it does not settle.
 *
 * Each step takes in two terms, and scales the convergents so that the latest has the denominator 1.
 */
function betaFraction(a, b, x) {
  let value = 1;
  let previousNumerator = 0;
  let previousDenominator = 1;
  for (let m = 0; m < MOST_FRACTION_STEPS; m++) {
    const oddTerm = (-(a + m) * (a + b + m) * x) / ((a + 2 * m) * (a + 2 * m + 1));
    const evenTerm = ((m + 1) * (b - m - 1) * x) / ((a + 2 * m + 1) * (a + 2 * m + 2));
    const numerator = m === 0 ? 1 : value + oddTerm * previousNumerator;
    const denominator = 1 + oddTerm * previousDenominator;
    const scale = 1 / (denominator + evenTerm);
    const next = (numerator + evenTerm * value) * scale;
    if (m > 0 && Math.abs(next - value) < FRACTION_TOLERANCE * next) return next;
    previousNumerator = numerator * scale;
    previousDenominator = denominator * scale;
    value = next;
  }
  return NaN;
}
