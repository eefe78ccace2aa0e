/**
 * @file Reading the names of genes from a pasted text, as `marasca query` reads them from a file (io/gene_list.py).
 *
 * The text is a list in R or Python code, a table under a header, or *loose* names between separators and line ends.
 * *Prose* is a row that reads as a title or remark. Its words must not be taken for genes: "set", "impact" and "was"
 * all are symbols. It is skipped above and below the genes, and refused between them.
 *
 * Python is the reference. tests/report/test_both_readers.py gives the same texts to both.
 */

import { Column, chooseGeneColumn, isGeneHeading } from "./gene_column.js";
import { UnreadableList, areRowNumbers, excerpt, readRows, spellsNumber } from "./list_rows.js";
import { listing, quoted } from "./words.js";

/**
 * @typedef {object} GeneList
 * @property {string[]} names In their order, with any repeats.
 * @property {string[]} skipped The start of each comment, and then of each title or remark.
 * @property {?string} heading That above a single column, if there is one.
 * @property {?string} column The heading of the column that was taken from a table. Row names have "".
 * @property {string[]} warnings Reasons to think that the text was misread.
 */

/**
 * @typedef {object} Reading What one layout makes of the rows: a `GeneList` of which only the names are required.
 * @property {string[]} names
 * @property {import("./list_rows.js").Row[]} [skippedRows]
 * @property {string[]} [comments] The start of each, if they are not just the lines that start with "#".
 * @property {string} [heading]
 * @property {string} [column]
 * @property {string[]} [warnings]
 */

// A header is sought among so many rows, and judged by so many under it.
const MOST_ROWS_TO_HEADER = 10;
const ROWS_THAT_CONFIRM_HEADER = 3;
// The genes are sought among the first so many columns of a table.
const MOST_COLUMNS = 100;
const MOST_NAMES_IN_WARNING = 8;
// The start of code may be spread over so many rows: a name, its arrow and the bracket.
const ROWS_OF_CODE_OPENING = 3;

const BETWEEN_NAMES = /[\s,;]+/;
// A word in lower case, a label with a colon, or a word that titles have.
const PROSE_WORD = /^(?:\(?[a-z]{2,}[).:]?|.+:|Genes?|List|GENES|LIST)$/s;
// R prints "[1]" before the first name on a line.
const PRINTED_INDEX = /^\[\p{Nd}+\]$/u;
// Result tables put a "'" before what a spreadsheet would run as a formula.
const FORMULA_GUARD = /^'(?=[-=+@])/;

// What Python's patterns mean by \w.
const LETTERS_AND_DIGITS = String.raw`\p{L}\p{N}_`;
const CODE_NAME = `[${LETTERS_AND_DIGITS}.]+`;
const ASSIGNMENT = `${CODE_NAME} ?(?:<-|=) ?`;
// "c(" or "(", but not the fly's gene c(3)G.
const ROUND_OPENING = String.raw`c?\((?![${LETTERS_AND_DIGITS}]+\)[${LETTERS_AND_DIGITS}])`;
// "[", "{" or "Index([", but not R's printed "[1] ".
const LIST_OPENING = String.raw`(?:${CODE_NAME}\()?[\[{](?!\p{Nd}+\] )`;
const OPENING = `^(?:${ASSIGNMENT})?(?:${ROUND_OPENING}|${LIST_OPENING})`;
const CLOSING = String.raw`[\]})](?:,? ?dtype.*|\)?;?)$`;
const START_OF_CODE = new RegExp(OPENING, "u");
const WHOLE_CODE = new RegExp(`${OPENING}(?<items>.*?)${CLOSING}`, "su");
// A name in quotes. A quote inside a word, as in beta'COP, neither opens nor closes one.
const QUOTED_NAME = String.raw`(?<![^\s,;(\[{=:])(?<inQuotes>"[^"]*"|'[^']*')(?![^\s,;)\]}#])`;
// Each of these matches a quoted name first, so that nothing inside one is taken for a comment, a gap or a word.
// A "#" that goes on from a name, as in "clone#2", starts no comment.
const QUOTED_OR_COMMENT = new RegExp(String.raw`${QUOTED_NAME}|(?<![^\s,;()\[\]{}"'])(?<comment>#.*)`, "gs");
const QUOTED_OR_GAP = new RegExp(String.raw`${QUOTED_NAME}|[\s,;]+`, "g");
const QUOTED_OR_WORD = new RegExp(String.raw`${QUOTED_NAME}|\S+`, "g");

