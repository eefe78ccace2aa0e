/** @file The volcano plot: −log10 p against the effect, or against the rank if there are no effects. */

import { drawCloud } from "./cloud.js";
import { byId } from "./elements.js";
import { HEIGHT_TITLE, heightsOf, rankAxis } from "./plots.js";
import { connectSaving, shownText } from "./saving.js";
import { significant } from "./words.js";

/**
 * Draw the plot, and connect its tools.
 *
 * @param {import("./unpack.js").PageData} data
 * @param {function(import("./picking.js").Selection)} select Is told of each box or lasso.
 * @returns {Promise<function(import("./picking.js").Selection)>} A function that marks a selection on the plot.
 */
export async function drawVolcano(data, select) {
  const x = data.hasEffects ? data.effect : data.p.map((_, gene) => Math.log10(gene + 1));
  const points = { x, y: heightsOf(data.p) };
  const axes = volcanoAxes(data, points.y[0]);
  const fullRanges = { x: [...axes.xaxis.range], y: [...axes.yaxis.range] };

  function describe(gene) {
    const p = `p = ${significant(data.p[gene])}`;
    return data.hasEffects ? `${p}, effect ${significant(data.effect[gene])}` : p;
  }

  const genes = { points, names: data.names, single: data.single, describe };
  const cloud = await drawCloud(byId("volcano"), genes, axes, data.live ? select : null);
  connectSaving(byId("volcano"), cloud, data.contrast, () => answerInWords(data));
  if (data.p[0] === 0) byId("undrawn").append("Genes with p = 0 are drawn above all the rest.");

  return function markSelection({ genes, outline, thresholds }) {
    let guides = [];
    if (outline) guides = [outline];
    if (thresholds) guides = thresholdLines(data, thresholds, fullRanges);
    cloud.showSelection(genes, guides);
  };
}

/** Give what the page says of the present selection, as the paragraphs of a saved plot's caption. */
function answerInWords({ live, claims }) {
  if (!live) return [shownText("top-list")];
  const paragraphs = [`${shownText("source")}.`, byId("claim").textContent];
  if (claims) {
    const ways = claims.directions.map((direction) => byId(direction).textContent).join("; ").toLowerCase();
    paragraphs.push(`Of these, ${ways} (${shownText("claimed")}; ${claims.caveat}).`);
    if (byId("unchanged")?.matches(":not(.none)")) paragraphs.push(shownText("unchanged-in-full"));
  }
  return paragraphs;
}

/** Lay out axes that hold every gene with a little room around. Signed effects get 0 in the middle. */
function volcanoAxes({ p, effect, hasEffects, signed }, greatestHeight) {
  const top = Math.max(greatestHeight, 1);
  const yaxis = { range: [-0.03 * top, 1.06 * top], title: { text: HEIGHT_TITLE } };
  if (!hasEffects) return { xaxis: rankAxis(p.length), yaxis };

  let largestEffect = 0;
  for (const value of effect) {
    if (Number.isFinite(value)) largestEffect = Math.max(largestEffect, Math.abs(value));
  }
  const right = 1.12 * (largestEffect || 1);
  const left = signed ? -right : -0.04 * right;
  return { xaxis: { range: [left, right] }, yaxis };
}

/**
 * Give a line across the whole plot for each threshold, as the x and the y of its two ends.
 *
 * The thresholds on the FDR and on the p-value share one line, at the stricter of the two.
 */
function thresholdLines({ p, fdr }, { largestFdr, largestP, smallestEffect, sign }, fullRanges) {
  const lines = [];
  if (smallestEffect) {
    for (const side of sign ? [sign] : [-1, 1]) {
      const x = side * smallestEffect;
      lines.push({ x: [x, x], y: fullRanges.y });
    }
  }
  let cutoff = largestP;
  if (largestFdr < 1) {
    const lastPassing = fdr.findLastIndex((rate) => rate <= largestFdr);
    cutoff = Math.min(cutoff, p[lastPassing] ?? 0);
  }
  if (cutoff > 0 && cutoff < 1) {
    const y = -Math.log10(cutoff);
    lines.push({ x: fullRanges.x, y: [y, y] });
  }
  return lines;
}
