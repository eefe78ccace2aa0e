/**
 * @file Cutting a pasted text into rows of cells, and what a cell spells.
 *
 * The rules are those by which `marasca query` reads a file: io/text.py, io/sets/set_rows.py and io/tables/cells.py.
 */

/**
 * @typedef {object} Row
 * @property {number} line Its first line in the text, from 1.
 * @property {string[]} cells Trimmed, and up to the last that is filled.
 * @property {boolean} hasSeparator Whether the line had one, if only at its end.
 * @property {string} written The line with its quotes and separators. If it took several, line feeds part them.
 */

/**
 * @typedef {object} CutText
 * @property {Row[]} rows Those that hold anything.
 * @property {{line: number, written: string}[]} commentLines Those that were skipped for starting with "#".
 * @property {string} separator
 */

// In the order in which they are tried.
const SEPARATORS = ["\t", ";", ",", "|", " "];
const CSV_SEPARATORS = [";", ","];
// The separator is chosen from the start of the text, up to either of these.
const PREVIEW_LINES = 1000;
const PREVIEW_CHARACTERS = 2 ** 22;
// Up to so many first lines may be titles, which say nothing of the separator.
const MOST_TITLE_LINES = 10;
// A quote that stays open for longer is taken for a mistake.
const MOST_LINES_IN_CELL = 20;
// A line is cut to this length where a remark quotes it.
const EXCERPT_LENGTH = 60;
// `query` has several limits on a file. No text of up to this many characters meets any, if short lines count as 64.
const MOST_CHARACTERS = 2 ** 24;
const LEAST_CHARACTERS_IN_LINE = 64;

// The starts by which `query` knows that a file is no plain text.
const OTHER_FORMAT = /^(?:%PDF|\{\\rtf|<!DOCTYPE|<html|BZh91AY)/;
// All but tabs, line ends and page breaks. Python and JavaScript disagree on which of them are spaces.
const CONTROL_CHARACTER = /(?![\t\n\v\f\r])\p{Cc}/u;
// Byte order marks and spaces of no width.
const INVISIBLE = /[\ufeff\u200b]/g;
const CODE_FENCE = "```";
const QUOTED_CELL = /(?<=^|[,;])"[^"]*"(?=[,;]|$)/g;
const UNCLOSED_QUOTE = /^ *"(?:[^"]|"")*$/;
// Spreadsheets double a quote inside a cell; R's write.table puts a backslash before it.
const INNER_QUOTE = /""|\\"(?!")/g;
const CELL_PATTERNS = new Map(SEPARATORS.map((separator) => [separator, cellPattern(separator)]));
const NUMBER = /^[-+−]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+−]?\d+)?|inf|infinity)$/i;

/** `marasca query` would refuse this text, or the page cannot tell what it would do. The message gives a remedy. */
export class UnreadableList extends Error {}

/**
 * Cut a text into the rows that hold anything.
 *
 * @returns {CutText}
 * @throws {UnreadableList}
 */
export function readRows(text) {
  const lines = filledLines(text);
  const separator = chooseSeparator(previewOf(lines));
  const rows = [];
  const commentLines = [];
  const wholeLines = CSV_SEPARATORS.includes(separator) ? withBrokenCellsJoined(lines, separator) : lines;
  const remaining = wholeLines.values(); // A quoted cell can take further lines from it.
  for (const line of remaining) {
    const written = withQuoteClosed(line, remaining, separator);
    const content = written.replaceAll("\n", " ");
    const cells = splitCells(content, separator) ?? content.split(separator);
    const filled = cells.map((cell) => cell.trim());
    while (filled.at(-1) === "") filled.pop();
    if (!filled.length) continue;
    if (isCommentRow(filled, separator)) commentLines.push({ line: line.number, written });
    else rows.push({ line: line.number, cells: filled, hasSeparator: cells.length > 1, written });
  }
  return { rows, commentLines, separator };
}