const MONTH = "(?:Jan|Feb|Mar|Mrz|Mär|Apr|May|Jun|Jul|Aug|Sept?|Oct|Okt|Nov|Dec|Dez)";
const DATE_FORMS = [
  String.raw`\d\d?[-.] ?${MONTH}(?:-\d{2,4})?`,
  String.raw`${MONTH}-\d\d`,
  String.raw`\d{4}-\d\d-\d\d(?: 00:00:00)?`,
  String.raw`\d\d?/\d\d?/\d{2,4}`,
];
const SPREADSHEET_DATE = new RegExp(`^(?:${DATE_FORMS.join("|")})$`);

const LIST_REMEDY = "Head the column of genes “gene”, or keep only the genes, one on each line.";

/**
 * Read the names of genes from a text.
 *
 * @param {import("./matching.js").Matcher} matcher Knows the tested genes, which help to choose a table's column.
 * @returns {GeneList}
 * @throws {UnreadableList}
 */
export function readGeneList(text, matcher) {
  const cutText = readRows(text);
  const reading = readAnyLayout(cutText, matcher);

  const names = reading.names.map((name) => name.replace(FORMULA_GUARD, ""));
  const comments = reading.comments ?? excerptsOf(cutText.commentLines);
  const titles = (reading.skippedRows ?? []).map((row) => excerpt(textOf(row)));
  return {
    names,
    skipped: [...comments, ...titles],
    heading: reading.heading ?? null,
    column: reading.column ?? null,
    warnings: [...(reading.warnings ?? []), ...dateWarnings(names)],
  };
}

/**
 * Find the layout of the rows, and read it. It must give at least one name.
 *
 * @returns {Reading}
 */
function readAnyLayout(cutText, matcher) {
  const { rows, separator } = cutText;
  const reading =
    readCode(cutText) ??
    readNamesWithBars(rows, separator, matcher) ??
    readUnderHeader(rows, separator, matcher) ??
    readWithoutHeader(rows);
  if (!reading.names.length) throw new UnreadableList("There are no genes in the text. Write one on each line.");
  return reading;
}

/** Read a list in R or Python code, such as `hits <- c("MX1", "OAS1")`, under any titles. Give null if it is none. */
function readCode({ rows, commentLines, separator }) {
  const skippedRows = rows.slice(0, countTitles(rows));
  const body = rows.slice(skippedRows.length);
  if (!START_OF_CODE.test(splitOffComments(body.slice(0, ROWS_OF_CODE_OPENING).map(textOf)).code)) return null;

  // Cells have lost their quotes, so the lines are read as written. One that passed for a comment may be `"#7",`.
  const earlierComments = commentLines.filter(({ line }) => line < body[0].line);
  const lines = [...body, ...commentLines.slice(earlierComments.length)].sort((one, other) => one.line - other.line);
  const inLines = splitOffComments(lines.flatMap(({ written }) => written.split("\n")));
  const names = namesInCode(inLines.code, separator);
  if (names) return { names, skippedRows, comments: [...excerptsOf(earlierComments), ...inLines.comments] };

  // A spreadsheet puts quotes of its own around code, which is then in the cells.
  const inCells = splitOffComments(body.map(textOf));
  const namesInCells = namesInCode(inCells.code, separator);
  if (!namesInCells) return null;
  return { names: namesInCells, skippedRows, comments: [...excerptsOf(commentLines), ...inCells.comments] };
}

/** Join lines into `code` with one space for each gap between words, and give the start of each of the `comments`. */
function splitOffComments(lines) {
  const bareLines = [];
  const comments = [];
  for (const line of lines) {
    const comment = [...line.matchAll(QUOTED_OR_COMMENT)].find((match) => match.groups.comment);
    if (comment) comments.push(excerpt(comment[0].trim()));
    bareLines.push(comment ? line.slice(0, comment.index) : line);
  }
  const code = bareLines.join(" ").replace(QUOTED_OR_GAP, (_, inQuotes) => inQuotes ?? " ");
  return { code: code.trim(), comments };
}

