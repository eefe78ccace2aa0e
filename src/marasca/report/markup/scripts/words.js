// Numbers as a reader sees them, as in report/numbers.py. Rounding never makes a guarantee look stronger.

const WHOLE = new Intl.NumberFormat("en-US");

const whole = (value) => WHOLE.format(value);
const counted = (value, noun) => `${whole(value)} ${noun}${value === 1 ? "" : "s"}`;

function significant(value) {
  if (value === null || Number.isNaN(value)) return "–";
  const rounded = Number(value.toPrecision(3));
  return (rounded && Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded)).replaceAll("-", "−");
}

function shareAtLeast(part, total) {
  const perMille = Math.floor((1000 * part) / total);
  return total ? `${perMille >= 100 ? Math.floor(perMille / 10) : perMille / 10}%` : "–";
}

const shareAtMost = (part, total) => `${Math.ceil((1000 * part) / total) / 10}%`;

// As in report/claims.py: a fold change is rounded down.
function sizeInWords(size, { log2, suffix }) {
  if (!size) return "by any amount";
  if (log2 && size > 0.02 && size < 30) return `more than ${whole(Math.floor(2 ** size * 100 + 1e-6) / 100)}-fold${suffix}`;
  return `by more than ${size} in the matrix's units${suffix}`;
}

function listing(items, most) {
  return items.slice(0, most).join(", ") + (items.length > most ? ` and ${whole(items.length - most)} more` : "");
}

function claim(found, size) {
  if (size === 1) return found ? "This gene is truly differential" : "This gene cannot be certified as differential";
  if (!found) return `None of these ${whole(size)} genes can be certified as differential`;
  return `At least ${whole(found)} of these ${whole(size)} genes ${found === 1 ? "is" : "are"} truly differential`;
}
