/**
 * @file Numbers as a reader sees them, like those of wording.py.
 *
 * Rounding never makes a guarantee look stronger than it is.
 */

/**
 * @typedef {object} DirectionWords How the kind of design says a direction. `EffectWords` in design/kinds.py has them.
 * @property {{up: string, down: string}} labels One word for each direction.
 * @property {string} verb "go", or for an interaction "have".
 * @property {string} singularVerb
 * @property {{up: string, down: string}} ways What follows the verb: "up", or "a greater response".
 * @property {string} change What genes do in either direction: "change", or "differ in their response".
 * @property {string} singularChange
 */

export const NO_VALUE = "–";

const WITH_COMMAS = new Intl.NumberFormat("en-US");
// Smaller numbers get an exponent, as in Python's "g" format.
const SMALLEST_PLAIN_NUMBER = 1e-4;
// A whole number of so many digits is held exactly.
const MOST_EXACT_DIGITS = 15;
// Sizes in log2 that are said as a fold change. Outside, it would round to about 1, or run to ten digits.
const SMALLEST_LOG2_AS_FOLD = 0.02;
const LARGEST_LOG2_AS_FOLD = 30;
// Keeps a fold change that is exact in hundredths from being rounded down to the hundredth below.
const ROUNDING_SLACK = 1e-6;

/** Write a number with commas between its thousands: "12,345". */
export function whole(value) {
  return WITH_COMMAS.format(value);
}

/** Write a whole number with its noun: "1 gene", "1,200 genes". */
export function counted(value, noun) {
  const ending = value === 1 ? "" : "s";
  return `${whole(value)} ${noun}${ending}`;
}

/** Write three significant digits: "−0.0123", "3.21e−9". Null and NaN give a dash. */
export function significant(value) {
  if (value === null || Number.isNaN(value)) return NO_VALUE;
  return inFull(Number(value.toPrecision(3)));
}

/**
 * Write a short condition that one p-value meets and a larger one does not: "p < 0.0004".
 *
 * A critical value that was simply rounded could let other genes pass, and so make a count beside it untrue.
 *
 * @param {number} lastPassing
 * @param {number} [firstFailing] Left out if there is none.
 */
export function cutoffBetween(lastPassing, firstFailing = Infinity) {
  if (lastPassing === 0) return "p = 0";
  for (let digits = 1; digits <= MOST_EXACT_DIGITS; digits++) {
    const [mantissa, exponent] = lastPassing.toExponential(digits - 1).split("e");
    const units = Number(mantissa.replace(".", ""));
    const nearestAndNext = [units, units + 1].map((count) => Number(`${count}e${Number(exponent) - digits + 1}`));
    const cutoff = nearestAndNext.find((value) => value > lastPassing && value <= firstFailing);
    if (cutoff) return `p < ${inFull(cutoff)}`;
  }
  return `p ≤ ${inFull(lastPassing)}`;
}

/** Write every digit of a number, with an exponent if it is tiny. */
function inFull(value) {
  const isTiny = value !== 0 && Math.abs(value) < SMALLEST_PLAIN_NUMBER;
  const text = isTiny ? value.toExponential() : String(value);
  return text.replaceAll("-", "−");
}

/** Write a lower bound on a proportion, rounded down: to a tenth of a percent below 10%, and else to a percent. */
export function shareAtLeast(part, total) {
  if (!total) return NO_VALUE;
  const perMille = Math.floor((1000 * part) / total);
  const percent = perMille >= 100 ? Math.floor(perMille / 10) : perMille / 10;
  return `${percent}%`;
}

/** Write an upper bound on a proportion, rounded up to a tenth of a percent. */
export function shareAtMost(part, total) {
  const perMille = Math.ceil((1000 * part) / total);
  return `${perMille / 10}%`;
}

/** Write a proportion that is no bound as a percentage with two significant digits. */
export function observedShare(part, total) {
  if (!total) return NO_VALUE;
  return `${Number(((100 * part) / total).toPrecision(2))}%`;
}

/** Write a ratio to the nearest tenth: "2.1×". Null gives a dash. */
export function times(ratio) {
  if (ratio === null) return NO_VALUE;
  const tenths = Math.floor(10 * ratio + 0.5);
  return `${whole(Math.floor(tenths / 10))}.${tenths % 10}×`;
}

/**
 * Say by how much a true effect is claimed to differ from 0: "more than 2-fold". A fold change is rounded down.
 *
 * @param {number} size In the units of the effects.
 * @param {{asFold: boolean, units: string, suffix: string}} scale Whether the effects are log2 fold changes, what
 *   their units are called otherwise, and words to put at the end.
 */
export function sizeInWords(size, { asFold, units, suffix }) {
  if (!size) return "by any amount";
  if (asFold && size > SMALLEST_LOG2_AS_FOLD && size < LARGEST_LOG2_AS_FOLD) {
    const foldChange = Math.floor(2 ** size * 100 + ROUNDING_SLACK) / 100;
    return `more than ${whole(foldChange)}-fold${suffix}`;
  }
  return `by more than ${size} in ${units}${suffix}`;
}

/** Say how little an unchanged gene changes: "less than 2-fold". It takes what `sizeInWords` does, and rounds up. */
export function limitInWords(size, { asFold, units, suffix }) {
  if (asFold && size > SMALLEST_LOG2_AS_FOLD && size < LARGEST_LOG2_AS_FOLD) {
    const foldChange = Math.ceil(2 ** size * 100 - ROUNDING_SLACK) / 100;
    return `less than ${whole(foldChange)}-fold${suffix}`;
  }
  return `by less than ${size} in ${units}${suffix}`;
}

/**
 * Say what so many genes do in one direction: "go up", "has a greater response".
 *
 * @param {DirectionWords} words
 */
export function predicateOf(discoveries, direction, words) {
  const verb = discoveries === 1 ? words.singularVerb : words.verb;
  return `${verb} ${words.ways[direction]}`;
}

/** Name the first `most` items, and count the rest: "a, b and 1 more". */
export function listing(items, most) {
  const shown = items.slice(0, most).join(", ");
  if (items.length > most) return `${shown} and ${whole(items.length - most)} more`;
  return shown;
}

/** Put text between quotation marks, to set it off in a message. */
export function quoted(text) {
  return `“${text}”`;
}

/** Say how many of `size` selected genes are certified to be differential, in a sentence without its full stop. */
export function boundInWords(discoveries, size) {
  if (size === 1) {
    return discoveries ? "This gene is truly differential" : "This gene cannot be certified as differential";
  }
  if (!discoveries) return `None of these ${whole(size)} genes can be certified as differential`;
  const verb = discoveries === 1 ? "is" : "are";
  return `At least ${whole(discoveries)} of these ${whole(size)} genes ${verb} truly differential`;
}