/** List the names between the brackets, each quoted one whole. Give null if the text is not a list in code. */
function namesInCode(text, separator) {
  const code = WHOLE_CODE.exec(text);
  if (!code) return null;
  const names = [...code.groups.items.matchAll(QUOTED_OR_WORD)].flatMap(([word, inQuotes]) => {
    return inQuotes ? [inQuotes.slice(1, -1).trim()] : wordsOf({ cells: word.split(separator) });
  });
  return names.filter(Boolean);
}

function excerptsOf(commentLines) {
  return commentLines.map(({ written }) => excerpt(written.replaceAll("\n", " ").trim()));
}

/** Read each row as one name, if bars part its cells and a tested gene is named so, as in "id|symbol". Else null. */
function readNamesWithBars(rows, separator, matcher) {
  if (separator !== "|") return null;
  const names = rows.map((row) => row.cells.join("|"));
  if (!names.some((name) => matcher.isTested(name))) return null;
  const start = countTitles(rows);
  return { names: names.slice(start), skippedRows: rows.slice(0, start) };
}

/** Count the rows of prose at the top. The first line of code can look like prose, and ends them. */
function countTitles(rows) {
  const firstOther = rows.findIndex((row) => !isProse(row) || START_OF_CODE.test(textOf(row)));
  return firstOther < 0 ? rows.length : firstOther;
}

/** Read the genes under a header, skipping all above it and any remarks at the end. Give null if there is none. */
function readUnderHeader(rows, separator, matcher) {
  const headerPlace = findHeader(rows, separator);
  if (headerPlace === null) return null;
  const headings = headingsOf(rows[headerPlace]);
  const below = rows.slice(headerPlace + 1);
  const { body, prose } = headings.length === 1 ? setProseApart(below) : setRemarksApart(below);
  const above = rows.slice(0, headerPlace);

  const reading = readBodyUnder(headings, body, matcher);
  const warnings = [...warningsOfGenesAbove(rows[headerPlace], above, matcher), ...(reading.warnings ?? [])];
  return { ...reading, skippedRows: [...above, ...prose], warnings };
}

/** Read the rows under some headings, as a table or as loose names. */
function readBodyUnder(headings, body, matcher) {
  if (lacksHeadingOfRowNames(headings, body)) return readTable(["", ...headings], body, matcher);
  if (headings.length > 1 && body.length) return readTable(headings, body, matcher);
  return { ...readLooseNames(body), heading: headings[0] };
}

/** Warn of the rows `above` a header that may be genes: a single word, or words among which is a tested gene. */
function warningsOfGenesAbove(header, above, matcher) {
  const names = above.flatMap((row) => {
    const words = wordsOf(row);
    const isSingleName = words.length === 1 && !words[0].endsWith(":");
    const mayBeGenes = !isProse(row) && (isSingleName || words.some((word) => matcher.isTested(word)));
    return mayBeGenes ? words : [];
  });
  if (!names.length) return [];
  const cause = `Line ${header.line} was read as the header, so these names above it were left out`;
  const examples = listing(names.map(quoted), MOST_NAMES_IN_WARNING);
  return [`${cause}: ${examples}. If they are genes, move the header to the top.`];
}

/** Read loose names, skipping the prose above and below them. */
function readWithoutHeader(rows) {
  const { body, prose } = setProseApart(rows);
  return { ...readLooseNames(body), skippedRows: prose };
}

