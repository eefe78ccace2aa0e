// The upper tail of Student's t, to a relative error well below TAIL_ERROR.

const TAIL_ERROR = 1e-7;
const MOST_DF = 1e8; // Beyond this, rounding would spoil the continued fraction. Fewer only make the tails heavier.

// Γ(a + ½) / Γ(a), by its asymptotic series from a = 10 on.
function gammaRatio(a) {
  let ratio = 1;
  for (; a < 10; a++) ratio *= a / (a + 0.5);
  const w = 1 / (a * a);
  return ratio * Math.sqrt(a) * Math.exp((-1 / 8 + w * (1 / 192 + w * (-1 / 640 + (w * 17) / 14336))) / a);
}

// The continued fraction of the incomplete beta function (DLMF 8.17.22), by its convergents. NaN if they do not settle.
function betaFraction(a, b, x) {
  let [above, below, value] = [0, 1, 1];
  for (let m = 0; m < 1000; m++) {
    const odd = (-(a + m) * (a + b + m) * x) / ((a + 2 * m) * (a + 2 * m + 1));
    const even = ((m + 1) * (b - m - 1) * x) / ((a + 2 * m + 1) * (a + 2 * m + 2));
    const top = m ? value + odd * above : 1;
    const bottom = 1 + odd * below;
    const scale = 1 / (bottom + even);
    const next = (top + even * value) * scale;
    if (m && Math.abs(next - value) < 1e-12 * next) return next;
    above = top * scale;
    below = bottom * scale;
    value = next;
  }
  return NaN;
}

function studentTail(t, df) {
  const a = Math.min(df, MOST_DF) / 2;
  const odds = (t * t) / (2 * a);
  if (odds === Infinity) return t > 0 ? 0 : 1;
  const x = 1 / (1 + odds);
  const front = Math.exp(-a * Math.log1p(odds)) * Math.sqrt((odds * x) / Math.PI) * gammaRatio(a);
  const outside =
    odds * (a + 1) > 1.5 ? (front * betaFraction(a, 0.5, x)) / a : 1 - 2 * front * betaFraction(0.5, a, odds * x);
  return t > 0 ? outside / 2 : 1 - outside / 2;
}