/** Give the start of a line, for a remark. */
export function excerpt(text) {
  return Array.from(text).slice(0, EXCERPT_LENGTH).join("");
}

/** Tell whether a cell spells a number, with either decimal mark. */
export function spellsNumber(cell) {
  return NUMBER.test(cell);
}

/** Tell whether cells only number the rows, as R and pandas do by default. Entrez IDs have gaps, and none is 0. */
export function areRowNumbers(cells) {
  if (!cells.every((cell) => /^\p{Nd}+$/u.test(cell))) return false;
  const numbers = new Set(cells);
  return numbers.has("0") || cells.every((_, place) => numbers.has(String(place + 1)));
}

/** List the lines, each with its `number` and `content`, but for code fences and those that hold nothing. */
function filledLines(text) {
  if (OTHER_FORMAT.test(text)) throw new UnreadableList("This is not plain text. Paste only the genes.");
  if (CONTROL_CHARACTER.test(text)) {
    throw new UnreadableList("The text holds control characters, which this page does not read. Paste only the genes.");
  }
  // macOS stores accents apart from their letters, and NFC joins them.
  const contents = text.replace(INVISIBLE, "").normalize("NFC").split(/\r\n?|\n/);
  const characters = contents.reduce((sum, line) => sum + Math.max(line.length + 1, LEAST_CHARACTERS_IN_LINE), 0);
  if (characters > MOST_CHARACTERS) {
    throw new UnreadableList("The text is too long for this page. Save it as a file, and give that to marasca query.");
  }
  const lines = contents.map((content, place) => ({ number: place + 1, content }));
  return lines.filter(({ content }) => content.trim() && /[^,;]/.test(content) && !content.startsWith(CODE_FENCE));
}

/** Give the content of the first lines, without the comments among them. */
function previewOf(lines) {
  const preview = [];
  let characters = 0;
  for (const { content } of lines.slice(0, PREVIEW_LINES)) {
    if (!startsAsComment(content)) preview.push(content);
    characters += content.length;
    if (characters > PREVIEW_CHARACTERS) break;
  }
  return preview;
}

/** Choose tabs if there are any, and else the first separator that half of the lines have outside quotes. */
function chooseSeparator(preview) {
  const lines = preview.map((line) => line.replace(QUOTED_CELL, "cell"));
  const tabbed = lines.filter((line) => line.trim().includes("\t")).length;
  const linesWith = (separator) => lines.filter((line) => line.includes(separator)).length;
  // A few tabs are stray where every line has another separator.
  const areTabsStray = 2 * tabbed < lines.length && [";", ","].some((other) => linesWith(other) === lines.length);
  if (tabbed && !areTabsStray) return "\t";
  if (lines.length && hasSemicolonsInsideCells(lines)) return ",";
  return SEPARATORS.find((separator) => 2 * linesWith(separator) >= Math.max(lines.length, 1)) ?? "\t";
}

/** Tell whether commas part the cells although there are semicolons: only the commas divide the lines evenly. */
function hasSemicolonsInsideCells(lines) {
  const count = (line, mark) => line.split(mark).length - 1;
  const belowTitles = lines.slice(Math.min(MOST_TITLE_LINES, Math.floor(lines.length / 3)));
  const commaCount = count(lines.at(-1), ",");
  const areCommasEven = commaCount > 0 && belowTitles.every((line) => count(line, ",") === commaCount);
  const areSemicolonsEven = new Set(belowTitles.map((line) => count(line, ";"))).size === 1;
  if (!areCommasEven || areSemicolonsEven) return false;
  return lines.some((line) => count(line, ",") === commaCount && !line.includes(";"));
}