/** Find the place of the header among the rows, or give null. */
function findHeader(rows, separator) {
  for (let place = 0; place < Math.min(rows.length, MOST_ROWS_TO_HEADER); place++) {
    const headings = headingsOf(rows[place]);
    const below = rows.slice(place + 1, place + 1 + ROWS_THAT_CONFIRM_HEADER);
    if (headings.some(isGeneHeading)) {
      // Split on spaces, a title such as "my top genes" holds a heading, but has no table under it.
      const isTitle = headings.length > 1 && isProse(rows[place]) && holdOnlyGenes(below, separator, headings.length);
      if (!isTitle) return place;
    } else if (rows.slice(0, place).every(isProse)) {
      // R heads a bare vector "x", and both R and pandas leave the corner of a table empty.
      const isVectorHeading = headings.length === 1 && headings[0] === "x";
      const hasEmptyCorner = !headings[0] && below.some((row) => row.cells[0]);
      if (isVectorHeading || hasEmptyCorner) return place;
    }
  }
  return startsWithShortHeader(rows) ? 0 : null;
}

/** Give a row's cells as headings. One such as "Gene symbol" is a single heading, even where spaces part the rest. */
function headingsOf(row) {
  if (row.cells.length === 2 && isGeneHeading(textOf(row))) return [textOf(row)];
  return row.cells;
}

/** Tell whether some rows are a plain list of genes, and not a table with `width` columns. */
function holdOnlyGenes(rows, separator, width) {
  const hasNumbers = rows.some((row) => row.cells.some(spellsNumber));
  if (separator === " " && !hasNumbers) return rows.length === 1 || rows.some((row) => row.cells.length !== width);
  return rows.length > 1 && areSingleCells(rows);
}

/** Tell whether the first row heads all but the row names of a table of numbers, as R's write.table has it. */
function startsWithShortHeader(rows) {
  if (rows.length < 2) return false;
  const headings = rows[0].cells;
  if (headings.length < 2 || headings.some(spellsNumber)) return false;
  const below = rows.slice(1, 1 + ROWS_THAT_CONFIRM_HEADER);
  return below.every(({ cells }) => cells.length === headings.length + 1 && cells.slice(1).some(spellsNumber));
}

/** Tell whether half of the rows have one cell more than the header. Under one heading, it must be a row number. */
function lacksHeadingOfRowNames(headings, rows) {
  const longerRows = rows.filter((row) => row.cells.length === headings.length + 1);
  if (!headings[0] || 2 * longerRows.length < Math.max(rows.length, 1)) return false;
  return headings.length > 1 || rows.every((row) => isDigits(row.cells[0]));
}

/** Divide the rows under a table's header into its `body` and the `prose` at the end, which has one cell a row. */
function setRemarksApart(rows) {
  const end = rows.findLastIndex((row) => row.cells.length > 1 || !isProse(row)) + 1;
  return { body: rows.slice(0, end), prose: rows.slice(end) };
}

/** Divide loose rows into the `body` that holds the genes and the `prose` above and below it. */
function setProseApart(rows) {
  const plainRows = rows.filter((row) => !isProse(row));
  const lowerCaseRows = plainRows.filter((row) => isLowerCase(row.cells.at(-1)));
  // Where the symbols themselves are in lower case, as the fly's often are, prose cannot be told from them.
  if (2 * lowerCaseRows.length >= plainRows.length) return { body: rows, prose: [] };

  let start = rows.indexOf(plainRows[0]);
  const end = rows.indexOf(plainRows.at(-1)) + 1;
  if (rows.length > 2 && rows[1].cells[0].startsWith(">")) {
    start = 2; // MSigDB puts the set's name first, and then its description after ">".
  } else if (isTitleWithNumber(rows[start], rows.slice(start + 1))) {
    start++;
  }
  return { body: rows.slice(start, end), prose: [...rows.slice(0, start), ...rows.slice(end)] };
}

/** Tell whether a row is a title such as "Top 20": a word and later a number, above several rows of one cell each. */
function isTitleWithNumber(row, below) {
  const [first, ...later] = wordsOf(row);
  return below.length > 1 && areSingleCells(below) && later.some(spellsNumber) && !spellsNumber(first);
}

/**
 * Read the column of a table that names the genes. A row may leave out its last cells.
 *
 * @returns {Reading}
 */
