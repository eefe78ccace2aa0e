/**
 * @file Putting a contrast's page together. Each control reports a selection of genes, which replaces the one before.
 *
 * report/pages.py joins these modules into one inline script, by dropping their imports and the word `export`. So
 * every top-level name must be unique among them, and an import cannot rename.
 */

import { longestTopList, openCeilings, topGenes } from "./counting.js";
import { setUpDirections } from "./directions.js";
import { byId, copyMethods } from "./elements.js";
import { connectList, connectThresholds, connectTolerance, showAnswer } from "./picking.js";
import { drawBand, drawCriticalValues } from "./plots.js";
import { SamplePlots } from "./samples.js";
import { SetTable, contrastCells } from "./sets.js";
import { unpack } from "./unpack.js";
import { drawVolcano } from "./volcano.js";

// The tolerated share of false discoveries at which the control in curves.html starts.
const FIRST_TOLERANCE = 0.1;

/** Unpack the data, draw every part that it allows, and make the first selection. The page calls this once. */
export async function main() {
  const data = await unpack(JSON.parse(byId("data").textContent));
  document.body.classList.add("scripted"); // Shows the plots, which must have a size before they are drawn.

  const directions = data.claims ? await setUpDirections(data) : null;
  let setTable = null;
  if (data.collections.length) {
    setTable = new SetTable(data.collections, (set) => contrastCells(set, data.fdrShare), data.live ? select : null);
  }
  const markOnVolcano = await drawVolcano(data, select);
  await drawBand(data);
  if (data.drawn.critical) await drawCriticalValues(data);

  /**
   * Show a selection in every part of the page.
   *
   * @param {import("./picking.js").Selection} selection
   */
  function select(selection) {
    // The plain bound notes what each focus set gives, which spares the bounds up and down from counting most sets.
    const ceilings = openCeilings(data.focus);
    if (data.live) showAnswer(data, selection, ceilings);
    directions?.show(selection.genes, ceilings);
    markOnVolcano(selection);
    setTable?.clearChoice();
  }

  if (data.live) {
    connectThresholds(data, select);
    connectList(data, select);
  }
  connectTolerance(data, select);
  const isFirstListEmpty = longestTopList(data.band, FIRST_TOLERANCE) === 0;
  if (data.live && isFirstListEmpty) select({ genes: topGenes(data.p.length), source: "All genes" });

  byId("copy").onclick = copyMethods;
  if (data.overview) await new SamplePlots(data.overview).draw();
  document.body.classList.add("ready");
}
