/**
 * @file Choosing the column of a pasted table that names the genes, by the rules of io/genes/id_column.py for a list.
 *
 * Each column gets a *fit*, which says how much it looks like gene names. Headings break a tie among the best. The
 * tested genes can overrule that choice, if another column has far more of them. A *rival* is a column that looks as
 * good as the chosen one, and so is a cause for a warning. Columns are known by their place, from 0.
 */

import { UnreadableList, areRowNumbers, spellsNumber } from "./list_rows.js";
import { ENSEMBL_ID } from "./matching.js";
import { listing, quoted, whole } from "./words.js";

const FIT = { none: 0, poor: 1, possible: 2, good: 3 };

// What programs, spreadsheets and clinical files write for a missing value, as in missing_values.py.
const MISSING_CELLS = new Set([
  "", "NA", "na", "N/A", "n/a", "<NA>", "NaN", "nan", "NAN", "null", "NULL",
  "#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NV", "#WERT!", "#ZAHL!", "#BEZUG!",
  "[Not Available]", "[Not Applicable]", "[Not Evaluated]", "[Not Reported]", "[Unknown]", "[Discrepancy]",
  "[Pending]", "[Completed]", "'--",
]);
const GENE_HEADING = new RegExp(
  "^(?:#? ?(?:(?:ensembl|entrez|hgnc|mgi|external)[ ._-]?)?" +
    "(?:(?:gene|probe|probe[ ._-]?set|feature|transcript)s?(?:[ ._-]?(?:id|name|symbol|list)s?)?" +
    "|symbols?|ids?|id_ref|identifiers?|names?)|ensembl|entrez)$",
  "iu",
);
const GENES_LIKE_HEADINGS = ["IDS", "Ids"];
const POSITION_HEADING =
  /^(?:#?chr(om(osome)?)?([ ._]?name)?|seqnames?|(start|end)([ ._]?position)?|strand|(gene[ ._]?)?length|width)$/iu;
// Here \p{Nd} is a digit of any script, which is what Python's patterns mean by \d.
// A whole number, also as a program may write it, having taken an ID for a measurement: "7157.0", "1e+05".
const WHOLE_NUMBER = /^\p{Nd}+(\.0|e\+\p{Nd}+)?$/u;
// Several words, or a place in the genome.
const DESCRIPTION_OR_PLACE = /\S \S|^chr[\p{Nd}XYMIV]|^[\p{L}\p{N}_]+:\p{Nd}+[-:.]+\p{Nd}|^\p{Nd}+;\p{Nd}+;/u;
// What R adds to a name in order to make it unique.
const NUMBERING = /^[._-]*\p{Nd}*$/u;

// A column is judged by up to so many cells, evenly spaced.
const MOST_SAMPLED_CELLS = 500;
// With fewer cells, repeated values do not show that a column holds levels.
const FEWEST_CELLS_OF_LEVELS = 10;
// Whether only row numbers stand before a column is judged by the table's first so many.
const MOST_LEADING_COLUMNS = 9;
// With no more than this share of distinct names, a table is taken to give each gene several rows.
const STACKED_SHARE = 0.8;

const COLUMN_REMEDY = "Keep only the column of genes.";

/** Tell whether a cell is a heading such as "gene", "Gene symbol" or "ensembl_gene_id". */
export function isGeneHeading(cell) {
  const withPlainI = cell.replace(/[İı]/g, "i"); // Python, ignoring case, takes these Turkish letters for i.
  return GENE_HEADING.test(withPlainI) && !GENES_LIKE_HEADINGS.includes(cell);
}

/** What the cells of one column are like. */
export class Column {
  /** @param {string} heading Empty above row names. */
  constructor(heading, cells) {
    this.heading = heading;
    this.cells = cells;
    this.title = heading ? `column ${quoted(heading)}` : "the unnamed column";
    this.givenCells = cells.filter((cell) => !MISSING_CELLS.has(cell));
    this.names = new Set(this.givenCells);
    this.isEmpty = !cells.some(Boolean);
    this.isDistinct = this.names.size === cells.length;
    this.isNumeric = this.isMostly(spellsNumber);
    this.numbersRows = this.isNumeric && areRowNumbers(cells.map((cell) => cell.replace(/\.0$/, "")));
    this.describes = heading !== "" && this.isMostly((cell) => DESCRIPTION_OR_PLACE.test(cell));
    // Words without a heading are row names, which is as good as a heading that says "gene".
    this.isHeadedAsGenes = heading ? isGeneHeading(heading) : !this.isEmpty && !this.isNumeric;
  }

  /** Judge how much the column looks like gene names, given the columns `before` it. */
  fit(before) {
    if (this.numbersRows) return this.isHeadedAsGenes ? FIT.poor : FIT.none;

    const count = this.givenCells.length;
    const hasLevels = count >= FEWEST_CELLS_OF_LEVELS && this.names.size ** 2 <= count;
    const hasFractions = this.isNumeric && !this.isMostly((cell) => WHOLE_NUMBER.test(cell));
    if (hasLevels || hasFractions || this.isEmpty || POSITION_HEADING.test(this.heading)) {
      return this.isHeadedAsGenes ? FIT.poor : FIT.none;
    }
    if (this.isHeadedAsGenes) return FIT.good;
    if (!this.isNumeric) return this.describes ? FIT.possible : FIT.good;

    // Whole numbers are likely Entrez IDs only where at most row numbers stand before them.
    if (!before.length) return FIT.good;
    if (!this.isDistinct) return FIT.none;
    const isLeading = before.every((other) => other.numbersRows || !(other.heading || other.isHeadedAsGenes));
    return isLeading ? FIT.good : FIT.possible;
  }

  /**
   * Tell whether this column is a worse copy of the `other`, with digits added as R does to make row names unique.
   *
   * Such names stay the better ones where only a few genes repeat.
   */
  isNumberedCopyOf(other) {
    if (this.isNumeric) return false;
    const endings = this.cells.map((cell, row) => {
      const original = other.cells[row];
      return cell.startsWith(original) ? cell.slice(original.length) : cell;
    });
    if (!endings.some(Boolean) || !endings.every((ending) => NUMBERING.test(ending))) return false;

    if (endings.includes("")) return other.isDistinct || other.names.size <= STACKED_SHARE * this.cells.length;
    // Where every name has an ending, those of Ensembl IDs are versions.
    return other.isDistinct && !this.isMostly((cell) => ENSEMBL_ID.test(cell));
  }

  /** Tell whether more than half of the cells that are not missing pass a test. */
  isMostly(passes) {
    const stride = Math.floor(this.givenCells.length / MOST_SAMPLED_CELLS) + 1;
    const sample = this.givenCells.filter((_, place) => place % stride === 0);
    return 2 * sample.filter(passes).length > sample.length;
  }
}

/**
 * Choose the column of genes.
 *
 * @param {Column[]} columns
 * @param {import("./matching.js").Matcher} matcher Knows the tested genes.
 * @returns {{column: Column, warnings: string[]}} There is a warning if the choice is in doubt.
 * @throws {UnreadableList}
 */
export function chooseGeneColumn(columns, matcher) {
  const fits = fitsOf(columns);
  const bestFit = Math.max(...fits);
  if (bestFit === FIT.none) {
    throw new UnreadableList(`No column seems to name the genes; the table holds values. ${COLUMN_REMEDY}`);
  }
  let place = chooseByHeading(columns, fits);
  let rivals = rivalsOf(place, columns, fits);

  const testedCounts = countTested(columns, fits, rivals, matcher);
  const richest = testedCounts.indexOf(Math.max(...testedCounts));
  const hasFarMore = testedCounts[richest] > 2 * testedCounts[place];
  if (hasFarMore && testedCounts[richest] > columns[richest].names.size / 2) {
    rivals = [place];
    place = richest;
  }

  const column = columns[place];
  const doubt = causeForDoubt(place, { columns, bestFit, rivals, testedCounts });
  if (!doubt) return { column, warnings: [] };
  const examples = listing(column.cells.slice(0, 3).map(quoted), 3);
  const statement = `The entries of ${column.title}, such as ${examples}, were taken for genes`;
  return { column, warnings: [`${statement}, but ${doubt}. ${COLUMN_REMEDY}`] };
}

/** Give each column's fit. Row names, which are among the first two columns, have none if they only copy another. */
function fitsOf(columns) {
  const fits = columns.map((column, place) => column.fit(columns.slice(0, Math.min(place, MOST_LEADING_COLUMNS))));
  const good = columns.filter((_, place) => fits[place] === FIT.good);
  return fits.map((fit, place) => {
    const isCopy = place < 2 && fit === FIT.good && good.some((other) => columns[place].isNumberedCopyOf(other));
    return isCopy ? FIT.none : fit;
  });
}

/** List the places of the columns with the best fit, but for leading numbers if a heading points to another. */
function bestPlaces(columns, fits) {
  const bestFit = Math.max(...fits);
  const places = [...fits.keys()].filter((place) => fits[place] === bestFit);
  const first = columns[places[0]];
  // Once rows are filtered, their numbers pass for Entrez IDs.
  const mayNumberRows = !first.heading && first.isNumeric;
  if (mayNumberRows && places.some((place) => columns[place].isHeadedAsGenes)) return places.slice(1);
  return places;
}

/** Choose among the best columns: the first that is headed as genes, else the first of words, else the first. */
function chooseByHeading(columns, fits) {
  const best = bestPlaces(columns, fits);
  const headed = best.find((place) => columns[place].isHeadedAsGenes);
  if (headed !== undefined) return headed;

  // A column with under a quarter of another's names is too sparse to be the genes.
  const mostNames = Math.max(...best.map((place) => columns[place].names.size));
  const full = best.filter((place) => 4 * columns[place].names.size >= mostNames);
  const isHeadedNumbers = (place) => columns[place].heading !== "" && columns[place].isNumeric;
  return full.find((place) => !isHeadedNumbers(place)) ?? full[0];
}

/** List the rivals of the column at `chosenPlace`: earlier ones that were passed over, and later ones of many names. */
function rivalsOf(chosenPlace, columns, fits) {
  const chosen = columns[chosenPlace];
  const best = bestPlaces(columns, fits);
  const earlier = [...fits.keys()].slice(0, chosenPlace).filter((place) => {
    const wasPassedOver = best.includes(place) || fits[place] === FIT.possible || columns[place].isHeadedAsGenes;
    return wasPassedOver && (fits[place] !== FIT.none || !chosen.isDistinct);
  });
  // A heading settles it, unless it stands above descriptions or a later column has more names.
  const isSettled = chosen.isHeadedAsGenes && !chosen.describes;
  const namesToBeat = isSettled ? chosen.names.size : chosen.names.size / 2;
  const later = best.filter((place) => place > chosenPlace && columns[place].names.size > namesToBeat);
  return [...earlier, ...later];
}

/**
 * Count the tested genes in each column that could name the genes. The rest get 0, as all do if there is no contest.
 *
 * Numbers must fit better than words in order to take part, since they meet Entrez IDs by chance.
 */
function countTested(columns, fits, rivals, matcher) {
  const bestFit = Math.max(...fits);
  const isPlausible = columns.map((column, place) => {
    const neededFit = column.isNumeric ? FIT.good : FIT.possible;
    return fits[place] >= Math.min(bestFit, neededFit);
  });
  const isContested = rivals.length > 0 || isPlausible.filter(Boolean).length > 1;
  return columns.map((column, place) => {
    if (!isContested || !isPlausible[place]) return 0;
    return [...column.names].filter((name) => matcher.resemblesTested(name)).length;
  });
}

/** Say in a clause why the column at `place` may be the wrong one, or give null. */
function causeForDoubt(place, { columns, bestFit, rivals, testedCounts }) {
  const chosen = columns[place];
  const ownCount = testedCounts[place];
  const highestCount = Math.max(...testedCounts);
  if (highestCount > 2 * ownCount) {
    const richest = columns[testedCounts.indexOf(highestCount)];
    return `${richest.title} has ${whole(highestCount)} of the tested genes, against ${whole(ownCount)}`;
  }

  // Tested genes confirm a column against a rival with under half as many. Bare numbers can meet them by chance.
  const isBareNumbers = chosen.isNumeric && !chosen.isHeadedAsGenes;
  const rival = rivals.find((other) => isBareNumbers || 2 * testedCounts[other] >= ownCount);
  if (rival !== undefined) return `${columns[rival].title} could name the genes too`;

  const isFirstAndHeaded = place === 0 && chosen.heading !== "";
  if (isBareNumbers && (bestFit < FIT.good || isFirstAndHeaded)) return "they may only number or measure the rows";
  return null;
}