function readTable(headings, rows, matcher) {
  const ragged = rows.find((row) => !row.hasSeparator || row.cells.length > headings.length);
  if (ragged) {
    const cause = `Line ${ragged.line} does not have the header's ${headings.length} cells.`;
    throw new UnreadableList(`${cause} Complete it, or keep only the genes, one on each line.`);
  }
  const columns = headings.slice(0, MOST_COLUMNS).map((heading, place) => {
    const cells = rows.map((row) => row.cells[place] ?? "");
    return new Column(heading, cells);
  });
  // One column beside row names is a vector. R heads it "x", and pandas gives it any name.
  if (headings.length === 2 && !headings[0]) {
    const vector = columns[1];
    if (vector.heading === "x" || !(vector.isNumeric || vector.describes)) vector.isHeadedAsGenes = true;
  }
  const { column, warnings } = chooseGeneColumn(columns, matcher);
  return { names: column.cells.filter(Boolean), column: column.heading, warnings };
}

/**
 * Read every word as a gene. With several words on a line, refuse what looks like a table or holds prose.
 *
 * @returns {Reading}
 */
function readLooseNames(rows) {
  const wordsByRow = rows.map(wordsOf);
  const names = wordsByRow.flat();
  if (wordsByRow.every((words) => words.length <= 1)) return { names };

  const number = names.find(spellsNumber);
  const areAllEntrezIds = names.every((name) => /^\d+$/.test(name));
  if (number !== undefined && !areAllEntrezIds) {
    const cause = `Numbers such as ${quoted(number)} stand beside the genes, so this may be a table.`;
    throw new UnreadableList(`${cause} ${LIST_REMEDY}`);
  }
  const prose = rows.find(isProse);
  if (prose && !names.every(isLowerCase)) {
    const cause = `Line ${prose.line}, ${quoted(excerpt(textOf(prose)))}, seems to hold words as well as genes.`;
    throw new UnreadableList(`${cause} ${LIST_REMEDY}`);
  }
  const firstWords = wordsByRow.filter((words) => words.length).map((words) => words[0]);
  if (rows.length > 1 && areRowNumbers(firstWords)) {
    throw new UnreadableList(`The lines start with row numbers, which would pass for Entrez IDs. ${LIST_REMEDY}`);
  }

  const isRectangular = rows.length > 2 && rows.every((row) => row.cells.length === rows[0].cells.length);
  if (!isRectangular) return { names };
  return { names, warnings: [`This may be a table, but every cell was read as a gene. ${LIST_REMEDY}`] };
}

/** Warn of symbols that a spreadsheet made dates. They are not guessed: 1-Mar was MARCH1 or MARC1. */
function dateWarnings(names) {
  const dates = [...new Set(names)].filter((name) => SPREADSHEET_DATE.test(name));
  if (!dates.length) return [];
  const examples = listing(dates.map(quoted), MOST_NAMES_IN_WARNING);
  return [`A spreadsheet has turned gene symbols into dates: ${examples}. Restore them.`];
}

/** Tell whether a row reads as a title or remark. ">" starts a description, and "sep=" a hint for Excel. */
function isProse(row) {
  if (row.cells[0].startsWith(">") || row.cells[0].startsWith("sep=")) return true;
  const words = wordsOf(row);
  return words.length > 1 && words.some((word) => PROSE_WORD.test(word));
}

/** Split a row's cells at spaces, commas and semicolons, and drop quotes and R's printed indices. */
function wordsOf({ cells }) {
  const words = [];
  for (const part of cells.join(" ").split(BETWEEN_NAMES)) {
    const unquoted = part.replace(/^"+|"+$/g, "");
    if (PRINTED_INDEX.test(unquoted)) continue;
    const word = unquoted.replace(/^'(.*)'$/s, "$1");
    if (word) words.push(word);
  }
  return words;
}

function textOf(row) {
  return row.cells.join(" ");
}

function areSingleCells(rows) {
  return !rows.some((row) => row.hasSeparator);
}

/** Tell whether a text is all digits, of any script. As in Python's `isdigit`, raised and circled ones count. */
function isDigits(text) {
  return /^[\p{Nd}\p{No}]+$/u.test(text);
}

/** Tell whether a text has a letter in lower case and no capital, as Python's `islower` does. */
function isLowerCase(text) {
  return /\p{Lowercase}/u.test(text) && !/[\p{Uppercase}\p{Lt}]/u.test(text);
}