function startsAsComment(text) {
  return /^[ "]*#/.test(text);
}

/** Tell whether a row is a comment. A table's header may start with "#" too, as in "#gene". */
function isCommentRow(cells, separator) {
  return startsAsComment(cells[0]) && (cells.length === 1 || separator === " " || cells[0].startsWith("# "));
}

/**
 * Join, with line feeds, the lines of each quoted cell that holds the separator before a line break.
 *
 * Its first line looks like a row with a stray quote. So lines are joined only if the next quote ends a cell, and are
 * otherwise left as they are.
 */
function withBrokenCellsJoined(lines, separator) {
  const endOfCell = new RegExp(`^(?:[^"]|"")*"(?!") *(?:${separator}|$)`);
  const joined = [];
  const remaining = lines.values();
  for (const line of remaining) {
    let { content } = line;
    let following = [];
    while (hasSeparatorInOpenQuote(content, separator)) {
      following = upToNextQuote(remaining);
      if (!following.length || !endOfCell.test(following.at(-1).content)) break;
      content = [content, ...following.map((next) => next.content)].join("\n");
      following = [];
    }
    joined.push({ ...line, content }, ...following);
  }
  return joined;
}

/** Tell whether a line ends inside a quoted cell, and has the separator after its last quote. */
function hasSeparatorInOpenQuote(content, separator) {
  const hasOddQuotes = content.split('"').length % 2 === 0;
  if (!hasOddQuotes || startsAsComment(content)) return false;
  return content.includes(separator, content.lastIndexOf('"')) && !splitCells(content.replaceAll("\n", " "), separator);
}

/** Take `remaining` lines up to the first that has a quote which is not doubled, but no more than a cell may have. */
function upToNextQuote(remaining) {
  const taken = [];
  while (taken.length < MOST_LINES_IN_CELL) {
    const { value: line, done } = remaining.next();
    if (done) break;
    taken.push(line);
    if (line.content.replaceAll('""', "").includes('"')) break;
  }
  return taken;
}

/** Give a line's content. If it ends inside a quoted cell, add as many `remaining` lines as needed, after "\n". */
function withQuoteClosed(line, remaining, separator) {
  let { content } = line;
  const lastQuote = content.lastIndexOf('"');
  if (lastQuote < 0 || content.includes(separator, lastQuote) || startsAsComment(content)) return content;

  for (let lineCount = 0; lineCount < MOST_LINES_IN_CELL; lineCount++) {
    if (splitCells(content.replaceAll("\n", " "), separator)) return content;
    const { value: next, done } = remaining.next();
    // A tab before any quote shows that a new row has begun.
    if (done || next.content.split('"', 1)[0].includes("\t")) break;
    content += `\n${next.content}`;
  }
  throw new UnreadableList(`On line ${line.number}, a quote opens and does not close. Close or remove it.`);
}

/**
 * Split a line into unquoted cells. Give null if a quote is still open at its end.
 *
 * A run of spaces is one separator. A quote counts only around a whole cell.
 */
function splitCells(content, separator) {
  const line = separator === " " ? content.trim() : content;
  const lastQuote = line.lastIndexOf('"');
  const pattern = CELL_PATTERNS.get(separator);
  const cells = [];
  pattern.lastIndex = 0;
  while (pattern.lastIndex <= lastQuote) {
    const start = pattern.lastIndex;
    const { inQuotes, bare, end } = pattern.exec(line).groups;
    if (inQuotes !== undefined) cells.push(inQuotes.replace(INNER_QUOTE, '"'));
    else if (UNCLOSED_QUOTE.test(line.slice(start))) return null;
    else cells.push(bare);
    if (!end) return cells;
  }
  const afterQuotes = line.slice(pattern.lastIndex);
  return cells.concat(afterQuotes.split(separator === " " ? / +/ : separator));
}

/** Make a pattern for the one cell that starts at its `lastIndex`, with the separator at its `end` if there is one. */
function cellPattern(separator) {
  const inQuotes = String.raw` *"(?<inQuotes>(?:[^"]|""|(?<=\\)")*?)"`;
  const bare = `(?<bare>[^${separator}]*)`;
  const end = separator === " " ? " +" : ` *[${separator}]`;
  return new RegExp(`(?:${inQuotes}|${bare})(?:(?<end>${end})| *$)`, "y");
}
