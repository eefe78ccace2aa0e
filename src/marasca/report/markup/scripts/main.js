// Putting the page together. Each control reports a selection, which replaces the one before.

async function main() {
  const data = await unpack(JSON.parse(byId("data").textContent));
  document.body.classList.add("scripted"); // Shows the plots, which must have a size before they are drawn.

  function select(selection) {
    const ceilings = openCeilings(data.focus);
    if (data.live) showAnswer(data, selection, ceilings);
    directions?.show(selection.genes, ceilings);
    volcano.show(selection);
    table?.release();
  }

  const directions = data.claims && new Directions(data, data.claims.sized ? await new SizePlot(data).draw() : null);
  const table = data.collections.length ? new SetTable(data.collections, data.live ? select : null) : null;
  const volcano = await drawVolcano(data, select);
  const band = await drawBand(data);
  if (data.drawn.critical) await drawCriticalValues(data);
  if (data.live) {
    connectThresholds(data, select);
    connectList(data, select);
  }
  connectTolerance(data, select, band.mark);
  if (data.live && !longestTopList(data.band, 0.1)) select({ genes: topGenes(data.p.length), source: "All genes" });
  connectCopy();
  if (data.overview) await new SamplePlots(data.overview).draw();
  document.body.classList.add("ready");
}
